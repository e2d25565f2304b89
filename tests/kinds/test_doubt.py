"""Expected values are closed forms for costs b/T under one chain, where T grows as sqrt(b)."""

import itertools
import math

import pytest

import tolopt
from tolopt.reports.headlines import summarise_result


def two_links(first):
    links = {"A": {"process": first}, "B": {"process": {"cost": {"b": 0.1}}}}
    chains = {"gap": {"equation": "A + B", "tolerance": 0.2}}
    return {"resolution": 0, "links": links, "chains": chains}


def test_the_tolerances_move_and_the_loss_is_that_of_the_worst_corner():
    result = tolopt.solve(two_links({"cost": {"b": 0.9}}), doubt=0.3)
    corners = [(0.9 * f, 0.1 * g) for f, g in itertools.product((0.7, 1.3), repeat=2)]
    widths = [0.2 * math.sqrt(a) / (math.sqrt(a) + math.sqrt(b)) for a, b in corners]
    losses = [a / 0.15 + b / 0.05 - (math.sqrt(a) + math.sqrt(b)) ** 2 / 0.2 for a, b in corners]
    assert result.doubt.tolerances["A"] == pytest.approx((min(widths), max(widths)), rel=1e-4)
    assert result.doubt.loss == pytest.approx(max(losses), rel=1e-4)
    assert result.doubt.loss_bound == pytest.approx(0.6 * 8, rel=1e-5)
    assert "not a proof" in summarise_result(result)
    assert result.model_copy(update={"doubt": None}) == tolopt.solve(
        two_links({"cost": {"b": 0.9}})
    )


@pytest.mark.parametrize(("flat", "stands"), [(9.0, False), (30.0, True)])
def test_the_price_at_which_a_choice_flips(flat, stands):
    """The rival holds 0.1 at a flat cost, which leaves B a cost of 1."""
    rival = {"name": "rival", "cost": flat, "tightest": 0.1, "loosest": 0.1}
    result = tolopt.solve(two_links([{"name": "own", "cost": {"b": 0.9}}, rival]), doubt=0.3)
    flip = (math.sqrt(0.2 * (flat + 1)) - math.sqrt(0.1)) ** 2 / 0.9
    choice = result.doubt.choices["A"]
    assert (choice.process, choice.rival, choice.stands) == ("own", "rival", stands)
    assert choice.flips_at == pytest.approx(flip, rel=0.01)


def test_a_process_that_cannot_do_the_work_is_no_rival():
    coarse = {"name": "coarse", "cost": 0.1, "tightest": 0.5, "loosest": 1}
    result = tolopt.solve(two_links([{"name": "own", "cost": {"b": 0.9}}, coarse]), doubt=0.3)
    assert result.doubt.choices["A"].model_dump() == {
        "process": "own",
        "stands": True,
        "rival": None,
        "flips_at": None,
    }


def test_a_planner_s_choices_are_doubted_at_solved_sizes():
    problem = tolopt.load("models/coated_shaft.yaml", changes={"numbers": "fine"})
    doubt = tolopt.solve(problem, doubt=0.2).doubt
    assert doubt.complete and doubt.choices["base"].flips_at > 1
    assert 0 <= doubt.loss <= doubt.loss_bound


@pytest.mark.parametrize("doubt", [-0.1, 1, 30, "30%"])
def test_a_doubt_that_is_no_share_is_refused(doubt):
    with pytest.raises(tolopt.InputError, match="doubt"):
        tolopt.solve("examples/gap.yaml", doubt=doubt)


def test_the_headline_says_when_costs_are_built_in():
    assert "built-in estimates" in summarise_result(tolopt.solve("models/case_hardened_shaft.yaml"))
    assert "estimates" not in summarise_result(tolopt.solve("examples/gap.yaml"))
