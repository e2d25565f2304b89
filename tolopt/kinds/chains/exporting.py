"""Builds the one Pyomo model that states a whole problem, for `pyomo_model` and `tolopt export`."""

from dataclasses import replace

from pyomo.core import ConcreteModel

from tolopt.resolve.assembly.counts import list_open_shims
from tolopt.resolve.assembly.expansion import expand_to_plain_network
from tolopt.resolve.bands import freeze_tables
from tolopt.resolve.network import Network
from tolopt.resolve.resolver import resolve
from tolopt.schema.problem import Problem
from tolopt.solver.allocation import has_nonlinear_chains, is_feasible
from tolopt.solver.model.algebra import build_exact_model
from tolopt.solver.nonlinear.stand_ins import substitute_stand_ins
from tolopt.solver.risk.search import has_risk_rules
from tolopt.solver.size_bands.scopes import generate_scopes
from tolopt.solver.stages import PIPELINE
from tolopt.util.budget import Clock

_SECONDS = 60  # for each solve that settles something that a single model cannot state


def build_pyomo_model(problem: Problem) -> ConcreteModel:
    """Build the model of a `chains` problem, complete with its objective.

    Some things cannot be stated in one model, so the problem is solved first. A shim then has the
    answer's number of sizes. Nonlinear chains, and those under a rule on risk, have linear
    stand-ins that match their true limits at the answer.
    """
    plain = _expand_with_best_shim_counts(resolve(problem))
    return build_exact_model(_choose_size_bands(_replace_hard_chains(plain)))


def _expand_with_best_shim_counts(stated: Network) -> Network:
    """Return the plain network. If a shim's number of sizes is open, solve first to choose it.

    If that finds no answer, each shim gets as many sizes as it may have.
    """
    if not list_open_shims(stated):
        return expand_to_plain_network(stated)
    expansion = PIPELINE.allocate(stated, Clock(_SECONDS)).expansion
    return expansion.network if expansion else expand_to_plain_network(stated)


def _replace_hard_chains(plain: Network) -> Network:
    """Return the network with its shop numbers, and with stand-ins for chains that need them."""
    is_shop = plain.problem.numbers == "shop"
    if not (is_shop or has_nonlinear_chains(plain) or has_risk_rules(plain)):
        return plain
    allocation = PIPELINE.allocate(plain, Clock(_SECONDS, effort="quick"))
    network = allocation.rounded or plain
    if allocation.verdict is None:
        return network
    return replace(network, chains=substitute_stand_ins(allocation.verdict).chains)


def _choose_size_bands(network: Network) -> Network:
    """Return the network with the first set of ISO size bands in which it has an answer."""
    first = None
    for scope in generate_scopes(network, Clock()):
        first = first or scope.network
        if scope.network is network or is_feasible(scope.network, Clock()):
            return scope.network
    return first or freeze_tables(network)
