"""Find the changes that cure a clash: new nominals, wider limits, tighter links or more risk.

Most kinds of change come in many strengths, such as the amount by which a limit is widened. The
mildest that makes the network feasible is found by bisection, with a solve for each test. So every
change that is proposed here has been tried.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from tolopt.explain.clashes import Core, release_nominals
from tolopt.explain.made_links import is_plainly_bought, list_movable_links
from tolopt.explain.probes import find_tightest_sizes, is_feasible
from tolopt.resolve.chains import resolve_chain_target
from tolopt.resolve.changes import build_nominal_changes
from tolopt.resolve.links import place_field
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, Sizes
from tolopt.schema.notation import write_size
from tolopt.schema.values import convert_t_to_risk
from tolopt.solver.stages import PIPELINE
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number, join_names

STEP_SLACK = 1e-9
"""The share of a step to ignore in rounding up, so that float error never adds a whole step."""
_WIDTH_STEP_SLACK = 1e-6  # the same for a solved width, which has more error in it
_MOST_TRIED = 4  # how many chains or links of one clash each kind of change is tried on
_AMPLE = 1000  # times a chain's allowed spread: far more than its tolerances could need
_MOST_RESIZING = 0.25  # the share by which a part that expands with heat may change its nominal
_MOST_RISK = 10  # per cent: no shop accepts more, unless it accepts half as much already
_SIDES = ("min", "max", "tolerance")
# A widening has three significant figures, of which there are 900 in each decade. The amounts that
# are tried start 11 decades below the largest number in the clash, and end 3 above it.
_AMOUNTS_PER_DECADE, _DECADES_BELOW, _DECADES = 900, 11, 14
# Every risk of two significant figures from 0.0000001% to 99%, in order.
_RISKS = [
    f"{format_number(digits * 10.0**power, 2)}%"
    for power in range(-8, 1)
    for digits in range(10, 100)
]


class Change(NamedTuple):
    """A possible remedy, in the three forms that are needed of it."""

    text: str
    """The advice in words."""
    keys: dict[str, Any]
    """The new values for the user's file, by their dotted path. None clears a key."""
    apply: Callable[[Network], Network]
    """Makes the same change to a network, so that it can be tested."""


class Mildest(NamedTuple):
    """The mildest of a series of changes that cures a clash, and its index in the series."""

    strength: int
    change: Change


class Trial:
    """A test bench for changes that might cure one clash."""

    def __init__(self, network: Network, core: Core, clock: Clock) -> None:
        self.network, self.core, self.clock = network, core, clock
        self.local = network.only(core.chains, keep=core.links)
        """The network of just the clash's chains and links, which is quick to test."""
        self.tightest = find_tightest_sizes(self.local.unrounded(), clock)
        """The sizes of those links at their tightest, before rounding."""

    @property
    def user_chains(self) -> list[ResolvedChain]:
        """Those of the clash's chains that stand in the problem, and so can be changed."""
        names = (name for name in self.core.chains if name in self.network.problem.chains)
        return [self.network.chains[name] for name in names]

    def is_cured_by(self, change: Change, network: Network | None = None) -> bool:
        """Return whether the change makes `network` feasible, which by default is the whole one.

        Raises `OutOfTime` if the clock runs out.
        """
        try:
            return is_feasible(change.apply(network or self.network), self.clock)
        except OutOfTime:
            if self.clock.left:  # HiGHS could not settle it, so it is not offered
                return False
            raise

    def find_mildest(self, change_at: Callable[[int], Change], strongest: int) -> Mildest | None:
        """Bisect for the first change of a series that cures, or return None if none does.

        `change_at(i)` builds change i, from 0 to `strongest`, each stronger than the one before.
        The clash's own chains are searched first, which is quick, and then the whole network.
        """
        low = 0
        for network in (self.local, self.network):
            if self.is_cured_by(change_at(low), network):
                continue
            high = strongest
            if not self.is_cured_by(change_at(high), network):
                return None
            while high - low > 1:
                middle = (low + high) // 2
                if self.is_cured_by(change_at(middle), network):
                    high = middle
                else:
                    low = middle
            low = high
        return Mildest(low, change_at(low))


def propose_changes(trial: Trial) -> Iterator[Change]:
    """Yield the changes that cure the clash, of each kind that suits its cause.

    Each is worked out only when it is asked for.
    """
    cause = trial.core.cause
    chains = trial.user_chains[:_MOST_TRIED]
    if cause == "rounding":
        yield from _propose_finer_rounding(trial)
    if cause in ("tolerances", "sizes") and any(chain.has_limits for chain in chains):
        yield from _propose_new_nominals(trial)
        yield from _propose_centring_and_widening(trial)
    yield from _propose_widenings(trial, chains)
    if cause == "tolerances":
        yield from _propose_tightenings(trial)
        yield from _propose_attainable_accuracy(trial)
        for chain in chains:
            if change := _find_higher_risk(trial, chain):
                yield change


def _propose_widenings(trial: Trial, chains: list[ResolvedChain]) -> list[Change]:
    """Widen each of these chains on its own or, if that cures nothing, all the clash's together."""
    singly = [find_widening(trial, [chain]) for chain in chains]
    widenings = singly if any(singly) else [find_widening(trial, trial.user_chains)]
    return [change for change in widenings if change]


def find_widening(trial: Trial, chains: Sequence[ResolvedChain]) -> Change | None:
    """Find the least widening of these chains that cures the clash, if any does.

    A single chain is widened at whichever limit needs least. If no one limit will do, or there are
    several chains, every limit is widened by the same amount.
    """
    if not chains:
        return None
    amount_at = _make_amount_series(trial, chains)

    def find_mildest(sides: Sequence[str]) -> Mildest | None:
        return trial.find_mildest(
            lambda index: _widen(chains, sides, amount_at(index)), _AMOUNTS_PER_DECADE * _DECADES
        )

    if len(chains) == 1:
        # Of equal amounts, the first side in this order is taken.
        sides = [
            side for side in ("max", "min", "tolerance") if getattr(chains[0], side) is not None
        ]
        one_sided = [find_mildest([side]) for side in sides]
        if any(one_sided):
            return min(filter(None, one_sided), key=lambda mildest: mildest.strength).change
    all_sides = find_mildest(_SIDES)
    return all_sides.change if all_sides else None


def _make_amount_series(trial: Trial, chains: Sequence[ResolvedChain]) -> Callable[[int], float]:
    """Make the function from an index to an amount to widen by, which rises with the index."""
    numbers = [getattr(chain, side) for chain in chains for side in _SIDES]
    for size in trial.tightest.values():
        numbers += [size.nominal, size.upper, size.lower]
    largest = max((abs(value) for value in numbers if value), default=1.0)
    first_power = math.floor(math.log10(largest)) - _DECADES_BELOW
    # A length's amounts go in steps of the resolution; an angle's need not.
    step = 0.0 if any(chain.function for chain in chains) else trial.network.resolution

    def find_amount(index: int) -> float:
        decade, digits = divmod(index, _AMOUNTS_PER_DECADE)
        amount = drop_float_error((100 + digits) * 10.0 ** (first_power + decade - 2))
        if amount > step / 10 > 0:
            return drop_float_error(math.ceil(amount / step - STEP_SLACK) * step)
        return amount

    return find_amount


def _widen(chains: Sequence[ResolvedChain], sides: Sequence[str], amount: float) -> Change:
    """Build the change that moves these limits of each chain outwards by `amount`."""
    widened_chains = []
    keys: dict[str, Any] = {}
    new_limits = []
    for chain in chains:
        old = {side: getattr(chain, side) for side in _SIDES}
        new: dict[str, Any] = {
            side: drop_float_error(limit + (-amount if side == "min" else amount), limit)
            for side, limit in old.items()
            if side in sides and limit is not None
        }
        widened_chains.append(chain._replace(**new))
        for key, value in (old | new | {"dim": None}).items():
            keys[f"chains.{chain.name}.{key}"] = value
        new_limits += [f"{side} {format_number(limit)}" for side, limit in new.items()]
    text = f"widen {join_names([chain.name for chain in chains])} by {format_number(amount)}"
    if len(new_limits) > 1:
        text += " at each limit"
    if len(chains) == 1:
        text += f" (to {join_names(new_limits)})"
    return Change(text, keys, apply=lambda network: network.with_chains(*widened_chains))


def _propose_tightenings(trial: Trial) -> Iterator[Change]:
    """Yield a tighter tolerance for each link that can cure the clash alone.

    Links with a tolerance to choose are tried before fixed ones, and the widest first.
    """
    links = trial.network.links
    widths = {
        name: trial.tightest[name].upper - trial.tightest[name].lower for name in trial.core.links
    }
    likeliest_first = sorted(widths, key=lambda name: (links[name].fixed, -widths[name]))
    for name in likeliest_first[:_MOST_TRIED]:
        if change := _find_tightening(trial, name, widths[name]):
            yield change


def _find_tightening(trial: Trial, name: str, width: float) -> Change | None:
    """Find the widest tolerance for a link, below its tightest `width`, that cures the clash."""
    link = trial.network.links[name]
    step = link.width_step(trial.network.resolution)
    if not step:  # with no rounding, the answer has three significant figures
        step = 10.0 ** (math.floor(math.log10(width or 1.0)) - 2)
    steps = math.ceil(width / step - _WIDTH_STEP_SLACK) - 1
    # A statistical chain takes a measured link's scatter, which a tighter tolerance does not alter.
    is_futile = link.measured and all(chain.t for chain in trial.local.chains.values())
    if steps < 1 or is_futile:
        return None
    # No process holds a length closer than its faces run out.
    last = steps - 1 - math.floor(link.face_runout / step + _WIDTH_STEP_SLACK)
    if last < 0:
        return None
    mildest = trial.find_mildest(
        lambda index: _hold_to(link, drop_float_error((steps - index) * step)), last
    )
    return mildest.change if mildest else None


def _hold_to(link: ResolvedLink, width: float) -> Change:
    """Build the change that fixes a link's tolerance at `width`, and that of all who share it."""

    def narrow(member: ResolvedLink) -> ResolvedLink:
        deviations = None if member.free else place_field(width, member.above, member.anchor)
        return member._replace(fixed=True, written=width, deviations=deviations, widths=None)

    def apply(network: Network) -> Network:
        members = (member for member in network.links.values() if member.leader == link.name)
        return network.with_links(*map(narrow, members))

    upper, lower = narrow(link).deviations or (None, None)
    keys = {"dim": None, "nominal": link.nominal, "upper": upper, "lower": lower, "fixed": True}
    keys["tolerance"] = width if upper is None else None
    return Change(
        text=f"hold {link.name} to {format_number(width)} ({_describe_tightening(link, width)})",
        keys={f"links.{link.name}.{key}": value for key, value in keys.items()},
        apply=apply,
    )


def _describe_tightening(link: ResolvedLink, width: float) -> str:
    """Say how a tighter tolerance compares with what the link has, or what its processes hold."""
    if link.fixed:
        return f"now {format_number(link.written or 0)}"
    if any((offer.attainable or math.inf) <= width for offer in link.offers):
        return "attainable, not economic"
    finest = min(link.offers, key=lambda offer: offer.tightest)
    limit = format_number(finest.tightest, 6)
    return f"needs a finer process: {finest.name or 'its own'} stops at {limit}"


def _propose_attainable_accuracy(trial: Trial) -> Iterator[Change]:
    """Yield the change that lets every process work to its attainable limit, if that cures."""

    def stretch_offers(link: ResolvedLink) -> ResolvedLink:
        offers = (
            offer._replace(tightest=min(offer.tightest, offer.attainable or math.inf))
            for offer in link.offers
        )
        return link._replace(offers=tuple(offers))

    change = Change(
        text="hold processes to their attainable accuracy (accuracy: attainable)",
        keys={"accuracy": "attainable"},
        apply=lambda network: network.with_links(*map(stretch_offers, network.links.values())),
    )
    if trial.is_cured_by(change):
        yield change


def _find_higher_risk(trial: Trial, chain: ResolvedChain) -> Change | None:
    """Find the least risk on a chain that cures the clash, among those that a shop might accept.

    A worst-case chain becomes statistical, starting from the risk of t = 3.
    """
    least_percent = 100 * convert_t_to_risk(chain.stated_t or 3.0)
    most_percent = min(max(_MOST_RISK, 2 * least_percent), 50)
    risks = [
        risk for risk in _RISKS if least_percent <= float(risk.removesuffix("%")) <= most_percent
    ]
    if not risks or trial.network.problem.chains[chain.name].method == "root-sum":
        return None
    accept = partial(_accept_risk, trial.network, chain)
    mildest = trial.find_mildest(lambda index: accept(risks[index]), len(risks) - 1)
    return mildest.change if mildest else None


def _accept_risk(network: Network, chain: ResolvedChain, risk: str) -> Change:
    """Build the change that adds a chain statistically, at a risk such as `1.5%`."""
    stated = network.problem.chains[chain.name]
    keys = {"method": "statistical", "risk": risk, "t": None}
    at_risk = stated.model_copy(update=keys | {"cpk": None})
    t, _, promise = resolve_chain_target(at_risk, network.problem, one_limit=False)
    relaxed = chain._replace(t=t and t * stated.inflation, promise=promise)
    how = "" if chain.t else ", adding it statistically"
    return Change(
        text=f"accept {risk.removesuffix('%')} % risk on {chain.name}{how}",
        keys={f"chains.{chain.name}.{key}": value for key, value in keys.items()},
        apply=lambda other: other.with_chains(relaxed),
    )


def _propose_new_nominals(trial: Trial) -> Iterator[Change]:
    """Yield new nominals that cure the clash. A bought part gets one only if no made part can."""
    network = trial.network
    names = list_movable_links(network, [*trial.core.links, *sorted(trial.local.links)])
    bought = [name for name in names if is_plainly_bought(network, network.links[name])]
    made = [name for name in names if name not in bought]
    for group in (made, bought):
        changes = (_find_curing_nominal(trial, name) for name in group[:_MOST_TRIED])
        cures = [change for change in changes if change]
        if cures:
            yield from cures
            return


def _find_curing_nominal(trial: Trial, name: str) -> Change | None:
    """Find a nominal that cures the clash: the cheapest one, or else the one that centres it."""
    for find_sizes in (_find_cheapest_sizes, find_tightest_sizes):
        change = _find_new_nominal(trial, name, find_sizes)
        if change and trial.is_cured_by(change):
            return change
    return None


def _find_cheapest_sizes(network: Network, clock: Clock) -> Sizes:
    """Solve a clash's own chains, where the best nominal may not be the one that centres them."""
    is_one_sided = any(not (link.fixed or link.is_symmetric) for link in network.links.values())
    if is_one_sided or network.features:
        with suppress(InputError):  # with a nominal open, nothing may limit some tolerance
            verdict = PIPELINE.allocate(network, replace(clock.quiet(), effort="quick")).verdict
            if verdict is not None:
                return verdict.sizes
    return find_tightest_sizes(network, clock)


def _propose_centring_and_widening(trial: Trial) -> Iterator[Change]:
    """Yield a new nominal together with a widening, for a chain both off centre and too wide."""
    network, chains = trial.network, trial.user_chains
    if len(trial.core.chains) != 1 or not chains:
        return
    chain = chains[0]
    if chain.min is None or chain.max is None:
        return
    if len(chain.terms) == 1:  # the size is the requirement, so widening alone says it all
        return
    if network.features and chain.name in network.features.closers:
        return  # a shim or fitting sets its centre, so wide limits say nothing of a nominal
    names = list_movable_links(network, (name for name, weight in chain.terms.items() if weight))
    if not names or is_plainly_bought(network, network.links[names[0]]):
        return
    # Limits that are wide enough on both sides show where the nominal centres the chain.
    amply_wide = _widen(chains, _SIDES, _AMPLE * chain.allowed_spread).apply(network)
    centring = _find_new_nominal(Trial(amply_wide, trial.core, trial.clock), names[0])
    if centring is None or trial.is_cured_by(centring):
        return
    widening = find_widening(Trial(centring.apply(network), trial.core, trial.clock), chains)
    if widening:
        yield Change(
            text=f"{centring.text}, and {widening.text}",
            keys=centring.keys | widening.keys,
            apply=lambda other: widening.apply(centring.apply(other)),
        )


def _find_new_nominal(
    trial: Trial, name: str, find_sizes: Callable[[Network, Clock], Sizes] = find_tightest_sizes
) -> Change | None:
    """Find the nominal for a link that best places the clash's chains. It may not cure the clash.

    Returns None if that is its present nominal, or one that makes no sense, such as a negative one.
    """
    link, entry = trial.network.links[name], trial.network.problem.links[name]
    released = release_nominals(trial.local, [name])
    nominal, upper, lower, _ = find_sizes(released, trial.clock)[name]
    if nominal is None or link.nominal is None or nominal * link.nominal <= 0:
        return None
    if math.isclose(nominal, link.nominal):
        return None
    if entry.expansion and abs(nominal / link.nominal - 1) > _MOST_RESIZING:
        return None  # it would cure its thermal growth only by being another part
    size = write_size(nominal, upper, lower) if link.fixed else format_number(nominal)
    return Change(
        text=f"make {name} {size} (its nominal is now {format_number(link.nominal)})",
        keys=build_nominal_changes(link, nominal),
        apply=lambda network: network.with_links(link._replace(nominal=nominal)),
    )


def _propose_finer_rounding(trial: Trial) -> Iterator[Change]:
    """Yield the mildest change to the rounding that cures the clash, if any does.

    Finer resolutions are tried first, down to no rounding. Then widths between the ISO grades are
    allowed, with the present resolution and with each finer one.
    """
    network = trial.network
    graded = [name for name, link in network.links.items() if link.widths is not None]
    finer = []
    if network.resolution:
        finer = [
            drop_float_error(network.resolution / divisor) for divisor in (2, 10, 100, math.inf)
        ]

    def change_rounding(resolution: float, *, drop_grades: bool) -> Change:
        texts = []
        keys: dict[str, Any] = {}
        if resolution != network.resolution:
            words = f"round to {format_number(resolution)}" if resolution else "do not round"
            texts.append(f"{words} (resolution: {format_number(resolution)})")
            keys["resolution"] = resolution
        if drop_grades:
            texts.append("allow widths between the ISO grades (grades: false)")
            keys["grades"] = False
            for name in graded:
                if network.problem.links[name].grades:
                    keys[f"links.{name}.grades"] = None

        def apply(other: Network) -> Network:
            return replace(other.unrounded() if drop_grades else other, resolution=resolution)

        return Change(join_names(texts), keys, apply)

    changes = [change_rounding(resolution, drop_grades=False) for resolution in finer]
    if graded:
        for resolution in (network.resolution, *finer):
            changes.append(change_rounding(resolution, drop_grades=True))
    for change in changes:
        if trial.is_cured_by(change):
            yield change
            return
