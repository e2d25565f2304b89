"""From a problem as written to its network, with every fault reported together."""

from collections.abc import Mapping
from statistics import median

from tolopt.resolve.assembly.reading import is_assembly, with_features
from tolopt.resolve.catalogue import Shop
from tolopt.resolve.chains import resolve_chains
from tolopt.resolve.links import follow, leaders_of, resolve_link, written_size
from tolopt.resolve.network import Dimension, Network, Requirement
from tolopt.resolve.nominals import estimate_nominals
from tolopt.resolve.radial import with_radial_scatter
from tolopt.resolve.squareness import FaceRunout
from tolopt.resolve.tangents import as_drawn
from tolopt.resolve.units import resolution_of
from tolopt.schema.notation import Written
from tolopt.schema.problem import Problem
from tolopt.util.errors import Faults, InputError

Nominals = dict[str, float | None]


def resolve(problem: Problem) -> Network:
    faults = Faults()
    written = {}
    for name, link in problem.links.items():
        try:
            written[name] = written_size(link, problem.unit)
        except InputError as error:
            faults.keep(error, "links", name, "dim")
            written[name] = Written(1.0, (0.0, 0.0))  # lets the other checks go on
    assembled = is_assembly(problem)
    written |= _offsets(problem, written) if assembled else {}
    leaders = leaders_of(problem, faults)
    nominals = {name: size.nominal for name, size in written.items()}
    nominal_leaders = {name: lead for name, lead in leaders.items() if nominals[name] is None}
    nominals |= {name: nominals[leader] for name, leader in nominal_leaders.items()}

    chains = resolve_chains(problem, nominals, faults)
    firsts: dict[str, float] = {}
    if len(chains) == len(problem.chains):
        if assembled:
            nominals, firsts = _with_shims_open(problem, chains, nominals, nominal_leaders)
        estimates = estimate_nominals(chains, nominals, nominal_leaders, faults)
    else:  # with a chain unread, a missing nominal may be no fault
        estimates = dict.fromkeys(nominals, 10.0)

    shop, runouts = Shop(problem), _face_runouts(problem, leaders)
    links: dict[str, Dimension] = {}
    for name, link in problem.links.items():
        if name not in leaders:
            size = written[name]._replace(nominal=nominals[name]) if link.shim else written[name]
            try:
                estimate, runout = estimates.get(name), runouts.get(name, FaceRunout())
                links[name] = resolve_link(name, size, estimate, shop, link, runout)
            except InputError as error:
                faults.keep(error, "links", name)
    faults.raise_any()
    for name, leader in leaders.items():
        with faults.at("links", name):
            links[name] = follow(name, written[name], links[leader], problem.links[name])
    faults.raise_any()
    in_order = {name: links[name] for name in problem.links}
    network = as_drawn(Network(problem, in_order, chains, resolution_of(problem), estimates))
    network = with_radial_scatter(network)
    return with_features(network, firsts) if assembled else network


def _face_runouts(problem: Problem, leaders: Mapping[str, str]) -> dict[str, FaceRunout]:
    """For each tolerance, the greatest `face_runout` of the links that share it."""
    runouts: dict[str, FaceRunout] = {}
    for name, link in problem.links.items():
        if link.face_runout:
            leader = leaders.get(name, name)
            runout = FaceRunout(link.face_runout, link.assumed_runout)
            runouts[leader] = max(runout, runouts.get(leader, FaceRunout()))
    return runouts


def _offsets(problem: Problem, written: Mapping[str, Written]) -> dict[str, Written]:
    """A position lies about 0 unless a basic size is written. A play has no field of its own."""
    offsets = {}
    for name, link in problem.links.items():
        if link.float_of or link.shift_of:
            offsets[name] = Written(link.nominal or 0.0, (0.0, 0.0))
        elif link.position_of:
            offsets[name] = written[name]._replace(nominal=written[name].nominal or 0.0)
    return offsets


def _with_shims_open(
    problem: Problem,
    chains: Mapping[str, Requirement],
    nominals: Nominals,
    leaders: Mapping[str, str],
) -> tuple[Nominals, dict[str, float]]:
    """A shim's written nominal gives way to its set, unless other nominals depend on it."""
    shims = {name: link.shim for name, link in problem.links.items() if link.shim}
    nominals = nominals | {name: median(shim.sizes) for name, shim in shims.items() if shim.sizes}
    firsts = {}
    for name, shim in shims.items():
        if not shim.sizes and (nominal := nominals[name]) is not None:
            estimate_nominals(chains, nominals | {name: None}, leaders, trial := Faults())
            if any(fault.path != ("links", name) for fault in trial.found):
                firsts[name] = nominal
            elif not trial.found:
                nominals[name] = None
    return nominals, firsts
