"""Resolve a problem as written into its network, and report its faults together."""

from collections.abc import Mapping
from statistics import median

from tolopt.resolve.assembly.reading import add_features, is_assembly
from tolopt.resolve.catalogue import Shop
from tolopt.resolve.chains import resolve_chains
from tolopt.resolve.links import find_leaders, read_written_size, resolve_follower, resolve_link
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink
from tolopt.resolve.nominals import estimate_nominals
from tolopt.resolve.radial import apply_radial_scatter
from tolopt.resolve.squareness import FaceRunout
from tolopt.resolve.tangents import linearise_as_drawn
from tolopt.resolve.units import get_resolution
from tolopt.schema.notation import WrittenSize
from tolopt.schema.problem import Problem
from tolopt.util.errors import Faults, InputError

Nominals = dict[str, float | None]


def resolve(problem: Problem) -> Network:
    """Return the network of a problem.

    Raise an `InputError` if the problem is faulty. It lists as many faults as can be found at once.
    """
    faults = Faults()
    written = _read_written_sizes(problem, faults)
    assembled = is_assembly(problem)
    if assembled:
        written |= _read_offsets(problem, written)
    leaders = find_leaders(problem, faults)
    nominals = {name: size.nominal for name, size in written.items()}
    nominal_leaders = {name: leader for name, leader in leaders.items() if nominals[name] is None}
    nominals |= {name: nominals[leader] for name, leader in nominal_leaders.items()}

    chains = resolve_chains(problem, nominals, faults)
    thinnest_shims: dict[str, float] = {}
    if len(chains) == len(problem.chains):
        if assembled:
            nominals, thinnest_shims = _release_shims(problem, chains, nominals, nominal_leaders)
        estimates = estimate_nominals(chains, nominals, nominal_leaders, faults)
    else:  # with a chain unread, a missing nominal may be no fault
        estimates = dict.fromkeys(nominals, 10.0)

    for name, link in problem.links.items():
        if link.shim and name not in leaders:
            written[name] = written[name]._replace(nominal=nominals[name])
    network = Network(
        problem=problem,
        links=_resolve_links(problem, written, leaders, estimates, faults),
        chains=chains,
        resolution=get_resolution(problem),
        estimates=estimates,
    )
    network = apply_radial_scatter(linearise_as_drawn(network))
    return add_features(network, thinnest_shims) if assembled else network


def _read_written_sizes(problem: Problem, faults: Faults) -> dict[str, WrittenSize]:
    """Return the nominal and deviations that each link states, and note any that are faulty."""
    written = {}
    for name, link in problem.links.items():
        try:
            written[name] = read_written_size(link, problem.unit)
        except InputError as error:
            faults.keep(error, "links", name, "dim")
            written[name] = WrittenSize(1.0, (0.0, 0.0))  # lets the other checks go on
    return written


def _resolve_links(
    problem: Problem,
    written: Mapping[str, WrittenSize],
    leaders: Mapping[str, str],
    estimates: Mapping[str, float],
    faults: Faults,
) -> dict[str, ResolvedLink]:
    """Resolve every link, leaders before their followers, and raise any faults found so far."""
    shop, runouts = Shop(problem), _find_face_runouts(problem, leaders)
    links: dict[str, ResolvedLink] = {}
    for name, link in problem.links.items():
        if name in leaders:
            continue
        try:
            links[name] = resolve_link(
                name=name,
                written=written[name],
                estimate=estimates.get(name),
                shop=shop,
                link=link,
                runout=runouts.get(name, FaceRunout()),
            )
        except InputError as error:
            faults.keep(error, "links", name)
    faults.raise_any()
    for name, leader in leaders.items():
        with faults.at("links", name):
            links[name] = resolve_follower(name, written[name], links[leader], problem.links[name])
    faults.raise_any()
    return {name: links[name] for name in problem.links}


def _find_face_runouts(problem: Problem, leaders: Mapping[str, str]) -> dict[str, FaceRunout]:
    """Return, for each leader, the greatest `face_runout` of the links that share its tolerance."""
    runouts: dict[str, FaceRunout] = {}
    for name, link in problem.links.items():
        if link.face_runout:
            leader = leaders.get(name, name)
            runout = FaceRunout(link.face_runout, link.assumed_runout)
            runouts[leader] = max(runout, runouts.get(leader, FaceRunout()))
    return runouts


def _read_offsets(problem: Problem, written: Mapping[str, WrittenSize]) -> dict[str, WrittenSize]:
    """Return the written sizes of the links that are positions, floats or datum shifts.

    Each lies about 0 unless a basic size is written. A float or a shift has no field of its own.
    """
    offsets = {}
    for name, link in problem.links.items():
        if link.float_of or link.shift_of:
            offsets[name] = WrittenSize(link.nominal or 0.0, (0.0, 0.0))
        elif link.position_of:
            offsets[name] = written[name]._replace(nominal=written[name].nominal or 0.0)
    return offsets


def _release_shims(
    problem: Problem,
    chains: Mapping[str, ResolvedChain],
    nominals: Nominals,
    leaders: Mapping[str, str],
) -> tuple[Nominals, dict[str, float]]:
    """Leave each shim's nominal to be solved for, unless other nominals depend on it.

    A shim with a given set of sizes takes their median instead. Return the new nominals and, for
    each shim that keeps its written nominal, that nominal, which is then its thinnest size.
    """
    shims = {name: link.shim for name, link in problem.links.items() if link.shim}
    nominals = nominals | {name: median(shim.sizes) for name, shim in shims.items() if shim.sizes}
    thinnest_shims = {}
    for name, shim in shims.items():
        nominal = nominals[name]
        if shim.sizes or nominal is None:
            continue
        trial = Faults()
        estimate_nominals(chains, nominals | {name: None}, leaders, trial)
        if any(fault.path != ("links", name) for fault in trial.found):
            thinnest_shims[name] = nominal
        elif not trial.found:
            nominals[name] = None
    return nominals, thinnest_shims
