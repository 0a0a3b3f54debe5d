"""A distributed island-model optimiser: one seed gives one result, whatever is killed."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import algorithms as algorithms
    from . import problems as problems
    from . import reports as reports
    from . import studies as studies
    from . import testing as testing
    from . import topologies as topologies
    from .algorithms.spaces import Bits as Bits
    from .algorithms.spaces import Permutations as Permutations
    from .algorithms.variables import Boolean as Boolean
    from .algorithms.variables import Categorical as Categorical
    from .algorithms.variables import Integer as Integer
    from .algorithms.variables import Real as Real
    from .api import maximize as maximize
    from .api import minimize as minimize
    from .api import resume as resume
    from .errors import ObjectiveError as ObjectiveError
    from .errors import RunError as RunError
    from .problems.constraints import DynamicPenalty as DynamicPenalty
    from .problems.constraints import Equality as Equality
    from .problems.constraints import Evaluation as Evaluation
    from .problems.problem import Problem as Problem
    from .problems.program import Program as Program
    from .result import Result as Result
    from .result import load as load
    from .status import Status as Status
    from .studies import compare as compare

# Each loads when it is first used, which keeps `import islands` quick.
_EXPORTS = {
    "api": ("minimize", "maximize", "resume"),
    "result": ("load", "Result"),
    "status": ("Status",),
    "studies": ("compare",),
    "errors": ("RunError", "ObjectiveError"),
    "problems.problem": ("Problem",),
    "problems.program": ("Program",),
    "problems.constraints": ("Evaluation", "Equality", "DynamicPenalty"),
    "algorithms.variables": ("Real", "Integer", "Categorical", "Boolean"),
    "algorithms.spaces": ("Bits", "Permutations"),
}
_PACKAGES = ("algorithms", "problems", "topologies", "testing", "studies", "reports")
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = [*_HOMES, *_PACKAGES]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return import_module(f".{name}", __name__)
        if name in _HOMES:
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
