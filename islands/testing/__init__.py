"""The checks that every built-in algorithm passes, to run on your own.

    from islands.testing import check_algorithm

    def test_mine():
        check_algorithm(Mine())

Each check runs the algorithm on real islands in this process, and raises AssertionError.
"""

from .checks import check_algorithm, check_threshold

__all__ = ["check_algorithm", "check_threshold"]
