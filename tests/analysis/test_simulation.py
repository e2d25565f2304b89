import math

import pytest

import tolopt

SAMPLES = 200_000


def simulated(links, chains, seed=1):
    return tolopt.check({"links": links, "chains": chains}, simulate=SAMPLES, seed=seed)


@pytest.mark.parametrize(
    ("law", "beyond"),
    [
        ("normal", math.erfc(1.5 / 2**0.5)),
        ("uniform", 0.5),
        ("triangular", 0.25),
        # Rayleigh with scale 0.5792, starting at −1.006: 1 − F(0.506) is the share above −0.5.
        (
            "rayleigh",
            1 - math.exp(-((0.506 / 0.5792) ** 2) / 2) + math.exp(-((1.506 / 0.5792) ** 2) / 2),
        ),
    ],
)
def test_share_outside_half_the_field(law, beyond):
    result = simulated(
        {"A": {"dim": "5 ±1", "distribution": law}}, {"c": {"equation": "A", "dim": "5 ±0.5"}}
    )
    found = result.simulation.chains["c"]
    assert found.reject_rate == pytest.approx(beyond, abs=0.004)
    assert found.reject_interval[0] < found.reject_rate < found.reject_interval[1]


def test_joint_yield_knows_which_chains_share_links():
    links = {name: {"dim": "0 ±1", "distribution": "uniform"} for name in "AB"}
    a, b = ({"equation": name, "max": 0} for name in "AB")
    assert simulated(links, {"x": a, "y": a}).simulation.joint_yield == pytest.approx(
        0.5, abs=0.005
    )
    assert simulated(links, {"x": a, "y": b}).simulation.joint_yield == pytest.approx(
        0.25, abs=0.005
    )


def test_cpk_prediction_and_seed():
    links, chains = {"A": {"dim": "5 ±0.3"}}, {"c": {"equation": "A", "min": 4.6, "max": 5.2}}
    found = simulated(links, chains).simulation
    assert found.chains["c"].cpk == pytest.approx(2 / 3, rel=0.01)
    assert found.chains["c"].predicted == pytest.approx(0.02278, abs=1e-5)
    assert (
        found == simulated(links, chains).simulation != simulated(links, chains, seed=2).simulation
    )


@pytest.mark.parametrize(("law", "warned"), [("uniform", True), ("normal", False)])
def test_warns_when_few_uniform_links_reject_more_than_their_t_stands_for(law, warned):
    chains = {"c": {"equation": "A", "tolerance": 1, "method": "statistical", "t": 1.28}}
    result = tolopt.solve(
        {"links": {"A": {"distribution": law}}, "chains": chains}, simulate=SAMPLES
    )
    assert any("clearly above" in warning for warning in result.warnings) == warned


def test_samples_with_no_value_are_counted_as_rejects():
    links = {"A": {"dim": "0.5 ±1", "distribution": "uniform"}}
    found = simulated(links, {"c": {"equation": "sqrt(A)", "max": 9}}).simulation.chains["c"]
    assert found.undefined / SAMPLES == found.reject_rate == pytest.approx(0.25, abs=0.005)
