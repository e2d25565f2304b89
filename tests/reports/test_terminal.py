"""Everything that is shipped fits 120 columns, in the shop's words."""

import re
from pathlib import Path

import pytest

import tolopt
from tolopt.kinds.result import Result
from tolopt.reports.tables import Table
from tolopt.reports.terminal import render_result, render_table
from tolopt.schema.result import Comparison

FOLDERS = ("models", "tests/kinds/route", "tests/verdicts", "tests/reports")
ROOT = Path(__file__).parents[2]
FILES = [path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.yaml"))]
FILES.remove(ROOT / "tests/verdicts/aim_none.yaml")  # it is refused, so it has no tables
INTERNAL = re.compile(r"\w\.(stock|offset on|copied|e\b|tilt|shift|runout|size)")


def widest(text):
    return max(map(len, text.splitlines()))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_result_fits_with_every_size_whole(path):
    is_a_drawing = path.stem.endswith("_drawing")
    result = tolopt.plan(path) if is_a_drawing else tolopt.solve(path, time_limit=2, simulate=200)
    text = render_result(result)
    assert widest(text) <= 120
    if result.kind in ("route", "coating"):
        assert not INTERNAL.search(text)
        rows = result.sheets["operations"].rows if result.links else []
        assert all(row.get("size", "") in text for row in rows)
    elif result.kind == "chains":
        assert all(link.dim in text for link in result.links.values())


@pytest.mark.parametrize(
    "command",
    [
        ("processes",),
        ("processes", "--size", "30"),
        ("new",),
        ("study", str(ROOT / "examples/machine_risk.study.yaml")),
    ],
    ids=lambda command: " ".join(Path(word).name for word in command),
)
def test_a_command_fits(cli, command):
    run = cli(*command)
    assert (run.code, widest(run.out) <= 120) == (0, True)


def test_prose_wraps_around_the_sizes_in_it():
    sizes = [f"{20 + index} +0.{index + 1}/-0.05" for index in range(30)] + ["7 ±0.1", "1 to 2"]
    text = render_table(Table("T", ("Case", "Why"), [("a", " and ".join(sizes))]))
    assert widest(text) <= 120
    assert all(size in text for size in sizes)


def test_columns_that_cannot_wrap_go_to_a_second_block():
    cells = [letter * 50 for letter in "abcd"]
    text = render_table(Table("T", ("Link", *"ABCD"), [("name", *cells)]))
    assert widest(text) <= 120
    assert all(cell in text for cell in cells)
    assert text.count("name") == 2


def test_derived_names_are_shop_words_on_the_summary_but_not_in_the_json():
    result = tolopt.solve(ROOT / "tests/reports/flanged_bush.yaml")
    text = " ".join(render_result(result).split())
    assert "eccentricity of CT on body" in text
    assert ("runout R at H" in text, "R on H" in text) == (True, False)
    assert {"CT.offset on body", "R on H"} <= result.links.keys()


def test_a_clash_names_eccentricities_in_words():
    result = tolopt.solve(ROOT / "tests/kinds/route/three_setups.yaml")
    assert "eccentricity of B1" in result.conflict.clashes[0].text
    assert "B1.e" in result.conflict.links


@pytest.mark.parametrize(("saving", "words"), [(-0.5, "cost 0.5 more"), (0.0, "cost no more")])
def test_the_price_of_shop_numbers(saving, words):
    other = Comparison(valid=True, cost=10 + saving, saving=saving)
    text = render_result(Result(status="optimal", cost=10, savings={"finest_rounding": other}))
    assert re.search(f"Finest rounding .* shop numbers {words}", text)
