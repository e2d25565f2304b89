"""Each stage can be run alone, with a stand-in for the stages after it."""

import pytest

import tolopt
from tolopt.resolve.resolver import resolve
from tolopt.solver import stages
from tolopt.solver.allocation import Allocation, has_nonlinear_chains
from tolopt.solver.stage import Pipeline, Stage
from tolopt.util.budget import Clock

LINK = {"nominal": 10, "process": {"cost": {"b": 1}, "loosest": 1}}
CHAIN = {"equation": "a + b", "min": 19.8, "max": 20.2}
PLAIN = {"links": {"a": LINK, "b": LINK}, "chains": {"c": CHAIN}}
SHIM = {"dim": "±0.01", "shim": {"sizes": [9.9, 10, 10.1]}}
AT_RISK = {"method": "statistical", "risk": "100 ppm"}
HARD = {
    stages.ASSEMBLY: PLAIN | {"links": {"a": LINK, "b": SHIM}},
    stages.SHOP_NUMBERS: PLAIN | {"numbers": "shop"},
    stages.RISK: PLAIN | {"chains": {"c": CHAIN | AT_RISK}},
    stages.NONLINEAR: PLAIN | {"chains": {"c": {"equation": "a*b", "min": 98, "max": 102}}},
}


def network_of(data):
    return resolve(tolopt.load(data))


@pytest.mark.parametrize("stage", HARD, ids=lambda stage: stage.name)
def test_a_stage_applies_to_its_own_difficulty_alone(stage):
    applying = [each for each in stages.PIPELINE.stages if each.applies(network_of(HARD[stage]))]
    assert applying == [stage, stages.LINEAR]


@pytest.mark.parametrize(
    ("stage", "is_simpler"),
    [
        (stages.ASSEMBLY, lambda network: network.features is None),
        (stages.SHOP_NUMBERS, lambda network: all(x.numbers for x in network.links.values())),
        (stages.RISK, lambda network: not stages.RISK.applies(network)),
        (stages.NONLINEAR, lambda network: not has_nonlinear_chains(network)),
    ],
)
def test_a_stage_hands_on_only_networks_without_its_difficulty(stage, is_simpler):
    handed_on = []

    def record(network, clock, later):
        handed_on.append(network)
        return stages.LINEAR.allocate(network, clock, later)

    pipeline = Pipeline((stage, Stage("record", lambda _: True, record)))
    assert pipeline.allocate(network_of(HARD[stage]), Clock()).ending == "solved"
    assert handed_on and all(map(is_simpler, handed_on))


def test_a_strict_pipeline_tries_no_finer_numbers():
    tried = []

    def fail(network, clock, later):
        tried.append(network)
        return Allocation("infeasible")

    pipeline = Pipeline((stages.SHOP_NUMBERS, Stage("fail", lambda _: True, fail)))
    pipeline.strict().allocate(network_of(HARD[stages.SHOP_NUMBERS]), Clock())
    assert len(tried) == 1
    pipeline.allocate(network_of(HARD[stages.SHOP_NUMBERS]), Clock())
    assert tried[-1].links["a"].numbers is None
