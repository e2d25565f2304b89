"""Checks a `chains` problem: judges its tolerances as they are written."""

from collections.abc import Iterator
from itertools import chain, islice

from tolopt.analysis.assembly.verdict import AssemblyVerdict, restate_verdict
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, judge_sizes, pick_cheapest_offer
from tolopt.explain.misfits import describe_misfit
from tolopt.kinds.chains.outcome import build_result
from tolopt.kinds.result import Result
from tolopt.resolve.assembly.counts import (
    count_most_shim_sizes,
    enumerate_shim_runs,
    list_open_shims,
    minimise_shim_counts,
)
from tolopt.resolve.assembly.expansion import expand_assembly
from tolopt.resolve.bands import read_tables_at
from tolopt.resolve.links import place_field
from tolopt.resolve.network import Network, ResolvedLink, Size, Sizes
from tolopt.resolve.resolver import resolve
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.resolve.shop_numbers import apply_shop_numbers
from tolopt.resolve.squareness import find_unsquare_lengths
from tolopt.schema.problem import Problem
from tolopt.util import limits
from tolopt.util.budget import Clock
from tolopt.util.errors import Faults
from tolopt.util.text import join_names

_MOST_MISFITS = 8  # more notes than this would bury the table of requirements


def check_chains(problem: Problem) -> Result:
    """Judge the written tolerances. Raises `InputError` if some link has none."""
    network = resolve(problem)
    _refuse_unwritten_links(network)
    verdict = judge_as_written(network)
    shims = network.features.shims if network.features else {}
    solved = [name for name in network.links if name in network.estimates and name not in shims]
    notes = []
    if solved:
        notes.append(f"No nominal is written for {join_names(solved)}, so the best was worked out.")
    result = build_result("fail" if verdict.broken else "pass", verdict, notes=notes)
    misfits = _describe_misfits(result, verdict)
    return result.model_copy(update={"notes": [*misfits, *result.notes]})


def judge_as_written(
    network: Network, stack: Stack | None = None, otherwise: Sizes | None = None
) -> Verdict:
    """Judge the sizes that are written in the file, working out any nominals that are not.

    A link with no written tolerance takes its size in `otherwise`. A shim whose set is not given
    gets the fewest sizes that will do. `stack` saves building the network's stack-up again.
    """
    if network.features is None:
        return _judge_plain(network, stack, otherwise)

    def judge(counts: dict[str, int], *, rounded: bool = True) -> Verdict:
        return _judge_assembly(network, counts, otherwise, rounded=rounded)

    counts, shims = count_most_shim_sizes(network), list_open_shims(network)
    failing = judge(counts).broken if shims else []
    chain_of = {closer.link: name for name, closer in network.features.closers.items()}
    for shim in shims:
        if chain_of[shim] in failing and counts[shim] == limits.SHIM_SIZES:
            counts[shim] = 1  # no number of sizes helps, so one shows best how far off it is
    shims = [shim for shim in shims if chain_of[shim] not in failing]
    if shims and failing:
        failing = judge(counts).broken
    counts = minimise_shim_counts(
        counts, shims, lambda fewer: set(judge(fewer).broken) <= set(failing)
    )
    return judge(counts, rounded=bool(shims) and not failing)


def _refuse_unwritten_links(network: Network) -> None:
    faults = Faults()
    message = "there is no tolerance to check. Write today's, or use `solve` to allocate one."
    for name, link in network.links.items():
        if link.leader == name and link.written is None:
            faults.add(message, "links", name)
    faults.raise_any()


def _describe_misfits(result: Result, verdict: Verdict) -> Iterator[str]:
    """Say of the first chains that fail whether each is too wide, off centre or both."""
    closed = verdict.parts.settings if isinstance(verdict, AssemblyVerdict) else {}
    for name in [name for name in verdict.broken if name not in closed][:_MOST_MISFITS]:
        judged = result.chains[name]
        band = judged.true if judged.true and judged.exact else judged
        if band.min is None or band.max is None:
            continue
        misfit = describe_misfit(verdict.network.chains[name], band.min, band.max)
        if misfit:
            yield f"{name} {misfit}."


def _judge_assembly(
    assembly: Network, counts: dict[str, int], otherwise: Sizes | None, *, rounded: bool
) -> Verdict:
    """Judge an assembly whose shims have these numbers of sizes."""
    expansions = (expand_assembly(run, counts) for run in enumerate_shim_runs(assembly))
    verdicts = (
        restate_verdict(
            expansion, _judge_plain(expansion.network, None, otherwise, rounded=rounded)
        )
        for expansion in expansions
    )
    # Other runs of a given set only differ in where they put other links' nominals.
    return _pick_first_valid(verdicts if assembly.estimates else islice(verdicts, 1))


def _judge_plain(
    network: Network, stack: Stack | None, otherwise: Sizes | None, *, rounded: bool = False
) -> Verdict:
    """Judge a plain network. `rounded` keeps any worked-out nominals on the resolution."""
    stack = stack or Stack(network)
    held = network.with_links(
        *(_fix_at_written(network, link, otherwise) for link in network.links.values())
    )

    def judge(sizes: Sizes) -> Verdict:
        # Grades and process limits depend on the size, so the tables are read at these nominals.
        at_sizes, written = read_tables_at(network, sizes), read_tables_at(held, sizes).links
        for name, link in written.items():
            upper, lower = link.deviations or (sizes[name].upper, sizes[name].lower)
            offer = pick_cheapest_offer(at_sizes.links[name], link.written or 0.0)
            sizes[name] = Size(sizes[name].nominal, upper, lower, offer)
        widths = {name: link.written or 0.0 for name, link in written.items() if link.face_runout}
        unsquare = find_unsquare_lengths(at_sizes, widths)
        if unsquare:
            return judge_sizes(at_sizes.with_chains(*unsquare.values()), sizes)
        return judge_sizes(at_sizes, sizes, stack)

    if not held.has_positions:
        return judge({name: Size(link.nominal, 0, 0, None) for name, link in held.links.items()})
    return _pick_first_valid(map(judge, _place_nominals(network, held, rounded=rounded)))


def _pick_first_valid(verdicts: Iterator[Verdict]) -> Verdict:
    """Return the first verdict that breaks no chain, or else the very first."""
    first = next(verdicts)
    return next((verdict for verdict in chain([first], verdicts) if not verdict.broken), first)


def _fix_at_written(network: Network, link: ResolvedLink, otherwise: Sizes | None) -> ResolvedLink:
    """Return the link with its written tolerance as a fixed one, and with no process."""
    width, deviations = link.written, link.deviations
    if width is None and otherwise is not None:
        width = otherwise[link.leader].upper - otherwise[link.leader].lower
        deviations = None if link.free else place_field(width, link.above, link.anchor)
    # With its process set aside, only a tolerance written as a grade depends on the size.
    is_grade = link.tables and isinstance(network.problem.links[link.name].tolerance, str)
    return link._replace(
        fixed=True,
        numbers=None,
        offers=(),
        written=width,
        deviations=deviations,
        free=link.free and deviations is None,
        tables=link.tables if is_grade else None,
    )


def _keep_to_tool_sizes(network: Network, shop: Network) -> Network:
    """Put each drilled or reamed size of `shop` on the steps in which its tools come."""
    links = []
    for name, link in network.links.items():
        offer = pick_cheapest_offer(link, link.written or 0.0)
        if offer and offer.tool_step > shop.resolution * link.grain:
            links.append(shop.links[name]._replace(grain=offer.tool_step / shop.resolution))
    return shop.with_links(*links) if links else shop


def _place_nominals(network: Network, held: Network, *, rounded: bool) -> Iterator[Sizes]:
    """Yield ways to place the missing nominals and the free fields, the roundest first.

    `held` is the network with every tolerance fixed as it is written.
    """
    # Pyomo is slow to import, and most checks have nothing to place.
    from tolopt.solver.nonlinear.stand_ins import place_at_tightest
    from tolopt.solver.stages import PIPELINE, RISK

    # Only for a linear network with its tables settled is the simple placing sure to be valid.
    needs_search = (
        held.reads_at_solved_sizes
        or any(requirement.function for requirement in held.chains.values())
        or bool(find_risk_rules(held).chains)
    )
    networks = [held]
    if held.problem.numbers == "shop":
        shop = apply_shop_numbers(held)
        with_tools = _keep_to_tool_sizes(network, shop)
        networks = [shop, held] if with_tools is shop else [with_tools, shop, held]
    if not rounded:
        networks.append(held.unrounded())  # the written widths may be off the resolution
    for rounding in networks:
        yield place_at_tightest(rounding, Clock())[1]
        if needs_search:
            verdict = PIPELINE.starting_at(RISK).allocate(rounding, Clock()).verdict
            if verdict:
                yield verdict.sizes
