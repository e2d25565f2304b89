"""Read the keys of an assembly into its features, and refuse what cannot be modelled truly."""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.resolve.features import AS_MADE, Closer, Factors, Features, Play
from tolopt.resolve.links import read_written_size
from tolopt.resolve.network import Network, ResolvedChain, make_plain_chain
from tolopt.schema.assembly import Shim
from tolopt.schema.links import ROLES, Link
from tolopt.schema.problem import Problem
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import join_names, quote_value, suggest_name

_KEYS = frozenset((*ROLES, "expansion"))


def is_assembly(problem: Problem) -> bool:
    """Return whether the problem has temperatures, or a link with one of an assembly's keys."""
    keys = (link.model_fields_set for link in problem.links.values())
    return bool(problem.temperatures) or not all(map(_KEYS.isdisjoint, keys))


def _get_role(link: Link) -> str | None:
    """Return the key that gives a link a role in an assembly, such as `shim`, or None."""
    return next((key for key in ROLES if getattr(link, key) is not None), None)


def add_features(network: Network, thinnest_shims: Mapping[str, float]) -> Network:
    """Return the network with the features that its problem describes.

    `thinnest_shims` gives the thinnest size of each shim that must keep its written nominal. Raise
    an `InputError` that lists whatever cannot be modelled.
    """
    faults, plays = Faults(), dict[str, Play]()
    for name in network.links:
        with faults.at("links", name):
            if play := _read_play(network, name):
                plays[name] = play
    states = {AS_MADE: Factors()} | _read_states(network, faults)
    closers = _read_closers(network, thinnest_shims, faults)
    faults.raise_any()

    chains = []
    for name, chain in network.chains.items():
        moving = [link for link in chain.terms if link in plays]
        if moving or name in closers:
            with faults.at("chains", name):
                _check_chain(network, chain, moving, closers.get(name))
            # The links that give the play join the chain last, with the coefficient 0.
            giving_play = {other: 0.0 for link in moving for other in plays[link].weights}
            chains.append(chain._replace(terms=chain.terms | giving_play | chain.terms))
    faults.raise_any()

    clearances = _build_clearance_chains(network)
    features = Features(
        plays=plays,
        states=states,
        closers=closers,
        clearances=frozenset(chain.name for chain in clearances),
    )
    links = [network.links[name]._replace(tables=None) for name in features.shims]
    for name, link in network.links.items():
        if feature := network.problem.links[name].position_of:
            # A zone about 0 has no size of its own to read an ISO grade at.
            links.append(link._replace(size=link.size or network.links[feature].size))
    return replace(network.with_chains(*chains, *clearances).with_links(*links), features=features)


def _read_play(network: Network, name: str) -> Play | None:
    """Return the play of a float, a datum shift or a position with a bonus; otherwise None.

    Raise an `InputError` if the link's keys do not describe one properly.
    """
    entry, link = network.problem.links[name], network.links[name]
    role = _get_role(network.problem.links[link.leader])
    if link.leader != name and role and not (role == "position_of" and entry.position_of):
        fix = "Add its own `position_of`" if role == "position_of" else "Write it out in full"
        raise make_refusal(f"{link.leader} has `{role}`, which is not passed on. {fix}.", "same_as")
    if entry.float_of:
        hole, fastener = (_check_feature(network, other, "float_of") for other in entry.float_of)
        if hole == fastener or _is_hole(network, hole) is False or _is_hole(network, fastener):
            raise make_refusal("name the hole first, and then the fastener in it.", "float_of")
        return Play({hole: 0.5, fastener: -0.5}, is_bonus=False, in_full=True)
    feature = entry.position_of or entry.shift_of
    if feature is None:
        return None
    key = "position_of" if entry.position_of else "shift_of"
    _check_feature(network, feature, key)
    if not link.is_symmetric or link.anchor:
        raise make_refusal(
            "a zone lies evenly about the true position. Write `tolerance`, its diameter."
        )
    if entry.position_of and get_material_condition(network, name) in (None, "rfs"):
        return None
    is_hole = _is_hole(network, feature)
    if is_hole is None:
        raise make_refusal(
            f"the bonus depends on whether {feature} is a hole or a pin. Give that link "
            "`surface: hole` or `surface: outer`.",
            key,
        )
    grows_with_size = is_hole != (get_material_condition(network, name) == "lmc")
    weight = 0.5 if grows_with_size else -0.5
    # With no zone of its own, the bonus is all the tolerance that the position has.
    return Play({feature: weight}, is_bonus=True, in_full=link.worst_case or link.written == 0)


def _check_feature(network: Network, name: str, key: str) -> str:
    """Return the name given under `key`, having checked that it is the size of a hole or a pin."""
    link = network.links.get(name)
    if link is None:
        advice = suggest_name(name, network.links) or " Add it under `links`."
        raise make_refusal(f"there is no link {quote_value(name)}.{advice}", key)
    if link.edge or _get_role(network.problem.links[name]):
        raise make_refusal(f"{name} is not the size of a hole or a pin. Name that size.", key)
    if key == "float_of" and link.nominal is None and link.nominal_leader not in network.estimates:
        raise make_refusal(f"the float depends on the size of {name}. Give it a `nominal`.", key)
    return name


def _is_hole(network: Network, name: str) -> bool | None:
    """Return whether a link is a hole, by its `surface` or else its ISO class. None if unknown."""
    for source in (name, network.links[name].leader):
        entry = network.problem.links[source]
        if entry.surface in ("hole", "outer"):
            return entry.surface == "hole"
        if iso_class := read_written_size(entry, network.problem.unit).iso_class:
            return iso_class[0].isupper()
    return None


def get_material_condition(network: Network, name: str) -> str | None:
    """Return the link's `at`, or else its leader's: `mmc`, `lmc`, `rfs` or None."""
    entries = network.problem.links
    return entries[name].at or entries[network.links[name].leader].at


def get_thermal_expansion(network: Network, name: str) -> float | None:
    """Return the link's coefficient of thermal expansion, or else its leader's, or None."""
    entries = network.problem.links
    expansion = entries[name].expansion
    return entries[network.links[name].leader].expansion if expansion is None else expansion


def _read_states(network: Network, faults: Faults) -> dict[str, Factors]:
    """Return the growth factors of the links in each of the problem's temperature states."""
    states = {}
    for state, given in network.problem.temperatures.items():
        by_link = given if isinstance(given, dict) else {"all": given}
        if state == AS_MADE:
            faults.add("this state is always judged. Remove or rename it.", "temperatures", state)
        for name in by_link.keys() - network.links.keys() - {"all"}:
            advice = suggest_name(name, [*network.links, "all"]) or " Name a link, or `all`."
            faults.add(
                f"there is no link {quote_value(name)}.{advice}", "temperatures", state, name
            )
        factors = {}
        for name, link in network.links.items():
            named = link.leader if link.edge and name not in by_link else name
            rise = by_link.get(named, by_link.get("all", 20.0)) - 20
            expansion = get_thermal_expansion(network, name)
            if expansion is None and name in by_link:
                message = "this link has no `expansion`, so its temperature does nothing. Add it."
                faults.add(message, "temperatures", state, name)
            if expansion and rise:
                factors[name] = 1 + expansion * rise
        states[state] = factors
    return states


def _read_closers(
    network: Network, thinnest_shims: Mapping[str, float], faults: Faults
) -> dict[str, Closer]:
    """Return the shims and fitted links by the chain that each closes.

    Each must be in exactly one chain, and a chain may have only one. Otherwise a fault is added.
    """
    closers: dict[str, Closer] = {}
    for name, entry in network.problem.links.items():
        how = entry.shim or entry.fitted
        if how is None:
            continue
        path = ("links", name, "shim" if entry.shim else "fitted")
        chains = [
            chain_name
            for chain_name, chain in network.chains.items()
            if chain.terms.get(name, 0) or _is_in_nonlinear_chain(chain, name)
        ]
        if not chains:
            faults.add("it closes no chain. Put it in one with a `min` and a `max`.", *path)
        elif len(chains) > 1:
            faults.add(
                f"its size differs from one assembly to the next, which is modelled for one chain "
                f"only, but it is in {join_names(chains)}. Keep it in one.",
                *path,
            )
        elif chains[0] in closers:
            other = closers[chains[0]].link
            faults.add(f"{chains[0]} is already closed by {other}. Keep one of them.", *path)
        else:
            # A thicker shim is a larger size, and so is a hole from which more is taken.
            grows = bool(entry.shim or _is_hole(network, name))
            raises = grows == (network.chains[chains[0]].terms[name] > 0)
            closers[chains[0]] = Closer(name, how, raises=raises, first=thinnest_shims.get(name))
    return closers


def _is_in_nonlinear_chain(chain: ResolvedChain, name: str) -> bool:
    return chain.function is not None and name in chain.terms


def _check_chain(
    network: Network, chain: ResolvedChain, moving: list[str], closer: Closer | None
) -> None:
    """Raise an `InputError` if a chain cannot be modelled with its play or its closer.

    `moving` lists the chain's links that have play.
    """
    entries = network.problem.links
    if chain.function is not None:
        name = closer.link if closer else moving[0]
        key = "at" if entries[name].position_of else _get_role(entries[name])
        raise make_refusal(
            f"{name} has `{key}`, which is not modelled in a nonlinear chain. Write the equation "
            "with constant coefficients.",
            "equation",
        )
    loose = [name for name in moving if not entries[name].position_of]
    if loose and (closer or chain.loss):
        why = f"after {closer.link} is sized" if closer else "so `loss` has no variance to go by"
        raise make_refusal(
            f"{loose[0]} can move anywhere in its play, {why}. Take one of them out."
        )
    if closer is None:
        return
    if chain.min is None or chain.max is None:
        raise make_refusal(
            f"{closer.link} is sized to put this chain between two limits. Give both."
        )
    for key in ("tolerance", "cost_per_unit", "loss", "aim"):
        if getattr(chain, key) or (key == "tolerance" and chain.tolerance == 0):
            raise make_refusal(
                f"this is not modelled for a chain that {closer.link} closes. Remove it.", key
            )


def can_be_closed(network: Network, chain: ResolvedChain, name: str) -> bool:
    """Return whether this link could be made a shim that closes the chain, without a refusal."""
    link, entries, features = network.links[name], network.problem.links, network.features
    if _get_role(entries[name]) or link.leader != name or link.free or link.measured:
        return False
    if not chain.terms[name] or (features and chain.name in features.closers):
        return False
    others = (other for other in network.chains.values() if other.name != chain.name)
    if any(name in other.terms for other in others):
        return False
    for entry in entries.values():
        if name in (entry.same_as, entry.position_of, entry.shift_of, *(entry.float_of or ())):
            return False
    moving = [other for other in chain.terms if features and other in features.plays]
    try:
        _check_chain(network, chain, moving, Closer(name, Shim(), raises=True))
    except InputError:
        return False
    return True


def _build_clearance_chains(network: Network) -> list[ResolvedChain]:
    """Return a chain hole − fastener ≥ 0 for each pair that a float names."""
    pairs = dict.fromkeys(entry.float_of for entry in network.problem.links.values())
    chains = []
    for hole, fastener in filter(None, pairs):
        name = make_unique_name(f"clearance of {fastener} in {hole}", network.chains)
        chain = make_plain_chain(name, {hole: 1.0, fastener: -1.0})
        chains.append(chain._replace(equation=f"{hole} - {fastener}", min=0.0, aim="none"))
    return chains


def make_unique_name(name: str, taken: Mapping[str, object]) -> str:
    """Return the name, with as many primes added as it needs to differ from those taken."""
    while name in taken:
        name += "'"
    return name
