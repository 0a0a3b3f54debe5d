"""The disk cache of compiled kernels."""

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
