"""Resolves chains: equations become coefficients over links, and limits become numbers."""

import math
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from tolopt.resolve.forms import Form, collect
from tolopt.resolve.functions import curved_names, names_in
from tolopt.resolve.network import Promise, Requirement
from tolopt.resolve.radial import radial_t
from tolopt.resolve.tangents import tangent
from tolopt.resolve.units import general_deviations, look_up
from tolopt.schema.chains import Chain, Limits, Stacking
from tolopt.schema.equations import Node, parse
from tolopt.schema.problem import Problem, Settings
from tolopt.schema.values import is_in_ppm, risk_of_t, share_at_risk, t_of_risk
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import clean, did_you_mean, listing, number, percent, quoted

_CONSTANTS = {"pi": math.pi, "π": math.pi}
USUAL_T, USUAL_RISK = 3.0, "0.27%"
# A risk in % comes from the normal law, which few sums follow exactly. Up to this many times that
# risk still counts as meeting it.
PERCENT_SLACK = 1.12


class Target(NamedTuple):
    """How strictly a chain is judged. All three are None in the worst case."""

    t: float | None = None
    words: str | None = None
    """The target as the user would say it, unless that follows from t."""
    promise: Promise | None = None


def resolve_chains(
    problem: Problem, nominals: Mapping[str, float | None], faults: Faults
) -> dict[str, Requirement]:
    forms = _forms(problem, faults)
    resolved = {}
    for name, chain in problem.chains.items():
        try:
            least, most = limits_of(chain, problem)
            if name not in forms:
                continue
            form = forms[name]
            function = form.tree() if form.curved else None
            constant, terms = form[:2] if function is None else _at_nominals(function, nominals)
        except InputError as error:
            faults.keep(error, "chains", name)
            continue
        if chain.loss and function is not None:
            message = "the variance of a nonlinear chain is not modelled. Write it as a linear one."
            faults.add(message, "chains", name, "loss")
        one_limit = (least is None) != (most is None) and chain.tolerance is None
        t, goal, promise = target_of(chain, problem, one_limit=one_limit)
        resolved[name] = Requirement(
            name,
            chain.equation or write_terms(chain.terms or {}),
            terms,
            constant,
            function,
            least,
            most,
            chain.tolerance,
            t and t * chain.inflation,
            chain.cost_per_unit,
            chain.aim,
            chain.exact and function is not None,
            inflation=chain.inflation if t else 1.0,
            goal=goal,
            loss=chain.loss,
            promise=promise,
            radial=chain.radial,
        )
    return resolved


def limits_of(chain: Limits, settings: Settings) -> tuple[float | None, float | None]:
    if chain.dim is None:
        return chain.min, chain.max
    written = look_up(chain.dim, settings.unit)
    nominal, deviations = written.nominal, written.deviations
    if nominal is not None and deviations is None and settings.general_tolerance:
        deviations = general_deviations(nominal, settings)
    if nominal is None or deviations is None:
        raise refusal(
            f"{quoted(chain.dim)} does not give two limits. Write a nominal with its deviations, "
            "or set `general_tolerance`.",
            "dim",
        )
    return clean(nominal + deviations[1], nominal), clean(nominal + deviations[0], nominal)


def target_of(chain: Chain, settings: Stacking, *, one_limit: bool) -> Target:
    """Work out a chain's target from its own keys, or else from the file's."""
    if chain.method == "root-sum":
        return Target(USUAL_T, "plain root sum")
    if (chain.method or settings.method) != "statistical":
        return Target()
    stated = chain if chain.risk or chain.t else settings
    if chain.radial:
        target = _radial_target(stated)
    elif chain.cpk:
        target = Target(3 * chain.cpk, f"Cpk {number(chain.cpk)}")
    elif stated.risk:
        t, share = t_of_risk(stated.risk, one_limit=one_limit), share_at_risk(stated.risk)
        if is_in_ppm(stated.risk):
            target = Target(t, stated.risk, Promise(share, with_formula=False))
        else:
            target = Target(t, None, Promise(PERCENT_SLACK * share, with_formula=True))
    else:
        target = Target(stated.t or USUAL_T)
    if chain.inflation == 1:
        return target
    words = target.words or f"{percent(risk_of_t(target.t or USUAL_T))} risk"
    return target._replace(words=f"{words}, inflated ×{number(chain.inflation)}")


def _radial_target(stated: Stacking) -> Target:
    """A radial chain has one limit, a circle, and is judged by the share of sums beyond it."""
    if stated.t:
        return Target(stated.t, f"t = {number(stated.t, 4)}")
    risk = stated.risk or USUAL_RISK
    share = share_at_risk(risk)
    words = risk if is_in_ppm(risk) else f"{percent(share)} risk"
    return Target(radial_t(share), words, Promise(share, with_formula=False))


def write_terms(terms: Mapping[str, float], digits: int = 6) -> str:
    parts = [
        ("- " if weight < 0 else "+ ")
        + (name if abs(weight) == 1 else f"{number(abs(weight), digits)}*{name}")
        for name, weight in terms.items()
    ]
    text = " ".join(parts)
    return text[2:] if text.startswith("+") else "-" + text[2:]


def _forms(problem: Problem, faults: Faults) -> dict[str, Form]:
    """Each sound chain over links alone, with the chains inside it written out."""
    forms: dict[str, Form] = {}
    trees: dict[str, Node] = {}
    for name, chain in problem.chains.items():
        if chain.terms and chain.terms.keys() <= problem.links.keys():
            forms[name] = Form(0.0, dict(chain.terms))
        elif (tree := _tree(name, chain, problem, faults)) is not None:
            trees[name] = tree

    def inner_chains(tree: Node) -> list[str]:
        return [n for n in names_in(tree) if n not in problem.links and n in problem.chains]

    def named(name: str) -> Form:
        if name in problem.links:
            return Form(0.0, {name: 1.0})
        return forms[name] if name in forms else Form(_CONSTANTS[name], {})

    needs = {name: inner_chains(tree) for name, tree in trees.items()}
    terms = 0
    for name in _inner_first(needs, faults):
        if name in trees and all(inner in forms for inner in needs[name]):
            terms += sum(len(forms[inner].terms) for inner in needs[name])
            if terms > limits.TERMS:
                message = (
                    f"written out, the chains have more than {limits.TERMS} terms. Split them."
                )
                raise refusal(message, "chains", name)
            with faults.at("chains", name, "equation"):
                form = collect(trees[name], named)
                # A link that cancels out stays in the chain, with the coefficient 0.
                named_here = (link for link in names_in(trees[name]) if link in problem.links)
                zeros = {} if form.curved else dict.fromkeys(named_here, 0.0)
                forms[name] = form._replace(terms=zeros | form.terms)
    return forms


def _tree(name: str, chain: Chain, problem: Problem, faults: Faults) -> Node | None:
    key = "terms" if chain.terms else "equation"
    if chain.terms:
        parts = tuple(Node("name", name=term) for term in chain.terms)
        tree = Node("sum", parts, weights=tuple(chain.terms.values()))
    else:
        try:
            tree = parse(chain.equation or "")
        except InputError as error:
            faults.keep(error, "chains", name, key)
            return None
    known = (problem.links, problem.chains, _CONSTANTS)
    unknown = [term for term in names_in(tree) if not any(term in names for names in known)]
    for term in unknown:
        advice = _advice(term, chain, problem) if faults.worth_advice else ""
        faults.add(f"there is no link or chain {quoted(term)}.{advice}", "chains", name, key)
    return None if unknown else tree


def _advice(term: str, chain: Chain, problem: Problem) -> str:
    for link in problem.links:
        if term in link and link in (chain.equation or "") and not link.isidentifier():
            return f" Write the name {quoted(link)} in backticks, or use `terms`."
    return did_you_mean(term, [*problem.links, *problem.chains]) or " Add it under `links`."


def _inner_first(needs: dict[str, list[str]], faults: Faults) -> Iterator[str]:
    """The chains, each after those it uses. Circles are reported and left out."""
    remaining = dict(needs)
    while True:
        try:
            return iter(list(TopologicalSorter(remaining).static_order()))
        except CycleError as error:
            circle = error.args[1][::-1]
        shown = " → ".join(circle if len(circle) <= 8 else [*circle[:7], "…"])
        message = f"these chains are circular: {shown}. Write one of them over links."
        faults.add(message, "chains", circle[0])
        if not faults.worth_advice:
            return iter(())
        for name in circle:
            remaining.pop(name, None)


def _at_nominals(
    function: Node, nominals: Mapping[str, float | None]
) -> tuple[float, dict[str, float]]:
    """Good enough to estimate solved nominals by. The fields are not known yet."""
    if missing := [name for name in curved_names(function) if nominals[name] is None]:
        raise refusal(
            f"a link inside a nonlinear part needs a nominal. Give {listing(missing)} one; "
            "`placement: free` then still lets the field move."
        )
    return tangent(function, {name: nominals[name] or 0.0 for name in names_in(function)})
