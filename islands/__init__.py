"""A distributed island-model optimiser: one seed gives one result, whatever is killed.

Start with `help(islands.minimize)`.
"""

from importlib import import_module

import lazy_loader

# The names are in __init__.pyi. Each loads when it is first used, which keeps this import quick.
_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return _export(name)
