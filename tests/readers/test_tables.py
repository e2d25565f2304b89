import datetime

import openpyxl
import pytest

import tolopt

# Each is 50 +0.1/0 less 20 ±0.05 less 29 0/−0.2, which comes to 0.95 to 1.35.
TABLES = {
    "magnitudes": "name,nominal,plus_tol,minus_tol,Sign\nA,50,0.1,0,1\nB,20,0.05,0.05,-1\n"
    "C,29,0,0.2,-1",
    "signed minus": "Part\tNominal (mm)\t+tol\t-tol\tDir\nA\t50\t0.1\t0\t+\n"
    "B\t20\t0.05\t-0.05\t−\nC\t29\t0\t-0.2\t-",
    "dim": "Stack-up\n\nNAME|DIM|SENSITIVITY\nA|50 +0.1/0|1\n\nB|Ø40 ±0.1|-1/2\nC|29-0.2|-1\n"
    "Total|1|",
    "limits": "Dimension,Min,Max,Direction,Comment\nA,50,50.1,add,x\nB,19.95,20.05,subtract,\n"
    "C,28.8,29,subtract,",
    "plus-minus": "sep=;\nItem;Nominal [mm];± Tol;Direction (+/-)\nA;50.05;0.05;+\n"
    "B;20;±0.05;-\nC;28.9;0.1;-",
    "notation": "Name,Nominal,Tolerance,Sign\nA,50,+0.1/0,+\nB,20,±0.05,-\nC,29,-0.2,-",
    "russian": "Расчёт цепи;;;;\n"
    "№;Звено;Номинал, мм;Верхнее откл., мкм;Нижнее откл., мкм;Тип звена\n"
    "1;А1;50;100;0;Увеличивающее\n2;А2;20,0;50;-50;Уменьшающее\n3;А3;29;0;-200;уменьшающее",
    "two header rows": "Звено;Номинал;Отклонения, мм;;Знак\n;;верхнее;нижнее;\nA;50;0,1;0;+\n"
    "B;20;0,05;-0,05;-\nC;29;0;-0,2;-",
    "german": "Bezeichnung,Nennmaß in mm,Oberes Abmaß,Unteres Abmaß,Richtung\n"
    'A,50,"0,1",0,+1\nB,20,"0,05","-0,05",-1\nC,29,0,"-0,2",-1',
    "quantity": "Name,Dim,Qty,Direction\nA,50 +0.1/0,1,1\nB,10 ±0.025,2,-1\nC,29 -0.2,1,-1",
}


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return tmp_path / "t.csv"


def workbook(tmp_path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "utf-8") for name in TABLES),
        ("russian", "cp1251"),
        ("russian", "utf-16"),
        ("german", "cp1252"),
        ("dim", "cp1252"),
    ],
)
def test_the_same_stack_however_it_is_kept(tmp_path, name, encoding):
    result = tolopt.check(table(tmp_path, TABLES[name], encoding))
    assert (result.chains["stack"].min, result.chains["stack"].max) == (0.95, 1.35)
    assert any("Columns were read so" in note for note in result.notes)


def test_limits_from_a_row_or_from_flags(cli, tmp_path):
    assert cli("check", table(tmp_path, TABLES["russian"] + "\n4;АΔ;1;300;0;Замыкающее")).code == 1
    path = table(tmp_path, TABLES["magnitudes"])
    assert cli("check", path, "--min", "0,95", "--max", 1.35).code == 0
    assert cli("check", path, "--tolerance", 0.3).code == 1
    assert cli("check", path, "--tolerance", 0.3, "--risk", "1%").code == 0


def test_a_column_for_each_chain_with_costs(tmp_path):
    rows = [
        ["Name", "Dim", "Cost", "gap", "length"],
        ["A", "50 ±0.1", 4, 1, 1],
        ["B", "20 ±0.1", 1, -1, None],
    ]
    rows += [["Min", None, None, 29.85, None], ["Max", None, None, 30.15, None]]
    result = tolopt.solve(workbook(tmp_path, rows))
    assert [link.tolerance for link in result.links.values()] == [0.2, 0.1]
    assert (result.cost, result.chains["length"].min) == (6, 49.9)


def test_a_chain_column_shares_links_between_chains(tmp_path):
    text = "Chain,Name,Dim,Sign\nx,A,5 ±0.1,+\n,B,2 ±0.1,-\ny,A,5 ±0.1,+\ny,Requirement,5 ±0.05,"
    chains = tolopt.check(table(tmp_path, text)).chains
    assert [(chain.terms, chain.ok) for chain in chains.values()] == [
        ({"A": 1, "B": -1}, True),
        ({"A": 1}, False),
    ]


@pytest.mark.parametrize(
    ("text", "cell", "words"),
    [
        ("Name,Nominal,Tolerance,Sign\nA,5,0.1,+", "C2", "whole width"),
        ("Name,Nominal,Plus,Minus,Sign\nA,5,0.1,-0.1,+\nB,5,0.3,0.1,+", "D3", "could mean"),
        ("Name,Nominal,Upper tol,Lower tol,Sign\nA,5,0.3,0.1,+", "D2", "could mean"),
        (
            "Name,Nominal,Upper deviation,Lower deviation,Sign\nA,5,0.1,0.1,+",
            "D2",
            "read as signed",
        ),
        ("Name,Nominal,Plus,Minus,Sign\nA,5,0.1,,+", "C2", "empty"),
        ("Name;Nominal;±;Sign\nA;1,250;1;+", "B2", "could mean"),
        ("Name;Nominal;±;Sign\nA;1.250;0,1;+", "B2", "could mean"),
        ("Name;Nominal;±;Sign\nA;12.май;0,1;+", "B2", "date"),
        ("Name;Nominal;±;Sign\nA;01.02.2026;0,1;+", "B2", "date"),
        ("Name;Dim;Sign\nA;4,00E+09;+", "B2", "40e8"),
        ("Name,Nominal,±,Sign\nA,5,0,1,+", "E2", "more cells"),
        ("Name,Nominal,±,Sign\nA,5,0.1,+\nB,-2,0.1,-", "B3", "negative and also subtracts"),
        ("Name,Nominal,±,Sign\nA,5,0.1,+\nB,2,0.1,", "A3", "no direction"),
        ("Name,Nominal,±,Sign\nA,5,0.1,sideways", "D2", "not a direction"),
        ("Name,Nominal,Min,Max,Sign\nA,40,-0.089,-0.05,+", "C2", "deviations, not limits"),
    ],
)
def test_two_plausible_readings_are_refused_by_cell(tmp_path, text, cell, words):
    with pytest.raises(tolopt.InputError, match=f"cell {cell}: .*{words}"):
        tolopt.load(table(tmp_path, text))


@pytest.mark.parametrize(
    ("value", "words"),
    [(datetime.date(2026, 5, 12), "date"), (40e8, "40e8"), ("=1+1", "never been calculated")],
)
def test_cells_that_excel_has_mangled(tmp_path, value, words):
    with pytest.raises(tolopt.InputError, match=f"cell B2: .*{words}"):
        tolopt.load(workbook(tmp_path, [["Name", "Dim", "Sign"], ["A", value, 1]]))


def test_two_tables_in_a_workbook_need_a_choice(tmp_path):
    path = workbook(
        tmp_path, *([["Name", "Dim", "Sign"], ["A", dim, 1]] for dim in ("5 ±1", "40e8"))
    )
    with pytest.raises(tolopt.InputError, match="--sheet"):
        tolopt.load(path)
    assert tolopt.check(tolopt.load(path, sheet="Sheet2")).links["A"].upper == -0.05


BASE = "Name,Nominal,Upper,Lower,Direction\nH,50,0.1,0,+\nA,20,0,-0.1,-\nB,29.8,0.05,-0.05,-\n"
DIMS = "H,50 +0.1/0,{}\n{},20 0/-0.1,{}\nB,29.8 ±0.05,{}"


@pytest.mark.parametrize(
    "text",
    [
        "Звено;Номинал (мм.);ES (мкм.);EI [1/1000 mm];ξ\n1;2;3;4;5\n"
        "А1;50;100;0;1\nА2;20;0;-100;-1\nА3;29,8;50;-50;-1",
        "Name,Dim,Gap 1\n" + DIMS.format(1, "Limit stop", -1, -1),
        "Name,Dim,Sensitivity,Way\n" + DIMS.format("1,Add", "A", "1,Subtract", "1,Subtract"),
        "Name,Dim,Type,Sensitivity\n" + DIMS.format("made,1", "A", "bought,-1", "made,-1"),
        "Звено,Размер,Увеличивающее,Уменьшающее\n" + DIMS.format("x,", "A", ",x", ",x"),
        "Name,Dim,Step,Share,gap\n" + DIMS.format("1,33,1", "A", "2,33,-1", "3,34,-1"),
        "Name,Nominal,Т,Ec,Dir\nH,50,0.1,0.05,+\nA,20,0.1,-0.05,-\nB,29.8,0.1,0,-",
        "Name,Sollmaß,Tol (+/- mm),Dir\nH,50.05,0.05,+\nA,19.95,0.05,-\nB,29.8,0.05,-",
        "Item,Description,Dim,Dir\n1,H,50 +0.1,+\n2,A,20 -0.1,-\n3,B,29.8 ±0.05,-\n,Total,0.2,",
        BASE.replace("Upper,Lower", "Max tol,Min tol") + "Stack total,0.2,,,=\nPrepared by,J. S.",
        "Name,Nominal,± Tol (%),Dir\nH,50,0.2,+\nA,25,0.2,-\nB,24.7,0,-",
        BASE + "Axialspiel,0.3,0.2,-0.2,",
        BASE + "Min gap,0.1\nUpper limit,0.5",
    ],
)
def test_tables_with_their_owners_habits(tmp_path, text):
    (chain,) = tolopt.check(table(tmp_path, text)).chains.values()
    assert (chain.min, chain.max, chain.ok) == (0.15, 0.45, True)


def test_a_title_can_give_the_unit_and_a_heading_row_the_chain(tmp_path):
    text = "All dimensions in inches\nChain,Name,Dim,Dir\nG1,,,\n,H,2 ±.001,+\nG2,,,\n,C,1 ±.001,+"
    result = tolopt.check(table(tmp_path, text + "\n,Requirement,0.9..1.1,"))
    assert (result.unit, [c.required.max for c in result.chains.values()]) == ("in", [None, 1.1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BASE + "Total,0.2,0.25,-0.05,+", "could be the closing link"),
        (BASE + "Gap,0.2,0.3,-0.1,-", "could be the closing link"),
        (BASE + "Замыкающее звено АΔ,0.2,0.3,-0.1,-", "requirement or a link"),
        (BASE + "\nStack 2\n" + BASE, "second table"),
        ("Отклонения в мкм\n" + BASE, "no heading does"),
        ("Name,Nominal,± Tol (tenths),Dir\nH,50,1,+", "the column's unit"),
        ("Name,Nominal,Upper,Lower,Dir\nH,20,0,-100,+", "is it in µm"),
        ("Name,Nominal,±,Min,Max,Dir\nH,50,0.1,49.5,50.1,+", "deviations give 49.9"),
        ("Name,Nominal,Over,Under,Dir\nH,50,0.1,0,+", "no tolerance column"),
        ("Name,Dim,Dir,Lever factor\nH,50 ±0.1,+,0.5", "a coefficient"),
        ("Name;Nennmaß;±;Richtung\nH;1.250;1;+", "could mean"),
    ],
)
def test_what_might_change_the_answer_is_not_passed_over(tmp_path, text, words):
    with pytest.raises(tolopt.InputError, match=f"cell .*{words}"):
        tolopt.load(table(tmp_path, text))
