from .catalogue import get as get
from .catalogue import read_tour as read_tour
from .catalogue import regression as regression
from .catalogue import tsp as tsp
from .catalogue import write_tour as write_tour
from .problem import Problem as Problem
from .program import Program as Program
