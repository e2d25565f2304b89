"""The warnings and assumptions that go with the answer for an assembly."""

from collections.abc import Iterator

from tolopt.analysis.assembly.closers import CloserSetting
from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.resolve.assembly.reading import get_thermal_expansion
from tolopt.resolve.links import read_written_size
from tolopt.schema.assembly import Shim
from tolopt.schema.base import warn_of_unused_keys
from tolopt.util.text import format_number, join_names


def warn_of_assembly(verdict: AssemblyVerdict) -> Iterator[str]:
    """Warn of an assembly's keys that have no effect, and say why a shim or a fitted link fails."""
    yield from _warn_of_temperatures(verdict)
    for chain, setting in verdict.parts.settings.items():
        name = setting.closer.link
        entry = verdict.network.problem.links[name]
        if entry.shim and entry.shim.sizes:
            yield from warn_of_unused_keys(name, entry, ("nominal",), "its `sizes` are given")
        if chain in verdict.broken:
            yield from _explain_failure(verdict, chain, setting)


def _warn_of_temperatures(verdict: AssemblyVerdict) -> Iterator[str]:
    """Warn of temperatures without expansions, and of expansions without temperatures."""
    network, problem = verdict.network, verdict.network.problem
    if not problem.temperatures:
        growing = [name for name, entry in problem.links.items() if entry.expansion]
        if growing:
            names = join_names(growing)
            yield f"`expansion` on {names} has no effect: the file has no `temperatures`."
        return
    used = {name for chain in network.chains.values() for name in chain.terms}
    rigid = [
        name
        for name, entry in problem.links.items()
        if name in used and verdict.sizes[name].nominal
        if get_thermal_expansion(network, name) is None and not (entry.float_of or entry.shift_of)
    ]
    if rigid:
        yield (
            f"No `expansion` is given for {join_names(rigid)}, so temperature does not change "
            "it. Add it, or write `expansion: 0` if that is right."
        )
    elif not any(verdict.features.states.values()):
        yield "`temperatures` has no effect: no link has an `expansion` and is away from 20 °C."


def _explain_failure(verdict: AssemblyVerdict, chain: str, setting: CloserSetting) -> Iterator[str]:
    """Say why the shim or the fitted link cannot close a chain, where a table would not show it."""
    name, how = setting.closer.link, setting.closer.how
    if isinstance(how, Shim):
        thinnest = setting.sizes[0] + verdict.sizes[name].lower
        if thinnest < (how.thinnest or 0.0) or thinnest <= 0:
            yield (
                f"The thinnest {name} would be {format_number(thinnest, 6)}. Make its space larger."
            )
        elif not how.sizes:
            yield (
                f"No set of up to {how.max_sizes} sizes of {name} closes {chain}. Its own "
                "tolerance, its step and the temperatures must all fit within the limits."
            )
    elif how.max_removed is not None and setting.removed > how.max_removed:
        yield f"Up to {format_number(setting.removed, 6)} must come off {name}, past `max_removed`."
    elif (left := verdict.parts.find_least_left(chain)) is not None:
        yield f"Fitting may leave {format_number(left, 6)} of {name}. Make its space larger."
    elif (made := _lower_limit(verdict, name)) < (how.thinnest or 0.0):
        yield (
            f"{name} may be made as thin as {format_number(made, 6)}, which is below its "
            "`thinnest`."
        )
    elif verdict.network.links[name].nominal is not None:
        yield f"{name} may leave some assemblies no stock. Leave its nominal out to have it sized."


def _lower_limit(verdict: AssemblyVerdict, name: str) -> float:
    return (verdict.sizes[name].nominal or 0.0) + verdict.sizes[name].lower


def note_assembly(verdict: AssemblyVerdict) -> Iterator[str]:
    """Say what was assumed about an assembly's play and its shims."""
    network, plays = verdict.network, verdict.features.plays
    statistical = [chain for chain in network.chains.values() if chain.t]
    scattering = {name for chain in statistical for name, xi in chain.terms.items() if xi}
    zones = [name for name, play in plays.items() if not play.in_full]
    full = [name for name, play in plays.items() if name in scattering and play.in_full]
    if zones:
        yield (
            "The root sum of squares and the simulation leave out the bonus of "
            f"{join_names(zones)}: a larger hole does not make the machine less accurate. If the "
            "shop uses the bonus, write `worst_case: true`."
        )
    if full:
        yield (
            f"In a statistical chain, {join_names(full)} is taken to either end of its play. An "
            "assembly is a reject if it is out of limits at either."
        )
    for setting in verdict.parts.settings.values():
        name, how = setting.closer.link, setting.closer.how
        if not isinstance(how, Shim):
            continue
        if "cost_per_size" not in how.model_fields_set:
            yield f"No `cost_per_size` is given for {name}, so 1 is assumed."
        if not how.sizes and len(setting.sizes) == how.max_sizes > 1:
            yield f"{name} has as many sizes as `max_sizes` allows."
        entry = network.problem.links[name]
        if name in network.estimates and read_written_size(entry, network.problem.unit).nominal:
            yield f"The nominal written for {name} is replaced by the sizes of its set."
