import pytest

import tolopt


def solved(link, limit=9, catalogue=None, **keys):
    problem = {
        "links": {"A": {"nominal": 25, **link}},
        "chains": {"c": {"equation": "A", "tolerance": limit}},
    }
    return tolopt.solve(tolopt.load(problem | keys, catalogue=catalogue))


@pytest.mark.parametrize(
    ("link", "tolerance"),
    [
        ({"process": "finish-grinding", "placement": "shaft"}, 0.033),  # outer, IT8
        ({"process": "Finish grinding", "placement": "hole"}, 0.021),  # hole, IT7
        ({"process": "rough-turning", "surface": "face"}, 0.52),  # IT14
        ({"process": "face/rough-turning"}, 0.52),
        ({"process": "fine-grinding"}, 0.009),  # IT5 alone, as ±0.0045
        ({"process": "hot-rolled-bar"}, 1.0),
    ],
)
def test_an_unconstrained_link_takes_the_loosest_economic_grade(link, tolerance):
    result = solved(link)
    assert (result.links["A"].tolerance, result.links["A"].at_limit) == (tolerance, "loosest")
    assert "relative estimates" in result.notes[0]


def test_attainable_accuracy_goes_finer_than_economic():
    link = {"process": "finish-turning", "placement": "shaft"}  # IT9 is 0.052, IT6 0.013
    assert solved(link, 0.02).status == "infeasible"
    assert solved(link, 0.02, accuracy="attainable").links["A"].tolerance == 0.02


def test_the_problem_overrides_the_shop_which_overrides_the_built_in():
    shop = {"processes": {"finish-turning": {"cost": 7, "loosest": 0.2}}}
    result = solved(
        {"process": "finish-turning"}, catalogue=shop, processes={"finish-turning": {"cost": 5}}
    )
    assert (result.cost, result.links["A"].tolerance, result.notes) == (5, 0.2, [])
    assert solved({"process": "finish-turning"}, 0.02, catalogue=shop).status == "infeasible"


def test_a_tighter_limit_moves_the_choice_to_a_finer_process():
    link = {"process": ["rough-turning", "finish-turning", "finish-grinding"]}
    chosen = [solved(link, limit).links["A"].process for limit in (0.3, 0.06, 0.02)]
    assert chosen == link["process"]
