import csv
import re

import openpyxl
import pytest

import tolopt
from tests.support.oracle import random_problem, stack

NAMES = ["=HYPERLINK(1)", "+1", "@x;=2", "<r>b</r>", "a  _x0041_ b"]
AWKWARD = {"title": "=1+1", "links": {name: {"dim": "5 ±0.1"} for name in NAMES}}
AWKWARD["chains"] = {"-c": {"terms": dict.fromkeys(NAMES, 1)}}


def calculated(book, sheet, cell):
    """Works out a cell as a spreadsheet would, for the few functions that the workbook uses."""
    value = book[sheet][cell].value
    if not (isinstance(value, str) and value.startswith("=")):
        return value
    text = re.sub(
        r"(\w+)!([A-Z])(\d+):[A-Z](\d+)",
        r"[at('\1', '\2%d' % row) for row in range(\3, \4 + 1)]",
        value[1:],
    )
    text = re.sub(
        r"(?<![\w.'])(?:(\w+)!)?([A-I]\d+)", lambda m: f"at('{m[1] or sheet}', '{m[2]}')", text
    )
    functions = {
        "at": lambda *place: Blank() if (found := calculated(book, *place)) is None else found,
        "IF": lambda test, yes, no: yes if test else no,
        "ISNUMBER": lambda x: not isinstance(x, Blank),
        "OR": lambda *tests: any(tests),
        "SQRT": lambda x: x**0.5,
    }
    return eval(
        text.replace("^", "**"),
        functions | {"SUM": sum, "ABS": abs, "N": float, "TRUE": True, "FALSE": False},
    )


class Blank(float):
    pass


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_chains_follow_a_changed_size_and_the_workbook_reads_back(seed, tmp_path):
    data, _ = random_problem(seed)
    result, path = tolopt.solve(data), tmp_path / "x.xlsx"
    tolopt.save(result, path)
    assert tolopt.check(path).cost == pytest.approx(result.cost)
    book = openpyxl.load_workbook(path)
    for row in book["Links"].iter_rows(min_row=2):
        row[2].value += 0.5
    widths = {name: link.tolerance + 0.5 for name, link in result.links.items()}
    middles = {
        name: link.nominal + link.lower + widths[name] / 2 for name, link in result.links.items()
    }
    book.save(path)
    again = tolopt.check(path)
    for row, (name, chain) in enumerate(data["chains"].items(), 2):
        centre, spread = stack(data, chain, middles, widths)
        expected = pytest.approx([centre - spread / 2, centre + spread / 2])
        assert [calculated(book, "Chains", f"{column}{row}") for column in "HI"] == expected
        assert [again.chains[name].min, again.chains[name].max] == expected
        assert (calculated(book, "Chains", f"J{row}") == "ok") == again.chains[name].ok


def test_the_workbook_of_an_impossible_problem_reads_back_too(tmp_path):
    result = tolopt.solve(random_problem(5)[0])
    tolopt.save(result, tmp_path / "x.xlsx")
    assert tolopt.solve(tmp_path / "x.xlsx").conflict.chains == result.conflict.chains


def test_users_text_never_becomes_a_formula(tmp_path):
    result = tolopt.check(AWKWARD)
    for name in ("x.xlsx", "x.csv"):
        tolopt.save(result, tmp_path / name)
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "x.xlsx")
        for row in sheet.rows
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", NAMES[0])} == {"s"}
    assert tolopt.check(tmp_path / "x.xlsx").links == result.links
    rows = list(csv.DictReader((tmp_path / "x.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows[:3]] == ["'=HYPERLINK(1)", "'+1", "'@x;'=2"]
    assert float(rows[0]["lower"]) == -0.1


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.csv").write_text("old")
    monkeypatch.setattr("pathlib.Path.replace", full_disk)
    with pytest.raises(tolopt.InputError, match="No space"):
        tolopt.save(tolopt.check(AWKWARD), tmp_path / "x.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.csv", "old")]
