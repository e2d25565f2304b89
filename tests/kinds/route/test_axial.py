import numpy as np
import pytest
import yaml

import tolopt
from tests.support.cutting import random_route, replay

SHAFT = "models/case_hardened_shaft.yaml"


def faces(**facing):
    return [{"name": name, "facing": side} for name, side in facing.items()]


def test_case_hardened_shaft_gives_the_published_sizes():
    result = tolopt.solve(SHAFT)
    assert [result.links[n].dim for n in ("A1", "A2", "CT")] == [
        "20.23 0/-0.03",
        "20 0/-0.02",
        "0.8 +0.2/0",
    ]
    assert result.chains["case"].terms == {"CT": 1, "A2": 1, "A1": -1, "R": -1}
    assert [row["name"] for row in result.sheets["operations"].rows] == [
        "B1",
        "S1",
        "S2",
        "S3",
        "A1",
        "CT",
        "R",
        "A2",
    ]


def test_belyaevs_blank_sizes_and_stocks():
    def cut(face, datum, dim, **keys):
        return {"face": face, "from": datum, "dim": dim, **keys}

    route = {
        "kind": "route",
        "faces": faces(A="left", B="left", C="right", D="right"),
        "drawing": {
            "whole": {"between": ["A", "D"], "dim": "125.75 0/-0.25"},
            "left": {"between": ["A", "B"], "min": 20},
            "right": {"between": ["C", "D"], "dim": "52.6 0/-0.46"},
        },
        "blank": {
            "B2": {"between": ["A", "D"], "dim": "135.98 +0.6/-2.0"},
            "B3": {"between": ["A", "B"], "upper": 0.1, "lower": -0.4},
            "B1": {"between": ["A", "C"], "upper": 0.1, "lower": -0.9},
        },
    }
    first = {
        "S1": cut("D", "A", "131.68 -1.0", min_stock=0),
        "S2": cut("A", "D", "128.38 -0.63", min_stock=0),
        "S3": cut("B", "A", "26.11 -0.21", min_stock=2.3),
        "S4": cut("D", "A", "126.95 -0.4", min_stock=0),
        "S5": cut("A", "D", "125.75 -0.25", min_stock=0),
        "S8": cut("C", "D", "52.6 -0.46", min_stock=2.3),
    }
    result = tolopt.solve(route | {"operations": [{"name": "all", "cuts": first}]})
    assert result.chains["S3.stock"].terms == {"S1": 1, "B3": -1, "S2": -1, "S3": 1}
    assert result.links["B3"].dim == "25.8 +0.1/-0.4"
    assert (result.chains["S3.stock"].min, result.chains["S3.stock"].max) == (2.3, 4.64)


def test_belyaevs_longest_chain():
    dims = {"S1": "131.68 -1.0", "S2": "128.38 -0.63", "S4": "126.95 -0.4", "S5": "125.75 -0.25"}
    ends = {"S1": "DA", "S2": "AD", "S4": "DA", "S5": "AD"}
    cuts = {
        name: {"face": ends[name][0], "from": ends[name][1], "dim": dims[name], "min_stock": 0}
        for name in dims
    }
    cuts["S8"] = {"face": "C", "from": "A", "dim": "52.6 -0.46", "min_stock": 2.3}
    route = {"kind": "route", "faces": faces(A="left", C="right", D="right")}
    route["drawing"] = {
        "whole": {"between": ["A", "D"], "min": 125},
        "step": {"between": ["A", "C"], "min": 52},
    }
    route["blank"] = {"B2": {"between": ["A", "D"], "dim": "135.98 +0.6/-2.0"}}
    route["blank"]["B1"] = {"between": ["C", "D"], "upper": 0.1, "lower": -0.9}
    result = tolopt.solve(route | {"operations": [{"name": "all", "cuts": cuts}]})
    stock = result.chains["S8.stock"]
    assert stock.terms == {"S5": 1, "S8": -1, "S4": -1, "S2": 1, "S1": -1, "B2": 1, "B1": -1}
    assert (result.links["B1"].dim, stock.min, stock.max) == ("73.6 +0.1/-0.9", 2.3, 8.64)


def test_check_finds_the_three_mistakes_of_the_hand_made_chart():
    def cut(face, datum, dim, stock):
        return {"face": face, "from": datum, "dim": dim, "min_stock": stock}

    route = {
        "kind": "route",
        "faces": faces(E="left", A="left", B="right", C="right", D="right"),
        "drawing": {
            "whole": {"between": ["E", "D"], "dim": "122 ±0.6"},
            "collar": {"between": ["A", "B"], "dim": "12 -0.043"},
            "step": {"between": ["B", "C"], "dim": "20 -0.13"},
            "end": {"between": ["C", "D"], "dim": "15 ±0.4"},
        },
        "blank": {
            "A4": {"between": ["A", "B"], "dim": "16.5 -0.43"},
            "A5": {"between": ["E", "A"], "dim": "74.9 -0.74"},
            "A7": {"between": ["A", "C"], "dim": "34.6 -0.39"},
            "A8": {"between": ["A", "D"], "dim": "49.1 -0.39"},
        },
    }
    cuts = {
        "A6": cut("B", "A", "14.8 -0.27", 1.2),
        "A9": cut("A", "D", "47.43 +0.16", 1.2),
        "A10": cut("B", "A", "12.5 -0.11", 0.3),
        "A12": cut("B", "A", "12.2 -0.043", 0.15),
        "A11": cut("C", "B", "20 -0.13", 0.3),
        "A13": cut("A", "B", "12 -0.043", 0.15),
    }
    chains = tolopt.check(route | {"operations": [{"name": "all", "cuts": cuts}]}).chains
    assert {name: (c.min, c.max, c.ok) for name, c in chains.items() if len(c.terms) > 1} == {
        "A13.stock": (0.157, 0.243, True),
        "A12.stock": (0.19, 0.343, True),
        "end": (15.23, 15.563, False),
        "A9.stock": (1.12, 1.67, False),
        "A11.stock": (0.34, 1.453, True),
        "whole": (122.87, 124, False),
        "A10.stock": (0.36, 1.29, True),
        "A6.stock": (1.27, 1.97, True),
    }


@pytest.mark.parametrize("seed", range(12))
def test_random_routes_hold_when_replayed_cut_by_cut(seed):
    route = random_route(seed)
    result, rng = tolopt.solve(route), np.random.default_rng(seed)
    assert result.status == "optimal"
    count = len(result.links)
    corners = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    shares = np.vstack([corners, rng.random((200, count))]).T
    sizes = {
        name: link.nominal + link.lower + share * link.tolerance
        for (name, link), share in zip(result.links.items(), shares, strict=True)
    }
    found = replay(route, sizes)
    assert found.keys() == result.chains.keys()
    for name, chain in result.chains.items():
        assert (found[name].min(), found[name].max()) == pytest.approx(
            (chain.min, chain.max), abs=1e-9
        )
    for operation in route["operations"]:
        for name, cut in operation.get("cuts", {}).items():
            if "min_stock" in cut:
                assert found[f"{name}.stock"].min() == pytest.approx(
                    cut["min_stock"] + 0.001, abs=0.00101
                )
    for name, entry in route["drawing"].items():
        limits = tolopt.check({"links": {"x": {"dim": entry.get("dim", "0.6..1.1")}}}).links["x"]
        assert limits.nominal + limits.lower - 1e-9 <= found[name].min()
        assert found[name].max() <= limits.nominal + limits.upper + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_a_mirrored_part_gives_the_same_sizes(seed):
    route = random_route(seed)
    flipped = [
        face | {"facing": "left" if face["facing"] == "right" else "right"}
        for face in route["faces"]
    ]
    assert tolopt.solve(route | {"faces": flipped[::-1]}).links == tolopt.solve(route).links


@pytest.mark.parametrize("model", [SHAFT, "models/stepped_shaft.yaml", "models/selective_fit.yaml"])
def test_the_derived_chains_solve_to_the_same_cost(cli, model, tmp_path):
    assert cli("export", model, tmp_path / "chains.yaml").code == 0
    assert yaml.safe_load((tmp_path / "chains.yaml").read_bytes())["kind"] == "chains"
    assert tolopt.solve(tmp_path / "chains.yaml").cost == pytest.approx(
        tolopt.solve(model).cost, rel=1e-4
    )


def test_the_least_stock_follows_the_process_that_is_chosen():
    def process(name, cost, rz):
        return {
            "name": name,
            "cost": cost,
            "tightest": 0.1,
            "loosest": 0.1,
            "rz": rz,
            "defect_layer": 100,
            "copying": 0.1,
        }

    def solved(price):
        cuts = {
            "S1": {
                "face": "B",
                "from": "A",
                "process": [process("saw", 1, 900), process("turn", 2, 100)],
                "min_stock": 1,
            }
        }
        cuts["S2"] = {"face": "B", "from": "A", "tolerance": 0.1, "cost_per_unit": price}
        route = {
            "kind": "route",
            "faces": faces(A="left", B="right"),
            "operations": [{"name": "1", "cuts": cuts}],
        }
        route["blank"] = {"B": {"between": ["A", "B"], "tolerance": 1, "spatial_error": 0.5}}
        result = tolopt.solve(route | {"drawing": {"L": {"between": ["A", "B"], "dim": "50 -0.1"}}})
        return result.status, result.links["S1"].process, result.chains["S2.stock"].min, result.cost

    # Rz + h + 0.1·0.5. The largest stock is more by both tolerances, and by the runout that S1
    # copies from the two raw faces, 0.1·√2·0.5, which is rounded up to 0.071.
    assert solved(1) == ("optimal", "saw", 1.05, pytest.approx(1 + 1.321))
    assert solved(2) == ("optimal", "turn", 0.25, pytest.approx(2 + 2 * 0.521))


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        (
            {"operations.0.cuts.S1.from": "B"},
            "operations.0.cuts.S1.from",
            "datum 'B' does not exist yet",
        ),
        ({"operations.0.cuts.S1.from": "Q"}, "operations.0.cuts.S1.from", "no face 'Q'"),
        ({"faces": faces(A="left", B="right", C="right", D="right")}, "faces.3", "never made"),
        ({"drawing.collar": None}, "drawing", "under-dimensioned: no size ties B"),
        (
            {"drawing.rest": {"between": ["B", "C"], "dim": "80 ±1"}},
            "drawing.rest",
            "over-dimensioned",
        ),
        ({"drawing.collar.dim": "120 ±1"}, "faces.2", "left of B"),
        ({"drawing.case.layer": "A"}, "drawing.case", "no operation puts a layer"),
        ({"drawing.case": None}, "operations.2.layers.CT", "asks for no layer"),
        ({"blank.B2": {"between": ["C", "A"], "tolerance": 1}}, "blank.B2", "over-dimensioned"),
        ({"operations.0.cuts.S3.min_stock": 1}, "operations.0.cuts.S3.min_stock", "first made"),
        ({"operations.0.cuts.S1.min_stock": None}, "operations.0.cuts.S1", "Write `min_stock`"),
        (
            {"operations.0.cuts.S1.process": None},
            "operations.0.cuts.S1",
            "nothing determines this tolerance",
        ),
        ({"operations.0.cuts.S1.process": "drilling"}, "operations.0.cuts.S1.process", "not face"),
    ],
)
def test_a_bad_route_is_explained_in_route_terms(changes, place, words):
    with pytest.raises(tolopt.InputError) as caught:
        tolopt.solve(tolopt.load(SHAFT, changes=changes))
    assert any(
        fault.place == place and words in fault.message and fault.line
        for fault in caught.value.faults
    )


@pytest.mark.parametrize(
    ("changes", "words", "remedy"),
    [
        ({"operations.2.layers.CT.nominal": 0.1}, "The layer CT is ground away", "make CT"),
        (
            {"drawing.length.dim": "100 -0.1"},
            "cannot reach the drawing's tolerance",
            "finish S2 by",
        ),
        ({"drawing.Ra": {"roughness": "C", "ra": 0.8}}, "holds only Ra 3.2", "finish S2 by"),
        (
            {"operations.4.cuts.A2.from": "C", "drawing.collar.dim": "20 0/-0.1"},
            "collar is not made by one cut but follows from S2 - A2",
            "from the datum A",
        ),
    ],
)
def test_an_impossible_route_names_its_cuts_and_a_cure(changes, words, remedy):
    problem = tolopt.load(SHAFT, changes=changes | {"drawing.case.max": 1.3})
    result = tolopt.solve(problem)
    (clash,) = result.conflict.clashes
    assert (result.status, result.links, words in clash.text) == ("infeasible", {}, True)
    cure = next(cure for cure in clash.remedies if remedy in cure.text)
    assert tolopt.solve(tolopt.load(problem, changes=cure.changes)).status == "optimal"


def test_the_catalogue_can_make_the_case_hardened_shaft():
    changes = {"cuts.A1.process": "rough-grinding", "cuts.A2.process": "finish-grinding"}
    links = tolopt.solve(tolopt.load(SHAFT, changes=changes | {"numbers": "fine"})).links
    assert links["A1"].tolerance + links["A2"].tolerance == pytest.approx(0.05)


def test_faces_that_share_a_runout_run_out_independently():
    changes = {"runouts.R.face": ["B", "A"], "drawing.case.max": 0.9}
    terms = tolopt.derive(tolopt.load(SHAFT, changes=changes)).chains["case"].terms
    assert (terms["R"], terms["R on A"]) == (-1, -1)


def test_a_groove_too_narrow_for_its_stock_cannot_be_made():
    def cut(face, datum, **keys):
        return {"face": face, "from": datum, "tolerance": 0.02, **keys}

    cuts = {"S1": cut("B", "A"), "S2": cut("C", "B")}
    cuts |= {"S3": cut("B", "A", min_stock=1.2), "S4": cut("C", "B", min_stock=1.2)}
    sizes = {"AB": "20 ±0.1", "BC": "2 +0.1", "AD": "50 ±1"}
    route = {"kind": "route", "faces": faces(A="left", B="right", C="left", D="right")}
    route["drawing"] = {pair: {"between": list(pair), "dim": dim} for pair, dim in sizes.items()}
    route["blank"] = {"L": {"between": ["A", "D"], "tolerance": 1}}
    result = tolopt.solve(route | {"operations": [{"name": "1", "cuts": cuts}]})
    (clash,) = result.conflict.clashes
    assert "S2 would be negative" in clash.text
    assert all(
        stock >= 0
        for remedy in clash.remedies
        for path, stock in remedy.changes.items()
        if "stock" in path
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"operations.3.layers": {"again": {"face": "B", "dim": "1 +0.2"}}},
            "already has the layer CT",
        ),
        ({"operations.4.runouts": {"late": {"face": "B", "tolerance": 0.1}}}, "which comes first"),
    ],
)
def test_treatments_that_could_be_misread_are_refused(changes, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(SHAFT, changes=changes)
