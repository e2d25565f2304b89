"""Cost-optimal tolerance allocation. Only the names listed here are public."""

from tolopt.api import check, derive, load, pyomo_model, restore, save, solve
from tolopt.errors import Fault, InputError
from tolopt.planners.coating.inputs import Coating
from tolopt.planners.fit.inputs import Fit
from tolopt.planners.machine.inputs import Machine
from tolopt.planners.route.inputs import Route
from tolopt.problem.chains import Chain
from tolopt.problem.links import Link
from tolopt.problem.problem import Problem
from tolopt.problem.processes import Process
from tolopt.problem.result import Result
from tolopt.problem.study_result import StudyResult
from tolopt.studies.api import study
from tolopt.version import __version__

__all__ = [
    "Chain",
    "Coating",
    "Fault",
    "Fit",
    "InputError",
    "Link",
    "Machine",
    "Problem",
    "Process",
    "Result",
    "Route",
    "StudyResult",
    "__version__",
    "check",
    "derive",
    "load",
    "pyomo_model",
    "restore",
    "save",
    "solve",
    "study",
]
