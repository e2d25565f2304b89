"""Tables as engineers lay them out. Every expected value is worked out by hand from the cells."""

import csv
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import tolopt

KEPT = Path(__file__).parent / "tables"
NONE = (None, None)


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return tmp_path / "t.csv"


def book(tmp_path, formats=(), **sheets):
    workbook = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = workbook.create_sheet(name.replace("_", " "))
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in row])
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
    workbook.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def outcome(result):
    (chain,) = result.chains.values()
    return (chain.min, chain.max), (chain.required.min, chain.required.max)


@pytest.mark.parametrize(
    ("name", "stack", "limits"),
    [
        ("limits_above.xlsx", (43, 49), (44, 47)),
        ("datum_in_title.csv", (0.25, 0.75), NONE),
        ("beside_total.csv", (0.25, 0.75), NONE),
        ("signed_sizes.csv", (0.25, 0.75), NONE),
        ("links_across.xlsx", (0.25, 0.75), NONE),
        ("header_in_comment.csv", (0.25, 0.75), NONE),
        ("bilingual.xlsx", (0.5, 0.8), NONE),
        ("blank_form_first.xlsx", (0.5, 0.8), NONE),
        ("results_below.xlsx", (0.5, 0.8), (0.4, 0.9)),
        ("results_below.xls", (0.5, 0.8), (0.4, 0.9)),
        ("results_below.ods", (0.5, 0.8), (0.4, 0.9)),
        ("no_nominal.csv", (-0.06, 0.06), NONE),
        ("percent.csv", (205.5, 214.5), NONE),
        ("percent.ods", (205.5, 214.5), NONE),
        # 36 -0.2/-0.262, less 6 -0.014/-0.026, and 560 0/-0.07
        ("rare_classes.csv", (589.682, 589.826), NONE),
    ],
)
def test_kept_tables_read_as_saved(name, stack, limits):
    result = tolopt.check(KEPT / name)
    assert (outcome(result), list(result.chains)) == ((stack, limits), ["stack"])
    assert not result.warnings


def test_a_converted_size_is_rounded():
    assert tolopt.check(KEPT / "mixed_units.csv").links["hub"].dim == "2.952756 ±0.007874"


def test_a_workbook_that_was_never_calculated():
    with pytest.raises(tolopt.InputError, match=r"'Sheet1', cell C2: .*never been calculated"):
        tolopt.load(KEPT / "uncalculated.xlsx")


def test_an_old_workbook_without_its_reader(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(tolopt.InputError, match=r"pip install .*sheets"):
        tolopt.load(KEPT / "results_below.xls")


# Each is 64 ±0.15 less 63.5 ±0.1, which comes to 0.25 to 0.75.
HEAD, ROWS = "Name,Nominal,±,Direction\n", "yoke,64,0.15,1\nroller,63.5,0.1,-1\n"
PLAIN = HEAD + ROWS
TWO_COLUMNS = """Tolerance stack,,,,,,
Part number,4711,Rev,2,,,
,,,,,,
Component,Item,Description,+ Dims,- Dims,Tol,Percent contrib
Yoke,1,Inner width,64,,+/- 0.1,40%
Yoke,2,Profile,,,+/- 0.05,20%
Roller,3,Length,,63.5,+/- 0.1,40%
,,Dimension totals,64,63.5,,
,,,,,,
,,,Nominal,Tolerance,Minimum,Maximum
,,Arithmetic stack,0.5,+/- 0.25,0.25,0.75
,,Statistical stack (RSS),0.5,+/- 0.15,0.35,0.65
"""
HABITS = {
    "a column for each way": TWO_COLUMNS,
    "ways under a merged heading": "Part,Dimension,,±\n,+,-,\nyoke,64,,0.15\nroller,,63.5,0.1",
    "bare + and -": "Part,+,-,± Tol\nyoke,64,,0.15\nroller,,-63.5,0.1\n,64,-63.5,0.25",
    "two lines": "Part,Nominal,Upper,Lower,Loop\nname,size,tolerance,tolerance,direction\n"
    ",(mm),(mm),(mm),\nyoke,64,0.15,-0.15,+\nroller,63.5,0.1,-0.1,-",
    "a group heading above": ",,Tolerance,,\nName,Nominal,Min,Max,Sign\nyoke,64,-0.15,0.15,+\n"
    "roller,63.5,-0.1,0.1,-",
    "one heading over two": "Name,Nominal,Tolerance,,Sign\nyoke,64,0.15,-0.15,+\n"
    "roller,63.5,0.1,-0.1,-",
    "a column of ± signs": "Name,Nominal,,Tolerance,Sign\nyoke,64,±,0.15,+\nroller,63.5,±,0.1,-",
    "± in the units row": "Name,Nominal,Tolerance,Sign\n,mm,± mm,-\n" + ROWS,
    "± in the title": "All tolerances are ±\nName,Nominal,Tolerance,Sign\n" + ROWS,
    "camel case": "partName,nominalValue,tolPlus,tolMinus,dir\nyoke,64,.15,.15,1\n"
    "roller,63.5,.1,.1,-1",
    "unsigned lower": "id,nominal,upper,lower,sign\nyoke,64,.15,.15,1\nroller,63.5,.1,.1,-1",
    "chinese": "序号,名称,基本尺寸（mm）,上偏差,下偏差,增/减环\n1,叉,６４,＋0.15,－0.15,增环\n"
    "2,滚子,63.5,0.1,-0.1,减环\n,合计,0.5,0.25,-0.25,",
    "japanese": "部品名,基準寸法,公差（±）,方向\nヨーク,64,0.15,＋\nローラ,63.5,0.1,－",
    "two languages": "零件 Part,尺寸/Nominal,公差 Tolerance (±),方向(Direction)\n" + ROWS,
    "worked columns": "#,Name,Mean dimension,Sensitivity,Fixed/variable,± Equal bilateral tol,"
    "Tol²,% Contribution\n1,yoke,64,1,V,0.15,0.0225,69.2\n2,roller,63.5,-1,F,0.1,0.01,30.8",
    "signed copies": "Name,Nominal,±,Dir,Signed nominal,Min,Max\nyoke,64,0.15,1,64,63.85,64.15\n"
    "roller,63.5,0.1,-1,-63.5,-63.6,-63.4",
    "results in rows": PLAIN + "\nNominal gap,0.5\nWorst case,0.5,0.25\nRSS,0.5,0.18\n"
    "Notes: see drawing 12",
    "results under signed sizes": "Name,Nominal,±\nyoke,64,0.15\nroller,-63.5,0.1\n,0.5,0.25\n"
    "RSS tolerance,,0.18",
    "results above": "Method,Nominal,Min,Max\nWorst case,0.5,0.25,0.75\nRSS,0.5,0.32,0.68\n\n"
    + PLAIN,
    "a form's spare rows": "No,Name,Nominal,±,Dir\n1,yoke,64,0.15,+\n2,roller,63.5,0.1,-\n"
    "3,,,,+\n4,,0,0,+\n5,,,,",
    "a row switched off": "Name,Nominal,±,Dir,Include\nyoke,64,0.15,1,Y\nshim,1,0.1,1,N\n"
    "roller,63.5,0.1,-1,Y",
    "sections": HEAD + "Frame\nyoke,64,0.15,1\nSubtotal,64,0.15\n\nRotor\nroller,63.5,0.1,-1",
    "a comma in a remark": "Name,Nominal,±,Dir,Note\nyoke,64,0.15,1,cast, milled\n"
    "roller,63.5,0.1,-1,",
    "the sign twice": "组成环,尺寸,上偏差,下偏差,增减环,传递系数\nA1,64,0.15,-0.15,增环,1\n"
    "A2,63.5,0.1,-0.1,减环,-1",
    "statistics under signed sizes": "Name,Nominal,±\nyoke,64,0.15\nroller,-63.5,0.1\nNominal,0.5\n"
    "Std dev,,0.06",
    "a total of every column": HEAD + "a,32,0.1,1\nb,32,0.05,1\nc,63.5,0.1,-1\nTotal,127.5,0.25,1",
    "a title like a heading": "Units: mm\nPart,Nominal,±,Dir\n" + ROWS,
    "a runout named total": "Name,Nominal,±\nyoke,64,0.1\nroller,-63.5,0.1\nTotal runout,0,0.05",
    "a sum set apart": "Name,Nominal,±\nyoke,64,0.15\nroller,-63.5,0.1\n\nStack,0.5,0.18",
    "signs for headings, closed by a balancing row": (
        ",+,-,Tolerance\nyoke,64,,±0.1\nshim,1,,±0.05\nroller,,64.5,±0.1\nSUM,65,64.5,\nZ,,0.5,±0.25"
    ),
    "a bare tolerance of three sigma": (
        "Name,Nominal,Tolerance,Sigma,Dir\nyoke,64,0.15,0.05,1\nroller,63.5,0.1,0.0333,-1"
    ),
    "a zone with no nominal": HEAD + "yoke,64,0.1,1\nFlatness,,0.05,\nroller,63.5,0.1,-1",
}


@pytest.mark.parametrize("name", HABITS)
def test_habits_that_need_no_help(tmp_path, name):
    for path in saved(tmp_path, HABITS[name]), book(tmp_path, Stack=HABITS[name]):
        result = tolopt.check(path)
        assert (outcome(result), result.warnings) == (((0.25, 0.75), NONE), [])


@pytest.mark.parametrize(("name", "code"), [("chinese", "gbk"), ("japanese", "cp932")])
def test_east_asian_code_pages(tmp_path, name, code):
    result = tolopt.check(saved(tmp_path, HABITS[name], code))
    assert outcome(result)[0] == (0.25, 0.75)
    assert result.links.keys() & {"滚子", "ローラ"}


@pytest.mark.parametrize(
    "text",
    [
        "LSL,0.3,USL,0.7\n" + PLAIN,
        "# Lower spec limit: 0.3\n# Upper spec limit: 0.7\n" + PLAIN,
        "Gap requirement,0.5 ±0.2\n\n" + PLAIN,
        "Required gap: 0.3 to 0.7 mm\n" + PLAIN,
        "Target gap,0.5\nTarget ±,0.2\n" + PLAIN,
        "Target:\nItem,Value\nNominal,0.4\nUpper deviation,+0.3\nLower deviation,-0.1\n" + PLAIN,
        PLAIN + "LSL,3E-01\nUSL,7E-01",
        "Dir,±,Nominal,Name\n1,0.15,64,yoke\n-1,0.1,63.5,roller\n,,0.3,LSL\n,,0.7,USL",
        ",Min,Max\nRequirement,0.3,0.7\n\n" + PLAIN,
        PLAIN + "\nGap,0.5,0.25\nSpec min,0.3\nSpec max,0.7",
        "Name,Nominal,±,Dir,gap_min,gap_max\nyoke,64,0.15,1,0.3,0.7\nroller,63.5,0.1,-1,0.3,0.7",
        "规格下限,0.3\n规格上限,0.7\n" + PLAIN,
        PLAIN + "\nResults\nMin gap,0.25\nMax gap,0.75\n\nMin allowed (mm),0.3\nMax allowed,0.7",
        PLAIN + "\n,Min,Max\nWorst case,0.25,0.75\nSpec,0.3,0.7",
        PLAIN + "\n,Nominal,Plus,Minus\nTarget,0.4,0.3,0.1",
        "Name,Nominal,±,Dir,,Min,Max\nyoke,64,0.15,1,,0.3,0.7\nroller,63.5,0.1,-1",
        "Name,Nominal,±,Dir,,,\nyoke,64,0.15,1,,LSL,0.3\nroller,63.5,0.1,-1,,USL,0.7",
    ],
)
def test_limits_around_the_table(tmp_path, text):
    result = tolopt.check(saved(tmp_path, text))
    assert (outcome(result), result.status) == (((0.25, 0.75), (0.3, 0.7)), "fail")
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Target,0.6\n" + PLAIN, "'Target' .cell B1. may be a limit"),
        (PLAIN + "Spec limit: ≤ 0.70 mm (agreed)", "cell A4. may be a limit"),
        ("The play must stay between 0.3 and 0.7.\n" + PLAIN, "cell A1. may be a limit"),
        (PLAIN + "Keep an end play of 0.3 or more when cold", "cell A4. may be a limit"),
        ("Name,Mean,Std dev,Dir\nyoke,64,0.05,1\nroller,63.5,0.03333333333333,-1", "± 3 standard"),
        ("Process Cpk,0.8\n" + PLAIN, "'Process Cpk' .cell B1. was not used"),
        ("Name,Nominal,±,Dir,Wear\nyoke,64,0.15,1,0.2\nroller,63.5,0.1,-1,", "column 'Wear'"),
        (PLAIN + "Total,0.5,0.25\nshim,1,0.1", "Row 5 .'shim'. looks like a link"),
        (PLAIN + "Max gap,0.75\nMin gap,0.25", "the stack's own results"),
        (PLAIN + "Gap,0.5,0.25", "'Gap': read as the limits, but equal"),
        ("Name,Nominal,±,Dir,Angle\nyoke,64,0.15,1,0\nroller,63.5,0.1,-1,30", "column 'Angle'"),
        (HEAD + "yoke,64,0.15,\nroller,63.5,0.1,-", "'yoke': no direction"),
        (PLAIN + "Gasket,,,-1", "Row 4 .'Gasket'. looks like a link"),
        (PLAIN + "datum,0,,1", "'datum': no tolerance is written"),
    ],
)
def test_what_may_count_is_warned_of(tmp_path, text, words):
    result = tolopt.check(saved(tmp_path, text))
    assert outcome(result)[0] == (0.25, 0.75)
    assert re.search(words, " ".join(result.warnings))


def test_other_sheets_are_listed_and_their_limits_warned_of(tmp_path):
    result = tolopt.check(book(tmp_path, Cover="Project,7\nUSL,0.7", Stack=PLAIN + "Total,0.5"))
    assert "Not used: the row 4; the sheet 'Cover'." in result.notes
    assert "sheet 'Cover', cell B2" in result.warnings[0]


def test_a_hidden_link_counts_and_is_warned_of(tmp_path):
    workbook = openpyxl.load_workbook(path := book(tmp_path, Stack=PLAIN))
    workbook["Stack"].row_dimensions[3].hidden = True
    workbook.save(path)
    result = tolopt.check(path)
    assert (outcome(result)[0], result.warnings[0][:16]) == ((0.25, 0.75), "'roller': hidden")


def test_a_row_calculated_from_the_links_is_no_link(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        rows = ["Name", "Nominal", "±"], ["yoke", 64, 0.15], ["roller", -63.5, 0.1], ["Play", 0.5]
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
        sheet.write_formula("C4", "=1.2*SUM(C2:C3)", None, 0.3)
    assert outcome(tolopt.check(tmp_path / "t.xlsx")) == ((0.25, 0.75), NONE)


def test_a_format_can_show_percent_or_plus_minus(tmp_path):
    text = "Name,Nominal,Tolerance,Sign\nmast,200,0.02,1\nfoot,10,0.5,1"
    path = book(tmp_path, {"C2": "\\±0%", "C3": '"±"0.0'}, Stack=text)
    assert outcome(tolopt.check(path))[0] == (205.5, 214.5)


def test_an_old_workbook_s_format_can_too():
    assert outcome(tolopt.check(KEPT / "percent.xls"))[0] == (205.5, 214.5)  # the same cells


def test_even_fields_about_zero_need_no_direction(tmp_path):
    text = "Name,Nominal,Tolerance\nplay,0,+/- 0.1\nshift,0,"
    assert outcome(tolopt.check(saved(tmp_path, text + "±0.2")))[0] == (-0.3, 0.3)
    with pytest.raises(tolopt.InputError, match="which sizes add"):
        tolopt.check(saved(tmp_path, text + "+0.2/0"))


@pytest.mark.parametrize("code", ["gbk", "cp932", "cp950", "cp949"])
def test_plus_minus_tells_the_code_page(tmp_path, code):
    text = "links: {軸: {dim: 0 ±0.2}}\nchains: {c: {equation: 軸, min: -0.1}}"
    (tmp_path / "t.yaml").write_bytes(text.encode(code))
    assert tolopt.check(tmp_path / "t.yaml").links["軸"].dim == "0 ±0.2"


def with_columns(headings, first, second):
    return f"Name,Nominal,±,Dir,{headings}\nyoke,64,0.12,1,{first}\nroller,63.5,0.09,-1,{second}"


@pytest.mark.parametrize(
    ("text", "stack"),
    [
        ((KEPT / "cp.csv").read_text("utf-8"), (0.2761, 0.7239)),  # ±0.15/0.67
        (with_columns("Sigma level", 6, 6), (0.425, 0.575)),
        (with_columns("Sigma", 6, 6), (0.425, 0.575)),
        (with_columns("Sigma", 0.015, 0.02), (0.425, 0.575)),  # 3·0.025
        (with_columns("Mean,Std dev", "64.05,0.015", "63.5,0.02"), (0.475, 0.625)),
        (with_columns("Cp,σ", "2,0.02", "2,0.015"), (0.425, 0.575)),
    ],
)
def test_capability_and_measurements(tmp_path, text, stack):
    result = tolopt.check(tolopt.load(saved(tmp_path, text), changes={"method": "statistical"}))
    assert outcome(result)[0] == pytest.approx(stack, abs=5e-5)


@pytest.mark.parametrize("cells", [("64,0.04", "63.5,0.03"), ("64,0.02", "63.5,0.015")])
def test_a_mean_and_sigma_worked_out_from_the_tolerance_are_not_measurements(tmp_path, cells):
    problem = tolopt.load(saved(tmp_path, with_columns("Mean,σ", *cells)))
    assert {(link.mean, link.sigma) for link in problem.links.values()} == {(None, None)}


def pasted(cli, path):
    """The result of running again with the end of the refusal, as a shell splits it."""
    refused = cli("check", path)
    assert refused.code == 2
    assert re.search(r"cell [A-Z]\d", refused.err)
    flags = " ".join(line.rpartition(", add: ")[2] for line in refused.err.splitlines())
    words = shlex.split(flags)
    if sys.platform != "win32":
        shell = subprocess.run(f"printf '%s\\n' {flags}", shell=True, capture_output=True)
        words = shell.stdout.decode().splitlines()
    return tolopt.Result.model_validate_json(cli("check", path, "--json", *words).out)


@pytest.mark.parametrize(
    ("name", "stack", "limits"),
    [
        ("spec_row", (0.1, 0.7), (0.2, 0.55)),
        ("position", (4.5, 5.125), NONE),  # 10 ±0.25 less 5.1875 ±0.0625
        ("bare_tolerance", (0.25, 0.75), NONE),
        ("all_add", (45.65, 46.35), NONE),
        ("no_header", (0.025, 0.075), NONE),
    ],
)
def test_kept_tables_read_with_the_flags_offered(cli, name, stack, limits):
    assert outcome(pasted(cli, KEPT / f"{name}.csv")) == (stack, limits)


@pytest.mark.parametrize(
    "text",
    [
        "Name,Nominal,Tol\nfoot,0.3,0.15\ncap,0.2,0.1",
        "Name,Nominal,±,Dir\nyoke,64,0.15,+\nroller,-63.5,0.1,-",
        "Name,Nominal,Plus,Minus\nyoke,64,0.15,0.15\nroller,-63.4,0.2,0",
        "Name,Nominal,Upper,Lower,Dir\nyoke,64,64.15,63.85,+\nroller,63.5,63.6,63.4,-",
        "Name,Nominal,Min,Max,Dir\nyoke,64,-0.15,0.15,+\nroller,63.5,-0.1,0.1,-",
        "Name,Nominal,±,Dir\nyoke,64,150,+\nroller,63.5,100,-",
        "Deviations in µm\nName,Nominal,±,Dir\nyoke,64,150,+\nroller,63.5,100,-",
        "Name,Nominal,±,Tol ±,Dir\nyoke,64,0.15,0.3,+\nroller,63.5,0.1,0.1,-",
        "Name,Nominal,C,Dir,E\nyoke,64,0.15,+,\nroller,63.5,0.1,-,",
        "Pièce;Cote;Écart;Sens\nchape;64;0,15;+\ngalet;63,5;0,1;-",
        "Name,Nominal,±\nyoke,64,0.15\nroller,-63.5,0.1\nGap,0.5,0.25",
        "Name,Nominal,±\nyoke,64,0.15\nroller,-63.5,0.1\nAssembly,0.5,0.25",
        "Name,+,-,±\nyoke,64,,0.15\nroller,,63.5,0.1\nZ,,0.5,0.25",
        "Name,Nominal,Plus,Minus,Dir\nyoke,63.85,0.3,,1\nroller,63.6,-,0.2,-1",
        PLAIN + "\nStack 2\n" + HEAD + "a,5,1,1\nb,2,1,-1",
    ],
)
def test_pasting_the_end_of_a_refusal_settles_it(cli, tmp_path, text):
    assert outcome(pasted(cli, saved(tmp_path, text)))[0] == (0.25, 0.75)


def test_a_sheet_name_is_quoted_for_the_shell(cli, tmp_path):
    path = book(tmp_path, **{"Tom's $gap": PLAIN, "Other": HEAD + "a,5,1,1\nb,2,1,-1"})
    assert outcome(pasted(cli, path))[0] == (0.25, 0.75)


def test_corrections_in_the_library_and_on_export(cli, tmp_path):
    path = saved(tmp_path, "Teil,Ist,Tol,Dir\nfoot,12,0.1,-\nriser,30,0.2,-\ncap,4,0.05,-")
    columns = {"B": "Nominal", "tol": "±", "Dir": "ignore"}
    problem = tolopt.load(path, columns=columns, cells="a1:d3", direction="add")
    assert outcome(tolopt.check(problem))[0] == (41.7, 42.3)
    flags = "--column", "Ist=Nominal", "--column", "C=±", "--cells", "A3:D4", "--direction", "add"
    assert cli("export", path, tmp_path / "out.yaml", *flags).code == 0
    assert outcome(tolopt.check(tmp_path / "out.yaml"))[0] == (33.75, 34.25)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--column", "Nominl=Dim"), "Did you mean 'Nominal'"),
        (("--column", "B=Nominl"), "not a role"),
        (("--column", "B"), "HEADING=ROLE"),
        (("--cells", "A5"), "not a range"),
        (("--direction", "up"), "add or sign"),
    ],
)
def test_mistyped_corrections(cli, tmp_path, flags, words):
    run = cli("check", saved(tmp_path, PLAIN), *flags)
    assert (run.code, words in run.err) == (2, True)


def test_corrections_are_only_for_tables():
    problem = {"links": {"A": {"dim": "５ ±０．１"}}, "chains": {"c": {"equation": "A"}}}
    for keys in {"columns": {"A": "Name"}}, {"cells": "A1:B2"}, {"direction": "add"}:
        with pytest.raises(tolopt.InputError, match="only for a table"):
            tolopt.load(problem, **keys)
    result = tolopt.check(tolopt.load(problem, sheet="Stack"))
    assert (outcome(result)[0], "--sheet" in result.warnings[0]) == ((4.9, 5.1), True)
