"""The changes that might cure a clash, each sized by bisection on whether it can then be made."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from tolopt.explain.clashes import Core, with_open_nominals
from tolopt.explain.made_links import is_plainly_bought, movable_links
from tolopt.explain.probes import is_feasible, tightest_sizes
from tolopt.resolve.chains import target_of
from tolopt.resolve.changes import keys_for_nominal
from tolopt.resolve.links import placed
from tolopt.resolve.network import Dimension, Network, Requirement, Sizes
from tolopt.schema.notation import write_size
from tolopt.schema.values import risk_of_t
from tolopt.solver.stages import PIPELINE
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import InputError
from tolopt.util.text import clean, listing, number

_MOST_TRIED = 4  # chains or links of one clash
_ROOMY = 1000  # times a chain's room: far more than its tolerances could need
_MOST_RISK = 10  # per cent: no shop accepts more, unless it accepts half as much already
_RISKS = [
    f"{number(digits * 10.0**power, 2)}%" for power in range(-8, 1) for digits in range(10, 100)
]


class Change(NamedTuple):
    text: str
    keys: dict[str, Any]
    apply: Callable[[Network], Network]


class Trial:
    """Tests changes on the clash's own chains first, which is quick, and then on everything."""

    def __init__(self, network: Network, core: Core, clock: Clock) -> None:
        self.network, self.core, self.clock = network, core, clock
        self.local = network.only(core.chains, keep=core.links)
        self.tightest = tightest_sizes(self.local.unrounded(), clock)

    @property
    def own_chains(self) -> list[Requirement]:
        """Those of the clash that stand in the file."""
        names = (name for name in self.core.chains if name in self.network.problem.chains)
        return [self.network.chains[name] for name in names]

    def cures(self, change: Change, network: Network | None = None) -> bool:
        try:
            return is_feasible(change.apply(network or self.network), self.clock)
        except OutOfTime:
            if self.clock.left:  # HiGHS could not settle it, so it is not offered
                return False
            raise

    def mildest(self, change_at: Callable[[int], Change], last: int) -> tuple[int, Change] | None:
        """The first of changes 0 to `last`, each stronger than the one before, that cures."""
        low = 0
        for network in (self.local, self.network):
            if self.cures(change_at(low), network):
                continue
            if not self.cures(change_at(high := last), network):
                return None
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (
                    (low, middle) if self.cures(change_at(middle), network) else (middle, high)
                )
            low = high
        return low, change_at(low)


def candidates(trial: Trial) -> Iterator[Change]:
    network, core = trial.network, trial.core
    chains = trial.own_chains[:_MOST_TRIED]
    if core.cause == "rounding":
        yield from finer_rounding(trial)
    if core.cause in ("tolerances", "sizes") and any(chain.has_limits for chain in chains):
        yield from _new_nominals(trial)
        yield from _centred_and_widened(trial)
    widenings = [change for chain in chains if (change := widening(trial, [chain]))]
    if not widenings and (change := widening(trial, trial.own_chains)):
        widenings = [change]
    yield from widenings
    if core.cause == "tolerances":
        widths = {
            name: trial.tightest[name].upper - trial.tightest[name].lower for name in core.links
        }
        in_turn = sorted(core.links, key=lambda name: (network.links[name].fixed, -widths[name]))
        yield from filter(
            None, (_tightening(trial, name, widths[name]) for name in in_turn[:_MOST_TRIED])
        )
        yield from _attainable(trial)
        yield from filter(None, (_more_risk(trial, chain) for chain in chains))


def _three_figures(index: int, power: int) -> float:
    """The numbers of three figures from 10^power upwards, in order."""
    decade, digits = divmod(index, 900)
    return clean((100 + digits) * 10.0 ** (power + decade - 2))


def widening(trial: Trial, chains: Sequence[Requirement]) -> Change | None:
    """The least widening, on whichever side needs least."""
    limits = [abs(x) for chain in chains for x in (chain.min, chain.max, chain.tolerance) if x]
    sizes = [abs(x) for size in trial.tightest.values() for x in size[:3] if x]
    power = math.floor(math.log10(max(limits + sizes, default=1.0))) - 11
    # A length's amounts go in steps of the resolution; an angle's need not.
    step = 0.0 if any(chain.function for chain in chains) else trial.network.resolution

    def amount(index: int) -> float:
        exact = _three_figures(index, power)
        return clean(math.ceil(exact / step - 1e-9) * step) if exact > step / 10 > 0 else exact

    present = (
        [side for side in ("max", "min", "tolerance") if getattr(chains[0], side) is not None]
        if chains
        else []
    )
    ways = [[side] for side in present if len(chains) == 1]
    best = None
    for sides in [*ways, ["min", "max", "tolerance"]] if chains else []:
        if best is None or len(sides) == 1:
            found = trial.mildest(lambda i, s=sides: _widened(chains, s, amount(i)), 900 * 14)  # type: ignore[misc]
            if found and (best is None or found[0] < best[0]):
                best = found
    return best[1] if best else None


def _widened(chains: Sequence[Requirement], sides: list[str], amount: float) -> Change:
    wider, keys, shown = [], dict[str, Any](), []
    for chain in chains:
        old = {side: getattr(chain, side) for side in ("min", "max", "tolerance")}
        new: dict[str, Any] = {
            side: clean(limit + (-amount if side == "min" else amount), limit)
            for side, limit in old.items()
            if side in sides and limit is not None
        }
        wider.append(chain._replace(**new))
        keys |= {
            f"chains.{chain.name}.{side}": x for side, x in (old | new | {"dim": None}).items()
        }
        shown += [f"{side} {number(limit)}" for side, limit in new.items()]
    names = listing([chain.name for chain in chains])
    text = f"widen {names} by {number(amount)}" + (" at each limit" if len(shown) > 1 else "")
    text += f" (to {listing(shown)})" if len(chains) == 1 else ""
    return Change(text, keys, lambda network: network.with_chains(*wider))


def _tightening(trial: Trial, name: str, width: float) -> Change | None:
    link, resolution = trial.network.links[name], trial.network.resolution
    step = link.width_step(resolution)
    step = step or 10.0 ** (math.floor(math.log10(width or 1.0)) - 2)
    steps = math.ceil(width / step - 1e-6) - 1
    if steps < 1 or (link.measured and all(chain.t for chain in trial.local.chains.values())):
        return None
    # No process holds a length closer than its faces run out.
    last = steps - 1 - math.floor(link.face_runout / step + 1e-6)
    if last < 0:
        return None
    found = trial.mildest(lambda index: _held_to(link, clean((steps - index) * step)), last)
    return found[1] if found else None


def _held_to(link: Dimension, width: float) -> Change:
    def narrowed(member: Dimension) -> Dimension:
        deviations = None if member.free else placed(width, member.above, member.anchor)
        return member._replace(fixed=True, written=width, deviations=deviations, widths=None)

    attainable = [offer for offer in link.offers if (offer.attainable or math.inf) <= width]
    if link.fixed:
        how = f"now {number(link.written or 0)}"
    elif attainable:
        how = "attainable, not economic"
    else:
        finest = min(link.offers, key=lambda offer: offer.tightest)
        limit = number(finest.tightest, 6)
        how = f"needs a finer process: {finest.name or 'its own'} stops at {limit}"
    upper, lower = narrowed(link).deviations or (None, None)
    keys = {"dim": None, "nominal": link.nominal, "upper": upper, "lower": lower, "fixed": True}
    keys["tolerance"] = width if upper is None else None
    return Change(
        f"hold {link.name} to {number(width)} ({how})",
        {f"links.{link.name}.{key}": value for key, value in keys.items()},
        lambda network: network.with_links(
            *(narrowed(member) for member in network.links.values() if member.leader == link.name)
        ),
    )


def _attainable(trial: Trial) -> Iterator[Change]:
    def stretched(link: Dimension) -> Dimension:
        offers = (
            o._replace(tightest=min(o.tightest, o.attainable or math.inf)) for o in link.offers
        )
        return link._replace(offers=tuple(offers))

    change = Change(
        "hold processes to their attainable accuracy (accuracy: attainable)",
        {"accuracy": "attainable"},
        lambda network: network.with_links(*map(stretched, network.links.values())),
    )
    if trial.cures(change):
        yield change


def _more_risk(trial: Trial, chain: Requirement) -> Change | None:
    stated = trial.network.problem.chains[chain.name]
    least = 100 * risk_of_t(chain.stated_t or 3.0)
    if stated.method == "root-sum":
        return None
    most = min(max(_MOST_RISK, 2 * least), 50)
    risks = [risk for risk in _RISKS if least <= float(risk[:-1]) <= most]

    def at(index: int) -> Change:
        risk, how = risks[index], "" if chain.t else ", adding it statistically"
        keys = {"method": "statistical", "risk": risk, "t": None}
        at_risk = stated.model_copy(update=keys | {"cpk": None})
        t, _, promise = target_of(at_risk, trial.network.problem, one_limit=False)
        eased = chain._replace(t=t and t * stated.inflation, promise=promise)
        return Change(
            f"accept {risk[:-1]} % risk on {chain.name}{how}",
            {f"chains.{chain.name}.{key}": value for key, value in keys.items()},
            lambda network: network.with_chains(eased),
        )

    found = trial.mildest(at, len(risks) - 1) if risks else None
    return found[1] if found else None


def _new_nominals(trial: Trial) -> Iterator[Change]:
    """New nominals that cure the clash. A bought part gets one only if no made part will do."""
    network = trial.network
    names = movable_links(network, [*trial.core.links, *sorted(trial.local.links)])
    bought = [name for name in names if is_plainly_bought(network, network.links[name])]
    for group in ([name for name in names if name not in bought], bought):
        changes = (_curing_nominal(trial, name) for name in group[:_MOST_TRIED])
        if cures := [change for change in changes if change]:
            yield from cures
            return


def _curing_nominal(trial: Trial, name: str) -> Change | None:
    """Find a nominal that cures the clash: the cheapest one, or else the one that centres it."""
    for find_sizes in (_cheapest_sizes, tightest_sizes):
        change = _new_nominal(trial, name, find_sizes)
        if change and trial.cures(change):
            return change
    return None


def _cheapest_sizes(network: Network, clock: Clock) -> Sizes:
    """Solve a clash's own chains. Only a one-sided field puts the best nominal off centre."""
    is_one_sided = any(not (link.fixed or link.is_symmetric) for link in network.links.values())
    if is_one_sided:
        with suppress(InputError):  # with a nominal open, nothing may limit some tolerance
            verdict = PIPELINE.allocate(network, replace(clock.quiet(), effort="quick")).verdict
            if verdict is not None:
                return verdict.sizes
    return tightest_sizes(network, clock)


def _centred_and_widened(trial: Trial) -> Iterator[Change]:
    """For a chain that is both too wide and off centre: a new nominal, and the rest by widening."""
    chains = trial.own_chains
    if len(trial.core.chains) != 1 or not chains or None in (chains[0].min, chains[0].max):
        return
    if len(chains[0].terms) == 1:  # the size is the requirement, so widening alone says it all
        return
    names = movable_links(trial.network, (name for name, xi in chains[0].terms.items() if xi))
    if not names or is_plainly_bought(trial.network, trial.network.links[names[0]]):
        return
    # Limits that are wide enough on both sides show where the nominal centres the chain.
    roomy = _widened(chains, ["min", "max", "tolerance"], _ROOMY * chains[0].allowed_spread)
    moved = _new_nominal(Trial(roomy.apply(trial.network), trial.core, trial.clock), names[0])
    if moved is None or trial.cures(moved):
        return
    centred = Trial(moved.apply(trial.network), trial.core, trial.clock)
    if wider := widening(centred, chains):
        yield Change(
            f"{moved.text}, and {wider.text}",
            moved.keys | wider.keys,
            lambda network: wider.apply(moved.apply(network)),
        )


def _new_nominal(
    trial: Trial, name: str, find_sizes: Callable[[Network, Clock], Sizes] = tightest_sizes
) -> Change | None:
    """The nominal that best places the clash's chains, if it is another one that makes sense."""
    link, entry = trial.network.links[name], trial.network.problem.links[name]
    opened = with_open_nominals(trial.local, [name])
    nominal, upper, lower, _ = find_sizes(opened, trial.clock)[name]
    if nominal is None or link.nominal is None or nominal * link.nominal <= 0:
        return None
    if math.isclose(nominal, link.nominal):
        return None
    if entry.expansion and abs(nominal / link.nominal - 1) > 0.25:
        return None  # it would cure its growth only by being another part
    size = write_size(nominal, upper, lower) if link.fixed else number(nominal)
    return Change(
        f"make {name} {size} (its nominal is now {number(link.nominal)})",
        keys_for_nominal(link, nominal),
        lambda network: network.with_links(link._replace(nominal=nominal)),
    )


def finer_rounding(trial: Trial) -> Iterator[Change]:
    """The coarsest resolution that cures; and dropping `grades`, alone or with it."""
    network = trial.network
    graded = [name for name, link in network.links.items() if link.widths is not None]
    finer = [clean(network.resolution / by) for by in (2, 10, 100, math.inf) if network.resolution]

    def change(resolution: float, any_width: bool) -> Change:
        texts, keys = [], dict[str, Any]()
        if resolution != network.resolution:
            words = f"round to {number(resolution)}" if resolution else "do not round"
            texts.append(f"{words} (resolution: {number(resolution)})")
            keys["resolution"] = resolution
        if any_width:
            texts.append("allow widths between the ISO grades (grades: false)")
            own = (name for name in graded if network.problem.links[name].grades)
            keys |= {"grades": False} | {f"links.{name}.grades": None for name in own}
        return Change(
            listing(texts),
            keys,
            lambda other: replace(other.unrounded() if any_width else other, resolution=resolution),
        )

    changes = [change(resolution, False) for resolution in finer]
    changes += [change(resolution, True) for resolution in [network.resolution, *finer] if graded]
    if found := next(filter(trial.cures, changes), None):
        yield found
