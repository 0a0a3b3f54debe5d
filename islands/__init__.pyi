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
from .model.status import Status as Status
from .problems.constraints import Equality as Equality
from .problems.constraints import Evaluation as Evaluation
from .problems.penalty import DynamicPenalty as DynamicPenalty
from .problems.problem import Problem as Problem
from .problems.program import Program as Program
from .result import Result as Result
from .result import load as load
from .studies import compare as compare

__version__: str
