"""The algorithm contract and the metaheuristics."""

import lazy_loader

# The names are in __init__.pyi. Each module loads only when it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
