"""The disk cache of compiled kernels."""

import signal
import textwrap

import pytest
from support import python, start_python, write

CALLEE = """
    from islands.algorithms.kernels import inline
    @inline
    def step(): return {}
"""
CALLER = """
    import logging
    from callee import step
    from islands.algorithms.kernels import kernel
    @kernel
    def total(): return 10 + step()
    logging.basicConfig(level="INFO")
    print(total())
"""


def test_a_kernel_compiles_once_for_all_processes_and_again_when_a_callee_changes(tmp_path):
    write(tmp_path / "callee.py", CALLEE.format(1))
    caller = write(tmp_path / "caller.py", CALLER)
    together = [start_python(caller) for _ in range(3)]
    outputs = [process.communicate() for process in together]
    assert [out for out, _ in outputs] == ["11\n"] * 3
    assert sum("compiling" in err for _, err in outputs) == 1
    write(tmp_path / "callee.py", CALLEE.format(22))
    assert python(caller)[0] == "32\n"


def test_the_cache_works_where_neither_the_install_nor_home_can_be_written(tmp_path):
    write(tmp_path / "callee.py", CALLEE.format(1))
    caller = write(tmp_path / "caller.py", CALLER)
    blocked = write(tmp_path / "__pycache__", "a file, which stops even root")
    (tmp_path / "tmp").mkdir()
    environment = {"HOME": str(blocked), "TMPDIR": str(tmp_path / "tmp")}
    first, second = (python(caller, env=environment) for _ in range(2))
    assert "compiling" in first[1] and second == ("11\n", "")


def test_a_cache_that_names_a_class_which_has_moved_is_made_anew(tmp_path):
    point = "from typing import NamedTuple\nclass Point(NamedTuple): x: int"
    source = """
        from {} import Point
        from islands.algorithms.kernels import kernel
        @kernel
        def first(point): return point.x
        print(first(Point(7)))
    """
    for home in ("here", "there"):
        module = write(tmp_path / f"{home}.py", point)
        assert python(write(tmp_path / "caller.py", source.format(home)))[0] == "7\n"
        module.unlink()


EDITED = """
    import resource, signal, sys
    from islands.algorithms.kernels import kernel
    @kernel
    def answer(): return {}
    if len(sys.argv) > 1:
        signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
    print(answer())
"""


@pytest.mark.parametrize(("too_large", "status"), [("SIG_IGN", 0), ("SIG_DFL", -signal.SIGXFSZ)])
def test_a_write_that_fails_or_is_killed_leaves_no_stale_code(tmp_path, too_large, status):
    assert python(write(tmp_path / "edited.py", EDITED.format(1)))[0] == "1\n"
    python(write(tmp_path / "edited.py", EDITED.format(22)), too_large, status=status)
    assert python(tmp_path / "edited.py")[0] == "22\n"


def test_an_edited_constant_in_another_file_or_an_edit_after_import_is_noticed(tmp_path):
    source = """
        import pathlib, sys
        from constants import SIZE
        from callee import step
        from islands.algorithms.kernels import kernel
        @kernel
        def total(): return SIZE + step()
        if len(sys.argv) > 1:
            file = pathlib.Path("callee.py")
            file.write_text(file.read_text().replace("1", "333"))
        print(total())
    """
    write(tmp_path / "callee.py", CALLEE.format(1))
    write(tmp_path / "constants.py", "SIZE = 10")
    assert python(write(tmp_path / "caller.py", source), "edit", cwd=tmp_path)[0] == "11\n"
    assert python(tmp_path / "caller.py")[0] == "343\n"
    write(tmp_path / "constants.py", "SIZE = 2000")
    assert python(tmp_path / "caller.py")[0] == "2333\n"


def test_a_numba_that_has_renamed_its_private_parts_costs_only_the_cache(tmp_path):
    write(tmp_path / "callee.py", CALLEE.format(1))
    renamed = "import numba.core.caching; del numba.core.caching.CompileResultCacheImpl\n"
    out, err = python(write(tmp_path / "caller.py", renamed + textwrap.dedent(CALLER)))
    assert out == "11\n" and "cannot be cached" in err
