"""The operators' pages. Expected figures are the drawings' own, or from ISO 286's tables."""

import re
import zipfile
from functools import cache
from pathlib import Path

import openpyxl
import pytest
import yaml

import tolopt
from tolopt.reports.operations import build_operator_pages

HERE = Path(__file__).parent
BUSH, HOUSING = HERE / "flanged_bush.yaml", HERE / "bored_housing.yaml"
MODELS = [
    path
    for path in sorted(HERE.parents[1].glob("models/*.yaml"))
    if re.search("^kind: (route|coating)", path.read_text("utf-8"), re.MULTILINE)
    and not path.stem.endswith("_drawing")
]
FOR_PLANNERS = re.compile(
    r"loosest|tightest|\bchain|\blink|\bcost|\bprice|\w\.(stock|offset|copied|e\b|runout)|R on H",
    re.IGNORECASE,
)
solved = cache(tolopt.solve)


def bush():
    return yaml.safe_load(BUSH.read_text("utf-8"))


def page(source, operation):
    result = solved(source) if isinstance(source, Path) else tolopt.solve(source)
    return next(page for page in build_operator_pages(result) if page.operation == operation)


def line(operation, name):
    return next(line for line in page(BUSH, operation).lines if line.name == name)


def spans(result):
    rows = result.sheets["surfaces"].rows
    return {
        row["name"]: (row["left"], row["right"], row["placed"]) for row in rows if "left" in row
    }


def test_a_last_cut_has_its_limits_class_and_the_drawings_ra():
    honed = line("30 Hone", "H3")
    assert (honed.fit, honed.least, honed.greatest, honed.ra) == ("H7", 30, 30.021, 0.8)
    assert honed.stock.endswith("on the diameter")
    assert "diameter" not in line("10 Turn", "C1").stock
    assert (line("10 Turn", "F1").fit, line("10 Turn", "F1").ra) == ("h12", 12.5)


def test_it_says_how_the_part_is_held():
    held = dict(page(BUSH, "40 Grind").facts)
    assert held["Fixture"] == "expanding mandrel"  # the plain one alone gives a runout of 0.08
    assert held["Holding"].startswith(
        "Locate on the bore H. Seat on the face A. Set true within 0.01"
    )
    turned = dict(page(BUSH, "10 Turn").facts)
    assert (turned["Regrip"].startswith("Before C1"), turned["Note"]) == (True, "Soft jaws")
    assert page(BUSH, "Blank").facts == [("Note", "D0: Saw from bar")]


def test_a_hone_follows_the_bore_and_answers_for_no_runout():
    honed = page(BUSH, "30 Hone")
    assert ["follows the bore" in text for _, text in honed.facts] == [True]
    assert not honed.sketch.strokes["datum"]
    assert [line.name for line in honed.lines] == ["H3"]


def test_treatments_and_runouts_have_rows_of_their_own():
    wanted = {
        ("20 Harden", "GR"): ("Change of diameter H in treatment", -0.02, 0.01),
        ("20 Harden", "R"): ("Radial runout of body and H afterwards", None, 0.04),
        ("40 Grind", "ro"): ("Radial runout of body to H", None, 0.05),
        ("40 Grind", "case"): ("Case depth left on body", 0.5, 1.2),
        ("50 Chrome plate", "CR"): ("Plating thickness on body, per side", 0.01, 0.015),
        ("50 Chrome plate", "d"): ("Finished diameter of body", 49.913, 49.975),
    }
    for place, expected in wanted.items():
        found = line(*place)
        assert (found.subject, found.least, found.greatest) == expected


def test_the_facings_place_diameters_that_have_no_between():
    assert spans(solved(BUSH)) == {
        "flange": ("A", "B", "inferred"),
        "body": ("B", "C", "inferred"),
        "H": ("A", "C", "inferred"),
    }


def test_the_sketch_is_in_proportion_and_marks_what_is_cut():
    sketch = page(BUSH, "40 Grind").sketch
    xs = [x for stroke in sketch.strokes["outline"] for x, _ in stroke]
    scale = (max(xs) - min(xs)) / 60
    cut = [c / scale for stroke in sketch.strokes["machined"] for point in stroke for c in point]
    assert cut == pytest.approx([12, -25, 60, -25, 12, 25, 60, 25], abs=0.2)
    tips = sorted((x / scale, y / scale) for (x, y), *_ in sketch.strokes["datum"])
    assert (tips[0][0], tips[1][1]) == pytest.approx((0, 15), abs=0.2)  # the face A, and the bore
    assert "not to scale" not in sketch.legend


def test_the_blank_is_drawn_as_a_plain_bar():
    outline = page(BUSH, "Blank").sketch.strokes["outline"]
    assert len({abs(y) for stroke in outline for _, y in stroke}) == 1


def test_two_ways_to_place_the_diameters_give_a_schematic():
    data = bush()
    data["faces"].insert(1, {"name": "S", "facing": "right"})
    data["diameters"].append({"name": "K", "side": "bore"})
    data["drawing"] |= {"s": {"between": ["A", "S"], "dim": "6 ±0.3"}}
    data["drawing"] |= {"k": {"diameter": "K", "dim": "36H12"}}
    data["operations"][0]["cuts"] |= {
        "S1": {"face": "S", "from": "A", "process": "finish-turning"},
        "K1": {"diameter": "K", "process": "rough-boring"},
    }
    # S and B face the same way, so either could be the step of the bore.
    assert "not to scale" in page(data, "10 Turn").sketch.legend


def test_a_housing_has_its_holes_on_centre_lines():
    sketch = page(HOUSING, "20 Bore").sketch
    length = max(x for stroke in sketch.strokes["outline"] for x, _ in stroke)
    upright = [280 * a[0] / length for a, b in sketch.strokes["centre"] if a[0] == b[0]]
    assert upright == pytest.approx([80, 190], abs=0.5)
    assert "not to scale" in sketch.legend
    assert page(HOUSING, "20 Bore").facts == []  # a housing has no blank's axis to locate on


def test_a_coating_has_a_page_for_each_stage():
    pages = build_operator_pages(solved(HERE.parent / "kinds/route/bent_journal.yaml"))
    assert [page.operation for page in pages][:3] == ["Blank", "Machine the base", "Coat"]
    limits = [(line.least, line.greatest) for line in pages[-1].lines]
    assert limits == [(59.98, 60), (None, 0.01), (0.4, None)]


def test_sizes_that_fail_are_not_for_issue(tmp_path):
    tolopt.save(solved(BUSH), tmp_path / "sized.yaml")
    data = tolopt.load(tmp_path / "sized.yaml", changes={"drawing.ro.max": 0.001})
    assert {page.alarm[:13] for page in build_operator_pages(tolopt.check(data))} == {
        "NOT FOR ISSUE"
    }
    assert {page.alarm for page in build_operator_pages(solved(BUSH))} == {None}


@pytest.mark.parametrize("path", [*MODELS, BUSH, HOUSING], ids=lambda path: path.stem)
def test_each_operation_prints_on_one_page_in_the_shops_words(opened, path):
    shown = opened(solved(path))
    shown.emulate_media(media="print")
    shown.set_viewport_size({"width": 688, "height": 1000})  # A4 less its margins
    assert shown.evaluate("document.documentElement.scrollWidth") <= 688
    sheets = shown.locator(".operation-sheet").all()
    data = yaml.safe_load(path.read_text("utf-8"))
    if data["kind"] == "route":
        assert len(sheets) == len(data["operations"]) + 1
    else:
        made = [name for name in data.get("cuts", ()) if name in solved(path).links]
        assert len(sheets) == 2 + ("blank" in data) + len(made)
    for sheet in sheets:
        assert sheet.evaluate("e => getComputedStyle(e).breakBefore") == "page"
        assert sheet.bounding_box()["height"] <= 1016
        assert sheet.locator("svg").count() == 1
        assert not FOR_PLANNERS.search(sheet.inner_text())


def test_the_workbook_prints_a_page_for_each_operation_and_reads_back(tmp_path):
    tolopt.save(solved(BUSH), path := tmp_path / "x.xlsx")
    sheet = openpyxl.load_workbook(path)["Operations"]
    starts = [0, *(mark.id for mark in sheet.row_breaks.brk)]
    names = ["Blank", *(operation["name"] for operation in bush()["operations"])]
    assert [sheet.cell(start + 2, 1).value for start in starts] == names
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.fitToHeight, bool(sheet.print_area)) == (0, True)
    rows = list(sheet.values)
    assert next(row for row in rows if row[0] == "H3")[4:8] == ("H7", 30, 30.021, 0.8)
    assert not FOR_PLANNERS.search(str(rows))
    assert sum("charts/chart" in name for name in zipfile.ZipFile(path).namelist()) == len(names)
    assert tolopt.check(path).cost == pytest.approx(solved(BUSH).cost)


def test_users_text_stays_text_on_the_pages(opened, tmp_path):
    text = '=A!B1"><script>{{7*7}}'
    data = yaml.safe_load(BUSH.read_text("utf-8").replace("body", f"'{text}'"))
    data["title"] = data["operations"][0]["name"] = data["operations"][0]["note"] = text
    result = tolopt.solve(data)
    shown = opened(result)
    assert (shown.inner_text("#sheet-2 h3"), shown.locator("script").count()) == (text, 0)
    assert text in shown.locator("#sheet-2 svg").text_content()
    tolopt.save(result, tmp_path / "x.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "x.xlsx")["Operations"]
    assert {cell.data_type for row in sheet.rows for cell in row} == {"s", "n"}
    assert sum(row.count(text) for row in sheet.values) == 2
