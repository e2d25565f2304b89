import pytest

import tolopt

A = {"dim": "10 ±0.1"}


@pytest.mark.parametrize(
    ("links", "chains", "place", "words"),
    [
        ({"A": {"nomnal": 1}}, {}, "links.A.nomnal", "Did you mean 'nominal'"),
        ({"A": {"nominal": float("nan")}}, {}, "links.A.nominal", "finite"),
        ({"A": {"nominal": True}}, {}, "links.A.nominal", "expected a number"),
        ({"A": {"nominal": "40e8"}}, {}, "links.A.nominal", "is a fit"),
        ({"A": {"dim": 40e8}}, {}, "links.A.dim", "fit"),
        ({"A": {"nominal": 1, "upper": -0.1, "lower": 0.1}}, {}, "links.A", "below"),
        ({"A": {"nominal": 1, "upper": 0.1}}, {}, "links.A", "both"),
        ({"A": A | {"tolerance": 1}}, {}, "links.A", "one way"),
        ({"A": A | {"process": "finish-grindng"}}, {}, "links.A.process", "'finish-grinding'"),
        (
            {"A": A | {"process": {"cost": {"b": 1, "kk": 1}}}},
            {},
            "links.A.process.cost.kk",
            "unknown key",
        ),
        ({"A": A | {"process": {"tightest": 2, "loosest": 1}}}, {}, "links.A.process", "Swap"),
        ({"A": {"dim": "5 ±0", "process": "lapping"}}, {}, "links.A", "tolerance of 0"),
        ({"A": A | {"placement": "shft"}}, {}, "links.A.placement", "'shaft'"),
        ({"A": {"same_as": "B"}, "B": {"same_as": "A"}}, {}, "links.B.same_as", "circle"),
        ({"A": A}, {"c": {"equation": "A - B"}}, "chains.c.equation", "no link or chain 'B'"),
        ({"A": A}, {"c": {"equation": "А"}}, "chains.c.equation", "Cyrillic"),
        ({"A": A}, {"c": {"equation": "__import__('os')"}}, "chains.c.equation", "no function"),
        ({"A": A}, {"c": {"equation": "A/0"}}, "chains.c.equation", "zero"),
        ({"A": A}, {"c": {"equation": "acos(A)"}}, "chains.c", "acos of 10"),
        ({"A": A}, {"c": {"equation": "A", "min": 2, "max": 1}}, "chains.c", "Swap"),
        ({"A": A}, {"c": {"equation": "A", "risk": 10}}, "chains.c.risk", "ambiguous"),
        ({"A": A}, {"c": {"equation": "d + A"}, "d": {"equation": "c"}}, "chains.c", "circular"),
        (
            {"A": {"tolerance": 1}},
            {"c": {"equation": "A"}},
            "links.A",
            "nothing determines this nominal",
        ),
        (
            {"A": {}, "B": {}},
            {"c": {"equation": "A - B", "min": 0, "max": 1}},
            "links.A",
            "together with B",
        ),
        (
            {"A": {}},
            {"c": {"equation": "A", "min": 1}},
            "links.A",
            "nothing determines this tolerance",
        ),
        ({"A": {"nominal": 5}}, {}, "links.A", "nothing determines this tolerance"),
        (
            {"A": {"tolerance": 1}},
            {"c": {"equation": "A", "max": 9, "cost_per_unit": 1}},
            "links.A",
            "cheaper",
        ),
        (
            {"A": {"process": "lapping"}},
            {"c": {"equation": "A", "tolerance": 1}},
            "links.A.process",
            "`size`",
        ),
    ],
)
def test_a_fault_names_its_place_and_cause(links, chains, place, words):
    with pytest.raises(tolopt.InputError) as caught:
        tolopt.solve({"links": links, "chains": chains})
    assert any(fault.place == place and words in fault.message for fault in caught.value.faults)


def test_nominals_that_only_a_pair_of_chains_determines_together():
    chains = {
        "sum": {"equation": "A + B", "dim": "30 ±1"},
        "gap": {"equation": "A - B", "dim": "10 ±1"},
    }
    result = tolopt.solve(
        {"links": {"A": {"tolerance": 0.1}, "B": {"tolerance": 0.1}}, "chains": chains}
    )
    assert [link.nominal for link in result.links.values()] == [20, 10]


def test_classes_raise_the_same_error_as_files():
    with pytest.raises(tolopt.InputError, match="Did you mean 'tolerance'"):
        tolopt.Link(tolerence=0.1)
