"""The versions that must agree for one seed to give one result."""

from collections.abc import Callable


def version_reader() -> Callable[[], dict[str, str]]:
    """A function that is pickled by value, and so runs on a node without this package."""

    def read() -> dict[str, str]:
        from importlib import metadata

        found = {}
        for package in ("islands", "numpy", "numba", "scipy"):
            try:
                found[package] = metadata.version(package)
            except metadata.PackageNotFoundError:
                found[package] = "missing"
        return found

    return read


def name_mismatch(node: str, found: dict[str, str], expected: dict[str, str]) -> str:
    differences = "; ".join(
        f"{package} is {found.get(package)} there and {version} here"
        for package, version in expected.items()
        if found.get(package) != version
    )
    return f"node {node} has other versions than the coordinator: {differences}"
