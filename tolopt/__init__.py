"""Cost-optimal tolerance allocation. Only the names in `__all__` are public."""

import importlib
import threading
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tolopt.api import check, derive, load, pyomo_model, restore, save, solve
    from tolopt.calibration.calibrating import calibrate
    from tolopt.kinds.coating.inputs import Coating
    from tolopt.kinds.fit.inputs import Fit
    from tolopt.kinds.machine.inputs import Machine
    from tolopt.kinds.result import Result
    from tolopt.kinds.route.inputs import Route
    from tolopt.route_search.api import plan
    from tolopt.schema.chains import Chain
    from tolopt.schema.links import Link
    from tolopt.schema.problem import Problem
    from tolopt.schema.processes import Process
    from tolopt.schema.study_result import StudyResult
    from tolopt.studies.api import study
    from tolopt.util.errors import Fault, InputError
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
    "calibrate",
    "check",
    "derive",
    "load",
    "plan",
    "pyomo_model",
    "restore",
    "save",
    "solve",
    "study",
]

# Names are imported when first used, so that the command can catch an early Ctrl-C.
_HOMES = (
    "version",
    "util.errors",
    "kinds.registry",
    "schema.chains",
    "schema.links",
    "schema.processes",
    "api",
    "studies.api",
    "route_search.api",
    "calibration.calibrating",
)
_IMPORTING = threading.RLock()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        with _IMPORTING:
            for home in _HOMES if name in __all__ else ():
                if hasattr(module := importlib.import_module(f"tolopt.{home}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module 'tolopt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
