"""Resolves the keys of an assembly, and refuses by name what cannot be modelled truly."""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.resolve.features import AS_MADE, Closer, Factors, Features, Play
from tolopt.resolve.links import written_size
from tolopt.resolve.network import Network, Requirement, plain_chain
from tolopt.schema.assembly import Shim
from tolopt.schema.links import ROLES, Link
from tolopt.schema.problem import Problem
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import did_you_mean, listing, quoted

_KEYS = frozenset((*ROLES, "expansion"))


def is_assembly(problem: Problem) -> bool:
    keys = (link.model_fields_set for link in problem.links.values())
    return bool(problem.temperatures) or not all(map(_KEYS.isdisjoint, keys))


def role_of(link: Link) -> str | None:
    return next((key for key in ROLES if getattr(link, key) is not None), None)


def with_features(network: Network, firsts: Mapping[str, float]) -> Network:
    """A chain gets the links behind its play too, with the coefficient 0."""
    faults, plays = Faults(), dict[str, Play]()
    for name in network.links:
        with faults.at("links", name):
            if play := _play(network, name):
                plays[name] = play
    states = {AS_MADE: Factors()} | _states(network, faults)
    closers = _closers(network, firsts, faults)
    faults.raise_any()
    chains = []
    for name, chain in network.chains.items():
        moving = [link for link in chain.terms if link in plays]
        if moving or name in closers:
            with faults.at("chains", name):
                _check_chain(network, chain, moving, closers.get(name))
            behind = {other: 0.0 for link in moving for other in plays[link].weights}
            chains.append(chain._replace(terms=chain.terms | behind | chain.terms))
    faults.raise_any()
    clearances = _clearances(network)
    features = Features(plays, states, closers, frozenset(chain.name for chain in clearances))
    shims = (network.links[name]._replace(tables=None) for name in features.shims)
    # A zone about 0 has no size of its own to read an ISO grade at.
    zones = (
        link._replace(size=link.size or network.links[feature].size)
        for name, link in network.links.items()
        if (feature := network.problem.links[name].position_of)
    )
    return replace(
        network.with_chains(*chains, *clearances).with_links(*shims, *zones), features=features
    )


def _play(network: Network, name: str) -> Play | None:
    entry, link = network.problem.links[name], network.links[name]
    role = role_of(network.problem.links[link.leader])
    if link.leader != name and role and not (role == "position_of" and entry.position_of):
        fix = "Add its own `position_of`" if role == "position_of" else "Write it out in full"
        raise refusal(f"{link.leader} has `{role}`, which is not passed on. {fix}.", "same_as")
    if entry.float_of:
        hole, fastener = (_feature(network, other, "float_of") for other in entry.float_of)
        if hole == fastener or _is_hole(network, hole) is False or _is_hole(network, fastener):
            raise refusal("name the hole first, and then the fastener in it.", "float_of")
        return Play({hole: 0.5, fastener: -0.5}, is_bonus=False, in_full=True)
    if (feature := entry.position_of or entry.shift_of) is None:
        return None
    key = "position_of" if entry.position_of else "shift_of"
    _feature(network, feature, key)
    if not link.is_symmetric or link.anchor:
        raise refusal(
            "a zone lies evenly about the true position. Write `tolerance`, its diameter."
        )
    if entry.position_of and condition_of(network, name) in (None, "rfs"):
        return None
    if (is_hole := _is_hole(network, feature)) is None:
        raise refusal(
            f"the bonus depends on whether {feature} is a hole or a pin. Give that link "
            "`surface: hole` or `surface: outer`.",
            key,
        )
    weight = 0.5 if is_hole != (condition_of(network, name) == "lmc") else -0.5
    # With no zone of its own, the bonus is all the tolerance that the position has.
    return Play({feature: weight}, is_bonus=True, in_full=link.worst_case or link.written == 0)


def _feature(network: Network, name: str, key: str) -> str:
    if (link := network.links.get(name)) is None:
        advice = did_you_mean(name, network.links) or " Add it under `links`."
        raise refusal(f"there is no link {quoted(name)}.{advice}", key)
    if link.edge or role_of(network.problem.links[name]):
        raise refusal(f"{name} is not the size of a hole or a pin. Name that size.", key)
    if key == "float_of" and link.nominal is None and link.nominal_leader not in network.estimates:
        raise refusal(f"the float depends on the size of {name}. Give it a `nominal`.", key)
    return name


def _is_hole(network: Network, name: str) -> bool | None:
    """By its `surface`, or else by its ISO class."""
    for own in (name, network.links[name].leader):
        entry = network.problem.links[own]
        if entry.surface in ("hole", "outer"):
            return entry.surface == "hole"
        if iso_class := written_size(entry, network.problem.unit).iso_class:
            return iso_class[0].isupper()
    return None


def condition_of(network: Network, name: str) -> str | None:
    entries = network.problem.links
    return entries[name].at or entries[network.links[name].leader].at


def expansion_of(network: Network, name: str) -> float | None:
    own, leader = (network.problem.links[n].expansion for n in (name, network.links[name].leader))
    return leader if own is None else own


def _states(network: Network, faults: Faults) -> dict[str, Factors]:
    states = {}
    for state, given in network.problem.temperatures.items():
        by_link = given if isinstance(given, dict) else {"all": given}
        if state == AS_MADE:
            faults.add("this state is always judged. Remove or rename it.", "temperatures", state)
        for name in by_link.keys() - network.links.keys() - {"all"}:
            advice = did_you_mean(name, [*network.links, "all"]) or " Name a link, or `all`."
            faults.add(f"there is no link {quoted(name)}.{advice}", "temperatures", state, name)
        factors = {}
        for name, link in network.links.items():
            named = link.leader if link.edge and name not in by_link else name
            rise = by_link.get(named, by_link.get("all", 20.0)) - 20
            if (expansion := expansion_of(network, name)) is None and name in by_link:
                message = "this link has no `expansion`, so its temperature does nothing. Add it."
                faults.add(message, "temperatures", state, name)
            if expansion and rise:
                factors[name] = 1 + expansion * rise
        states[state] = factors
    return states


def _closers(network: Network, firsts: Mapping[str, float], faults: Faults) -> dict[str, Closer]:
    closers: dict[str, Closer] = {}
    for name, entry in network.problem.links.items():
        if (how := entry.shim or entry.fitted) is None:
            continue
        place = ("links", name, "shim" if entry.shim else "fitted")
        chains = [
            n for n, c in network.chains.items() if c.terms.get(name, 0) or _in_curve(c, name)
        ]
        if len(chains) != 1:
            faults.add(
                f"its size differs from one assembly to the next, which is modelled for one chain "
                f"only, but it is in {listing(chains)}. Keep it in one."
                if chains
                else "it closes no chain. Put it in one with a `min` and a `max`.",
                *place,
            )
        elif chains[0] in closers:
            other = closers[chains[0]].link
            faults.add(f"{chains[0]} is already closed by {other}. Keep one of them.", *place)
        else:
            grows = bool(entry.shim or _is_hole(network, name))
            raises = grows == (network.chains[chains[0]].terms[name] > 0)
            closers[chains[0]] = Closer(name, how, raises, firsts.get(name))
    return closers


def _in_curve(chain: Requirement, name: str) -> bool:
    return chain.function is not None and name in chain.terms


def _check_chain(
    network: Network, chain: Requirement, moving: list[str], closer: Closer | None
) -> None:
    entries = network.problem.links
    if chain.function is not None:
        name = closer.link if closer else moving[0]
        key = "at" if entries[name].position_of else role_of(entries[name])
        raise refusal(
            f"{name} has `{key}`, which is not modelled in a nonlinear chain. Write the equation "
            "with constant coefficients.",
            "equation",
        )
    loose = [name for name in moving if not entries[name].position_of]
    if loose and (closer or chain.loss):
        why = f"after {closer.link} is sized" if closer else "so `loss` has no variance to go by"
        raise refusal(f"{loose[0]} can move anywhere in its play, {why}. Take one of them out.")
    if closer is None:
        return
    if chain.min is None or chain.max is None:
        raise refusal(f"{closer.link} is sized to put this chain between two limits. Give both.")
    for key in ("tolerance", "cost_per_unit", "loss", "aim"):
        if getattr(chain, key) or (key == "tolerance" and chain.tolerance == 0):
            raise refusal(
                f"this is not modelled for a chain that {closer.link} closes. Remove it.", key
            )


def can_be_closed(network: Network, chain: Requirement, name: str) -> bool:
    """Whether this link could be made a shim without a refusal."""
    link, entries, features = network.links[name], network.problem.links, network.features
    if role_of(entries[name]) or link.leader != name or link.free or link.measured:
        return False
    if not chain.terms[name] or (features and chain.name in features.closers):
        return False
    others = (other for other in network.chains.values() if other.name != chain.name)
    named = (
        n
        for e in entries.values()
        for n in (e.same_as, e.position_of, e.shift_of, *(e.float_of or ()))
    )
    if any(name in other.terms for other in others) or name in named:
        return False
    moving = [other for other in chain.terms if features and other in features.plays]
    try:
        _check_chain(network, chain, moving, Closer(name, Shim(), raises=True))
    except InputError:
        return False
    return True


def _clearances(network: Network) -> list[Requirement]:
    pairs = dict.fromkeys(entry.float_of for entry in network.problem.links.values())
    return [
        plain_chain(
            unused(f"clearance of {fastener} in {hole}", network.chains),
            {hole: 1.0, fastener: -1.0},
        )._replace(equation=f"{hole} - {fastener}", min=0.0, aim="none")
        for hole, fastener in filter(None, pairs)
    ]


def unused(name: str, taken: Mapping[str, object]) -> str:
    while name in taken:
        name += "'"
    return name
