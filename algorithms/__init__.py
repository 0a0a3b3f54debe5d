"""The algorithm contract and the metaheuristics."""

from importlib import import_module
from typing import TYPE_CHECKING

from .registry import ALGORITHMS

if TYPE_CHECKING:
    from .ants.acs import ACS as ACS
    from .ants.ant_system import AS as AS
    from .ants.mmas import MMAS as MMAS
    from .contract import Algorithm as Algorithm
    from .contract import Search as Search
    from .contract import State as State
    from .evolution.ainet import AINet as AINet
    from .evolution.clonalg import CLONALG as CLONALG
    from .evolution.cmaes import CMAES as CMAES
    from .evolution.de import DE as DE
    from .evolution.ep import EP as EP
    from .evolution.es import ES as ES
    from .evolution.ga import GA as GA
    from .evolution.gp import GP as GP
    from .evolution.hs import HS as HS
    from .evolution.ia import IA as IA
    from .evolution.jso import JSO as JSO
    from .evolution.lshade import LSHADE as LSHADE
    from .evolution.scatter import Scatter as Scatter
    from .parallel.coordinate import Coordinate as Coordinate
    from .parallel.hybrid import Hybrid as Hybrid
    from .parallel.model_cmaes import ModelCMAES as ModelCMAES
    from .parallel.trust_region import TrustRegion as TrustRegion
    from .ranking import COST as COST
    from .ranking import magnitudes as magnitudes
    from .ranking import unscored as unscored
    from .restart import Restart as Restart
    from .sampling.fba import FBA as FBA
    from .sampling.random import Random as Random
    from .spaces import Box as Box
    from .swarm.abc import ABC as ABC
    from .swarm.acor import ACOR as ACOR
    from .swarm.ba import BA as BA
    from .swarm.cs import CS as CS
    from .swarm.ewsa import EWSA as EWSA
    from .swarm.fa import FA as FA
    from .swarm.gsa import GSA as GSA
    from .swarm.gwo import GWO as GWO
    from .swarm.pso import PSO as PSO
    from .swarm.wsa import WSA as WSA
    from .symbolic.expressions import Expressions as Expressions
    from .tours import Tours as Tours
    from .trajectory.polish import Polish as Polish
    from .trajectory.sa import SA as SA
    from .trajectory.tabu import Tabu as Tabu

_MODULES = {
    "Algorithm": "contract",
    "Search": "contract",
    "State": "contract",
    "COST": "ranking",
    "magnitudes": "ranking",
    "unscored": "ranking",
    "Restart": "restart",
    "Box": "spaces",
    "Tours": "tours",
    "Expressions": "symbolic.expressions",
    **ALGORITHMS,
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
