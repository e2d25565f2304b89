"""Resolve chains: turn equations into coefficients of links, and limits and risks into numbers."""

import math
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from tolopt.resolve.forms import Form, collect_terms
from tolopt.resolve.functions import list_names_in, list_nonlinear_names
from tolopt.resolve.network import Promise, ResolvedChain
from tolopt.resolve.radial import compute_radial_t
from tolopt.resolve.tangents import compute_tangent
from tolopt.resolve.units import look_up_general_deviations, read_drawing_size
from tolopt.schema.chains import Chain, Limits, Stacking
from tolopt.schema.equations import Node, parse_equation
from tolopt.schema.problem import Problem, Settings
from tolopt.schema.values import (
    convert_risk_to_share,
    convert_risk_to_t,
    convert_t_to_risk,
    is_in_ppm,
)
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import (
    drop_float_error,
    format_number,
    format_percent,
    join_names,
    quote_value,
    suggest_name,
)

_CONSTANTS = {"pi": math.pi, "π": math.pi}
USUAL_T, USUAL_RISK = 3.0, "0.27%"
# A risk in % comes from the normal law, which few sums follow exactly. Up to this many times that
# risk still counts as meeting it.
PERCENT_SLACK = 1.12


class Target(NamedTuple):
    """How strictly a statistical chain is judged. All three fields are None in the worst case."""

    t: float | None = None
    """How many standard deviations each way must lie within the limits."""
    words: str | None = None
    """The target as the user would say it, unless that follows from t."""
    promise: Promise | None = None
    """The true share of rejects that is allowed, if a risk applies."""


def resolve_chains(
    problem: Problem, nominals: Mapping[str, float | None], faults: Faults
) -> dict[str, ResolvedChain]:
    """Resolve the problem's chains. One that cannot be read is left out and added to `faults`.

    Nonlinear chains are linearised at `nominals`.
    """
    forms = _collect_forms(problem, faults)
    resolved = {}
    for name, chain in problem.chains.items():
        try:
            least, most = read_chain_limits(chain, problem)
            if name not in forms:
                continue
            form = forms[name]
            function = form.tree() if form.curved else None
            if function is None:
                constant, terms = form.constant, form.terms
            else:
                constant, terms = _linearise_at_nominals(function, nominals)
        except InputError as error:
            faults.keep(error, "chains", name)
            continue
        if chain.loss and function is not None:
            message = "the variance of a nonlinear chain is not modelled. Write it as a linear one."
            faults.add(message, "chains", name, "loss")
        one_limit = (least is None) != (most is None) and chain.tolerance is None
        t, goal, promise = resolve_chain_target(chain, problem, one_limit=one_limit)
        resolved[name] = ResolvedChain(
            name=name,
            equation=chain.equation or write_terms(chain.terms or {}),
            terms=terms,
            constant=constant,
            function=function,
            min=least,
            max=most,
            tolerance=chain.tolerance,
            t=t and t * chain.inflation,
            cost_per_unit=chain.cost_per_unit,
            aim=chain.aim,
            exact=chain.exact and function is not None,
            inflation=chain.inflation if t else 1.0,
            goal=goal,
            loss=chain.loss,
            promise=promise,
            radial=chain.radial,
        )
    return resolved


def read_chain_limits(chain: Limits, settings: Settings) -> tuple[float | None, float | None]:
    """Return a chain's `min` and `max`, whether they are written as such or as a `dim`.

    Raise an `InputError` if the `dim` does not give two limits.
    """
    if chain.dim is None:
        return chain.min, chain.max
    written = read_drawing_size(chain.dim, settings.unit)
    nominal, deviations = written.nominal, written.deviations
    if nominal is not None and deviations is None and settings.general_tolerance:
        deviations = look_up_general_deviations(nominal, settings)
    if nominal is None or deviations is None:
        raise make_refusal(
            f"{quote_value(chain.dim)} does not give two limits. Write a nominal with its "
            "deviations, or set `general_tolerance`.",
            "dim",
        )
    return drop_float_error(nominal + deviations[1], nominal), drop_float_error(
        nominal + deviations[0], nominal
    )


def resolve_chain_target(chain: Chain, settings: Stacking, *, one_limit: bool) -> Target:
    """Work out how strictly a chain is judged, from its own keys or else from the file's.

    `one_limit` says that the chain has only a `min` or only a `max`. The t that is returned does
    not yet include the chain's `inflation`.
    """
    if chain.method == "root-sum":
        return Target(USUAL_T, "plain root sum")
    if (chain.method or settings.method) != "statistical":
        return Target()
    stated = chain if chain.risk or chain.t else settings
    if chain.radial:
        target = _find_radial_target(stated)
    elif chain.cpk:
        target = Target(3 * chain.cpk, f"Cpk {format_number(chain.cpk)}")
    elif stated.risk:
        t, share = (
            convert_risk_to_t(stated.risk, one_limit=one_limit),
            convert_risk_to_share(stated.risk),
        )
        if is_in_ppm(stated.risk):
            target = Target(t, stated.risk, Promise(share, with_formula=False))
        else:
            target = Target(t, None, Promise(PERCENT_SLACK * share, with_formula=True))
    else:
        target = Target(stated.t or USUAL_T)
    if chain.inflation == 1:
        return target
    words = target.words or f"{format_percent(convert_t_to_risk(target.t or USUAL_T))} risk"
    return target._replace(words=f"{words}, inflated ×{format_number(chain.inflation)}")


def _find_radial_target(stated: Stacking) -> Target:
    """Return the target of a radial chain, which is judged by the share of sums beyond a circle."""
    if stated.t:
        return Target(stated.t, f"t = {format_number(stated.t, 4)}")
    risk = stated.risk or USUAL_RISK
    share = convert_risk_to_share(risk)
    words = risk if is_in_ppm(risk) else f"{format_percent(share)} risk"
    return Target(compute_radial_t(share), words, Promise(share, with_formula=False))


def write_terms(terms: Mapping[str, float], digits: int = 6) -> str:
    """Write coefficients as an equation, such as `A - 0.5*B`."""
    parts = []
    for name, weight in terms.items():
        sign = "- " if weight < 0 else "+ "
        term = name if abs(weight) == 1 else f"{format_number(abs(weight), digits)}*{name}"
        parts.append(sign + term)
    text = " ".join(parts)
    return text[2:] if text.startswith("+") else "-" + text[2:]


def _collect_forms(problem: Problem, faults: Faults) -> dict[str, Form]:
    """Return the form of each chain that has no fault, over links alone.

    An equation may name other chains, which are written out in it.
    """
    forms: dict[str, Form] = {}
    trees: dict[str, Node] = {}
    for name, chain in problem.chains.items():
        if chain.terms and chain.terms.keys() <= problem.links.keys():
            forms[name] = Form(0.0, dict(chain.terms))
            continue
        tree = _parse_chain(name, chain, problem, faults)
        if tree is not None:
            trees[name] = tree

    def list_inner_chains(tree: Node) -> list[str]:
        names = list_names_in(tree)
        return [name for name in names if name not in problem.links and name in problem.chains]

    def get_form(name: str) -> Form:
        if name in problem.links:
            return Form(0.0, {name: 1.0})
        return forms[name] if name in forms else Form(_CONSTANTS[name], {})

    needs = {name: list_inner_chains(tree) for name, tree in trees.items()}
    term_count = 0
    for name in _sort_inner_first(needs, faults):
        if name not in trees or not all(inner in forms for inner in needs[name]):
            continue
        term_count += sum(len(forms[inner].terms) for inner in needs[name])
        if term_count > limits.TERMS:
            message = f"written out, the chains have more than {limits.TERMS} terms. Split them."
            raise make_refusal(message, "chains", name)
        with faults.at("chains", name, "equation"):
            form = collect_terms(trees[name], get_form)
            # A link that cancels out stays in the chain, with the coefficient 0.
            named_here = (link for link in list_names_in(trees[name]) if link in problem.links)
            zeros = {} if form.curved else dict.fromkeys(named_here, 0.0)
            forms[name] = form._replace(terms=zeros | form.terms)
    return forms


def _parse_chain(name: str, chain: Chain, problem: Problem, faults: Faults) -> Node | None:
    """Return the tree of a chain's equation, or add to `faults` and return None."""
    key = "terms" if chain.terms else "equation"
    if chain.terms:
        parts = tuple(Node("name", name=term) for term in chain.terms)
        tree = Node("sum", parts, weights=tuple(chain.terms.values()))
    else:
        try:
            tree = parse_equation(chain.equation or "")
        except InputError as error:
            faults.keep(error, "chains", name, key)
            return None
    known = (problem.links, problem.chains, _CONSTANTS)
    unknown = [term for term in list_names_in(tree) if not any(term in names for names in known)]
    for term in unknown:
        advice = _advise_on_unknown_name(term, chain, problem) if faults.worth_advice else ""
        faults.add(f"there is no link or chain {quote_value(term)}.{advice}", "chains", name, key)
    return None if unknown else tree


def _advise_on_unknown_name(term: str, chain: Chain, problem: Problem) -> str:
    """Return a sentence on how to mend an equation that has this unknown name in it."""
    for link in problem.links:
        if term in link and link in (chain.equation or "") and not link.isidentifier():
            return f" Write the name {quote_value(link)} in backticks, or use `terms`."
    return suggest_name(term, [*problem.links, *problem.chains]) or " Add it under `links`."


def _sort_inner_first(needs: dict[str, list[str]], faults: Faults) -> Iterator[str]:
    """Order the chains so that each comes after those that it uses.

    Chains that use each other in a circle are added to `faults`, and what they use is ignored.
    """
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


def _linearise_at_nominals(
    function: Node, nominals: Mapping[str, float | None]
) -> tuple[float, dict[str, float]]:
    """Return the constant and coefficients of a function linearised at the nominals.

    The fields are not known yet, but this is good enough to estimate solved nominals by. Raise an
    `InputError` if a link inside a nonlinear part has no nominal.
    """
    if missing := [name for name in list_nonlinear_names(function) if nominals[name] is None]:
        raise make_refusal(
            f"a link inside a nonlinear part needs a nominal. Give {join_names(missing)} one; "
            "`placement: free` then still lets the field move."
        )
    return compute_tangent(
        function, {name: nominals[name] or 0.0 for name in list_names_in(function)}
    )
