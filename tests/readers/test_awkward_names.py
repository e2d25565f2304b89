"""Whatever a name holds, it stays text when it is saved and comes back as it was."""

import csv
import io
import json
import random
import re
import zipfile

import openpyxl
import pytest

import tolopt
from tolopt.util.text import escape_unprintable

# What YAML, a spreadsheet, XML or one of tolopt's own readers could take for something else.
PIECES = [
    *("<<", "~", "null", "True", "no", "010", "1", "1.50", "1e3", "0,5", "2024-01-02", "---"),
    *("'-a", "-a", '="q"', "q", '=""', "=1+1", "{=A1}", "+1", "@x", "#N/A", "http://x", "sep=;"),
    *("<r>", "</r>", "&amp;", "]]>", "_x0041_", "_x005F_", "x005F_", "_x000D_", "\\n", ": ", " #"),
    *"'\"`\\=-+?!&*%|>,;.:[]{}aAßйΩ漢😀−",
    *" \t\n\r\x00\x1a\x1b\x7f\x85\xa0\xad\u2003\u200b\u2028\u202e\u202f\u3000\ufeff\uffff",
    *("и\u0306", "\u0301", "\u2126", "\u1100\u1161", "\U0002f800", "long " * 40),
]


def names_from(seed, count=12):
    draw, names = random.Random(seed), {}
    while len(names) < count:
        name = "".join(draw.choices(PIECES, k=draw.randint(1, 4)))
        # Now and then with a twin that differs only by what a reader might tidy away.
        twin = draw.choice(
            [f"{name} ", f"'{name}", f'="{name}"', f"\u200b{name}", escape_unprintable(name)]
        )
        names |= dict.fromkeys(filter(str.strip, [name, twin][: draw.randint(1, 2)]))
    return list(names)


def problem_with(names):
    links = {
        name: {"dim": f"{size} ±0.1", "process": {"name": name, "cost": {"b": size}}}
        for size, name in enumerate(names, 1)
    }
    chains = {
        name: {"terms": {name: 1, names[index - 1]: -2}, "max": 1000 + index}
        for index, name in enumerate(names)
    }
    return {"title": names[0], "links": links, "chains": chains}


CASES = [
    pytest.param([piece for piece in PIECES if piece.strip()], id="each alone"),
    pytest.param(["x" * 40_000, "x" * 40_000 + "y"], id="longer than a cell"),
    *(pytest.param(names_from(seed), id=f"seed {seed}") for seed in range(20)),
]


@pytest.mark.parametrize("ending", [".yaml", ".xlsx"])
@pytest.mark.parametrize("names", CASES)
def test_a_saved_result_reads_back(names, ending, tmp_path):
    result, path = tolopt.check(problem_with(names)), tmp_path / f"saved{ending}"
    tolopt.save(result, path)
    again = tolopt.check(path)
    assert list(again.links) == names
    assert (again.title, again.links, again.chains) == (result.title, result.links, result.chains)


@pytest.mark.parametrize("names", CASES)
def test_a_workbook_keeps_names_as_text_and_gives_an_edit_to_its_own_link(names, tmp_path):
    tolopt.save(tolopt.check(problem_with(names)), path := tmp_path / "saved.xlsx")
    book = openpyxl.load_workbook(path)
    for sheet, columns in {"Links": "AH", "Chains": "AK", "Terms": "AB"}.items():
        assert {cell.data_type for column in columns for cell in book[sheet][column]} == {"s"}
    assert "f" not in {cell.data_type for row in book["Summary"] for cell in row}

    # In the XML, because openpyxl itself rewrites some of these names when it saves.
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    links = "xl/worksheets/sheet2.xml"
    parts[links] = re.sub(rb'(<c r="C(?!1")(\d+)"[^>]*><v>)[^<]*', rb"\1\2", parts[links])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    uppers = {name: link.upper for name, link in tolopt.check(path).links.items()}
    assert uppers == {name: row for row, name in enumerate(names, 2)}


@pytest.mark.parametrize("names", CASES)
def test_a_csv_guards_every_formula_in_a_way_that_can_be_undone(names, tmp_path):
    tolopt.save(tolopt.check(problem_with(names)), path := tmp_path / "saved.csv")
    rows = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
    written = [row["name"] for row in rows if row["type"] == "link"]
    assert not any(re.search(r'(^|;)[\s"]*[-=+@]', name) for name in written)
    unguarded = [re.sub(r"""(^|;)'(?=[\s"']*[-=+@])""", r"\1", name) for name in written]
    assert unguarded == [escape_unprintable(name) for name in names]


def test_a_table_drops_only_the_apostrophe_that_guards(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "Name,Dim,Direction\n'-a,5 ±0.1,1\n''-a,4 ±0.1,-1\n", "utf-8"
    )
    assert list(tolopt.load(path).links) == ["-a", "'-a"]


@pytest.mark.parametrize("ending", [".yaml", ".json"])
def test_only_an_unquoted_merge_key_merges(ending, tmp_path):
    (path := tmp_path / f"p{ending}").write_text(json.dumps({"links": {"<<": {"dim": "5 h7"}}}))
    assert list(tolopt.load(path).links) == ["<<"]
