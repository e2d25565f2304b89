"""The problem with its answer filled in, ready for `check` or for the next change."""

from typing import Any

from tolopt.analysis.assembly.verdict import Assembled
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.network import Dimension
from tolopt.schema.base import plain
from tolopt.schema.processes import options_of

_OF_SIZE = ("dim", "tolerance", "nominal", "upper", "lower")


def filled_in(verdict: Verdict) -> dict[str, Any]:
    problem = verdict.network.problem
    data = plain(problem)
    settings = verdict.parts.settings.values() if isinstance(verdict, Assembled) else ()
    sets = {setting.closer.link: setting.sizes for setting in settings if setting.sizes}
    for name, link in verdict.network.links.items():
        nominal, upper, lower, offer = verdict.sizes[name]
        keys = data["links"][name]
        if link.nominal is None and nominal is not None and link.nominal_leader == name:
            keys = {"nominal": nominal} | keys
        if link.leader == name and (not link.fixed or link.free):
            size = {} if nominal is None else {"nominal": nominal}
            others = {key: value for key, value in keys.items() if key not in _OF_SIZE}
            keys = size | {"upper": upper, "lower": lower} | others
            # Without a process, a written tolerance would turn into a fixed one that costs nothing.
            if not link.fixed:
                keys.setdefault("process", {"cost": {"b": 1}})
        options = options_of(problem.links[name].process)
        if len(options) > 1 and offer is not None:
            chosen = plain(options[offer.option])
            keys["process"] = chosen if isinstance(chosen, str) else {"name": offer.name} | chosen
            if "costs" in keys:
                keys["costs"] = {
                    own: cost for own, cost in keys["costs"].items() if own == offer.name
                }
        if name in sets:
            keys = _with_its_set(keys, sets[name], link, (upper, lower))
        data["links"][name] = keys
    return data


def _with_its_set(
    keys: dict[str, Any], sizes: tuple[float, ...], link: Dimension, field: tuple[float, float]
) -> dict[str, Any]:
    price = {key: value for key, value in keys["shim"].items() if key == "cost_per_size"}
    others = {key: value for key, value in keys.items() if key not in _OF_SIZE}
    # The tables were read at one size for the whole set.
    size = {"size": link.size} if link.size and link.offers else {}
    shim = {"shim": price | {"sizes": list(sizes)}}
    return dict(zip(("upper", "lower"), field, strict=True)) | others | size | shim
