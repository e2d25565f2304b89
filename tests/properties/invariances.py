"""Ways to write the same problem differently. None may change its verdict or its cost."""

import copy
import math

import tolopt
from tests.properties.problems import CHAIN_FAMILIES, random_case
from tolopt.api import decide_only

_LINK_LENGTHS = ("nominal", "tolerance", "mean", "sigma")
_CLOSER_LENGTHS = ("step", "thinnest", "max_removed")


def _times(entry, keys, factor):
    entry |= {key: entry[key] * factor for key in keys if key in entry}


def scaled(data, factor):
    """Each chain and its limits, multiplied by a constant. A negative one mirrors them."""
    data = copy.deepcopy(data)
    for chain in data["chains"].values():
        if "terms" in chain:
            _times(chain["terms"], list(chain["terms"]), factor)
        else:
            chain["equation"] = f"({chain['equation']})*({factor})"
        _times(chain, ("min", "max"), factor)
        _times(chain, ("tolerance",), abs(factor))
        if factor < 0:
            limits = {"max": chain.pop("min", None), "min": chain.pop("max", None)}
            chain |= {side: limit for side, limit in limits.items() if limit is not None}
    return data


def reordered(data):
    data = copy.deepcopy(data)
    for chain in data["chains"].values():
        if "terms" in chain:
            chain["terms"] = dict(reversed(chain["terms"].items()))
    return data | {key: dict(reversed(data[key].items())) for key in ("links", "chains")}


def in_microns(data):
    """Only for a problem with no rounding."""
    data = copy.deepcopy(data) | {"unit": "um"}
    for link in data["links"].values():
        _times(link, _LINK_LENGTHS, 1000)
        if process := link.get("process"):
            _times(process, ("tightest", "loosest"), 1000)
            _times(process["cost"], ("b",), 1000)
        closer = link.get("shim") or link.get("fitted") or {}
        _times(closer, _CLOSER_LENGTHS, 1000)
        _times(closer, ("cost_per_unit",), 0.001)
    for chain in data["chains"].values():
        _times(chain, ("min", "max", "tolerance"), 1000)
        if "equation" in chain:
            chain["equation"] = chain["equation"].replace("/30", "/30000")
    return data


def _answer(data, solving):
    """A solve leaves out the savings and the remedies, which take most of its time."""
    result = decide_only(tolopt.load(data), 30, None, None) if solving else tolopt.check(data)
    return result.status, result.cost


def disagreements(seed):
    """The case's family and status, and the rewritings that change its answer."""
    family, data, solving = random_case(seed, CHAIN_FAMILIES)
    others = {"scaled": scaled(data, (0.002, 0.3, 70)[seed % 3]), "mirrored": scaled(data, -1)}
    others["reordered"] = reordered(data)
    if not data["resolution"]:
        others["in microns"] = in_microns(data)
    (status, cost), found = _answer(data, solving), []
    for name, other in others.items():
        other_status, other_cost = _answer(other, solving)
        statuses = {status, other_status}
        # An answer that is not proven may lie a little way from another that is valid.
        closeness = 0.02 if "feasible" in statuses else 2e-4
        is_alike = len(statuses) == 1 or statuses == {"optimal", "feasible"}
        if not is_alike or not math.isclose(cost or 0, other_cost or 0, rel_tol=closeness):
            found.append(f"{name}: {other_status} at {other_cost}, not {status} at {cost}")
    return family, status, found
