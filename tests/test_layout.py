import ast
import tomllib

import pytest
from support import ROOT, python

import islands

LEAVES = ("algorithms", "topologies", "cluster")


@pytest.mark.parametrize("leaf", LEAVES)
def test_a_leaf_imports_nothing_else_of_ours(leaf):
    for file in (ROOT / leaf).rglob("*.py"):
        depth = len(file.relative_to(ROOT / leaf).parts)
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                assert node.level <= depth, f"{file} reaches out of its leaf"
            elif isinstance(node, ast.Import | ast.ImportFrom):
                for name in [getattr(node, "module", None) or a.name for a in node.names]:
                    ours = name.split(".")[0] in ("islands", *LEAVES)
                    assert not ours or name.startswith(f"islands.{leaf}"), f"{file}: {name}"


def test_every_subpackage_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {
        f.parent.relative_to(ROOT) for t in ("islands", *LEAVES) for f in (ROOT / t).rglob("*.py")
    }
    found = {".".join(("islands", *f.parts[f.parts[0] == "islands" :])) for f in folders}
    assert found == set(listed)


@pytest.mark.parametrize(
    "package", ["", "algorithms", "topologies", "problems", "studies", "reports"]
)
def test_every_exported_name_exists(package):
    module = getattr(islands, package) if package else islands
    assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_import_and_help_load_nothing_heavy():
    heavy = "{'numpy', 'numba', 'ray', 'pyarrow', 'scipy', 'pydantic', 'rich'}"
    out, _ = python("-c", f"import sys, islands.cli; print({heavy} & set(sys.modules))")
    assert out.strip() == "set()"
