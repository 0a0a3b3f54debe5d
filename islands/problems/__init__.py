"""Problems: users' functions and programs, test functions, tours and regressions."""

import lazy_loader

# Lazily, so that a worker which only calls the user's function does not load numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
