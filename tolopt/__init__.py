"""Cost-optimal tolerance allocation. Only the names listed here are public."""

from tolopt.api import check, load, pyomo_model, save, solve
from tolopt.errors import Fault, InputError
from tolopt.problem.chains import Chain
from tolopt.problem.links import Link
from tolopt.problem.problem import Problem
from tolopt.problem.processes import Process
from tolopt.problem.result import Result
from tolopt.version import __version__

__all__ = [
    "Chain",
    "Fault",
    "InputError",
    "Link",
    "Problem",
    "Process",
    "Result",
    "__version__",
    "check",
    "load",
    "pyomo_model",
    "save",
    "solve",
]
