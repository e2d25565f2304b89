"""Writes an answer back into its problem's data, ready for `check` or for the next change."""

from typing import Any

from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.network import Offer, ResolvedLink, Size
from tolopt.schema.base import to_plain_data
from tolopt.schema.links import Link
from tolopt.schema.processes import list_process_options

Keys = dict[str, Any]
"""One link's entry, as it stands in a file."""

_SIZE_KEYS = ("dim", "tolerance", "nominal", "upper", "lower")


def fill_in_answer(verdict: Verdict) -> dict[str, Any]:
    """Return the problem's data with every chosen size, process and set of shims written in."""
    problem = verdict.network.problem
    data = to_plain_data(problem)
    settings = verdict.parts.settings.values() if isinstance(verdict, AssemblyVerdict) else ()
    shim_sets = {setting.closer.link: setting.sizes for setting in settings if setting.sizes}
    for name, link in verdict.network.links.items():
        size = verdict.sizes[name]
        keys = _write_size(data["links"][name], link, size)
        if size.offer is not None:
            keys = _write_process(keys, problem.links[name], size.offer)
        if name in shim_sets:
            keys = _write_shim_set(keys, link, size, shim_sets[name])
        data["links"][name] = keys
    return data


def _write_size(keys: Keys, link: ResolvedLink, size: Size) -> Keys:
    """Write the link's nominal and deviations, where they were solved for."""
    if link.nominal is None and size.nominal is not None and link.nominal_leader == link.name:
        keys = {"nominal": size.nominal} | keys
    if link.leader != link.name or (link.fixed and not link.free):
        return keys
    nominal = {} if size.nominal is None else {"nominal": size.nominal}
    keys = nominal | {"upper": size.upper, "lower": size.lower} | _drop_size(keys)
    if not link.fixed:
        # Without a process, a written tolerance would turn into a fixed one that costs nothing.
        keys.setdefault("process", {"cost": {"b": 1}})
    return keys


def _write_process(keys: Keys, entry: Link, offer: Offer) -> Keys:
    """Replace a list of processes with the one that was chosen."""
    options = list_process_options(entry.process)
    if len(options) <= 1:
        return keys
    chosen = to_plain_data(options[offer.option])
    keys = keys | {"process": chosen if isinstance(chosen, str) else {"name": offer.name} | chosen}
    if "costs" in keys:
        keys["costs"] = {name: cost for name, cost in keys["costs"].items() if name == offer.name}
    return keys


def _write_shim_set(
    keys: Keys, link: ResolvedLink, size: Size, thicknesses: tuple[float, ...]
) -> Keys:
    """Write a shim's set of sizes in place of its nominal."""
    price = {key: value for key, value in keys["shim"].items() if key == "cost_per_size"}
    keys = {"upper": size.upper, "lower": size.lower} | _drop_size(keys)
    if link.size and link.offers:
        keys["size"] = link.size  # the tables were read at one size for the whole set
    return keys | {"shim": price | {"sizes": list(thicknesses)}}


def _drop_size(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key not in _SIZE_KEYS}
