"""Assemblies kept in tables. Every expected value is a closed form of the cells."""

import re
from statistics import NormalDist

import pytest
import xlsxwriter

import tolopt
from tests.readers.test_layouts import book, outcome, pasted, saved

# The wall beside a hole Ø10.25..10.5 that lies 10 from an edge, in a zone of 0.5.
RFS, MMC, LMC = (4.5, 5.125), (4.375, 5.125), (4.5, 5.25)
# 20 ±0.1, and half of the clearance 5.3 less 3.86 either way.
FLOAT = (19.18, 20.82)
# 200.4·(1 + 23e-6·Δ) less 200·(1 + 11.5e-6·Δ), at Δ = -60 and 100.
WARM = (0.261448, 0.630920)


def wall(headings, cells, size="bore A,10.25 +0.25/0,-0.5", more=""):
    return f"Name,Dim,Sensitivity,{headings}\nedge,10 ±0,1\n{size},{cells}\n{more}"


def floating(cell="H/F", way="", slide="slide,,+"):
    rows = f"L,20 ±0.1,+\nH,5 +0.3/0,{way}\nF,4 0/-0.14,{way}\n{slide},{cell}"
    return "Name,Dim,Direction,Float of\n" + rows


def gearbox(around="Min temp,-40\nMax temp,120", heading="CTE", cells=(23, 11.5), below=""):
    rows = f"housing,200.4,0,+,{cells[0]}\nshaft,200,0,-,{cells[1]}"
    return f"{around}\nName,Nominal,±,Dir,{heading}\n{rows}\n{below}"


def stack(result):
    return result.chains["stack"].min, result.chains["stack"].max


SIZE = "Feature,Position,Modifier"
READ = {
    "a modifier column": (wall(SIZE, "hole,0.5,MMC"), MMC),
    "a letter": (wall("Surface,Zone,Material condition", "Hole,0.5,L"), LMC),
    "regardless of size": (wall(SIZE, "hole,0.5,RFS"), RFS),
    "a tick": (wall("Feature type,True position,MMC", "internal,Ø0.5,x"), MMC),
    "a symbol in the cell": (wall("Feature,Position", "hole,Ø0.5 Ⓜ"), MMC),
    "a word in the cell": (wall("Feature,Position tol (mm)", "hole,0.5 LMC"), LMC),
    "a pin": (wall(SIZE, "pin,0.5,Ⓜ"), LMC),  # its bonus grows as it shrinks
    "a hole by its name": (wall("Position", "0.5 M", "Hole 1,10.25 +0.25/0,-0.5"), MMC),
    "a hole by its class": (wall("Position", "0.5 M", "A,10H7,-0.5"), (4.735, 5.25)),  # +0.015
    "a radius": (wall("Position", "0.5 MMC", "Hole radius,5.125 +0.125/0,-1"), MMC),
    "a basic size to a radius": (
        "Name,Dim,Dir,Zone,Position of\nedge,10,+,0.5 M,Hole radius\nHole radius,5.125 +0.125/0,-",
        MMC,
    ),
    "a zone alone in its row": (wall("Zone,Modifier", "", more="pos,,1,0.5,RFS"), RFS),
    "a zone of 0": (wall(SIZE, "hole,0,MMC"), (4.625, 4.875)),
    "a size that only gives the bonus": (
        wall(SIZE, "hole,0.5,MMC", "A,10.25 +0.25/0,"),
        (9.625, 10.375),
    ),
    "two holes": (wall(SIZE + ",Qty", "hole,0.5,LMC,2"), (-1, 0.5)),
    "a row with a ±": (
        wall("Feature,Position of,MMC", "hole", more="pos,0 ±0.25,1,,bore A,M"),
        MMC,
    ),
    "a row with a zone": (
        wall("Zone,Position of,Feature", "", more="pos,,,Ø0.5 (L),Bore a,hole"),
        LMC,
    ),
    "a row with no modifier": (wall("Zone,Position of", "", more="pos,,1,0.5,bore A"), RFS),
    "a zone under Tolerance": (
        "Name,Nominal,Tolerance,Sensitivity,Position of\nedge to hole,10,Ø0.5 Ⓜ,1,hole\n"
        "hole,10.375,±0.125,-0.5,",
        MMC,
    ),
    "a datum shift": (
        "Name,Dim,Dir,Shift of\nL,20 ±0.1,+\nDatum shift,,,Pin B\n\nPin B,8 0/-0.2,",
        (19.8, 20.2),
    ),
    "a float": (floating(), FLOAT),
    "a float with a comma": (floating('"H, F"', way=0, slide="Total float,0,"), FLOAT),
    "a float beside a size": (floating(slide="spacer,1 ±0.1,-"), (18.08, 19.92)),
    "a slash in a name": (floating("H/F 1/4").replace("\nF,", "\nF 1/4,"), FLOAT),
    "a clearance hole": (floating("Clearance hole/F").replace("\nH,", "\nClearance hole,"), FLOAT),
    "bare ppm": (gearbox(), WARM),
    "per kelvin": (gearbox(heading="α", cells=("2.3E-05", "0.0000115")), WARM),
    "per kelvin under ppm": (gearbox(heading="CTE (ppm/K)", cells=("23e-6", "11.5e-6")), WARM),
    "units in the cells": (gearbox(heading="α", cells=("23 ppm/°C", "11.5×10⁻⁶/K")), WARM),
    "hundred-thousandths": (gearbox(heading="α (10^-5/K)", cells=(2.3, 1.15)), WARM),
    "per °F": (
        gearbox(
            heading="CTE (µin/in/°F)",
            cells=(23 / 1.8, 11.5 / 1.8),
            around="T min,-40 °C\nT max,120 °C",
        ),
        WARM,
    ),
    "a row of units": (
        gearbox("Temperature,-40 to 248 °F", "CTE\n,,,,1e-6/°F", (23 / 1.8, 11.5 / 1.8)),
        WARM,
    ),
    **{
        heading: (gearbox(heading=heading), WARM)
        for heading in (
            "Expansion (µm/m/K)",
            "α [1e-6/K]",
            "CTE ×10⁻⁶",
            "Thermal expansion µm/(m·°C)",
        )
    },
    **{
        around: (gearbox(around), WARM)
        for around in (
            "Operating temperature -40 to 120 °C",
            "Operating temperature: −40 °C … +120 °C",
            "Temperature range (°C),-40,120",
            "Ambient temperature,-40,to,120,°C",
            "Cold,-40\nHot,120\nReference temperature,20 °C\nRoom temperature,20",
            "Min temp,-40,°C,Max temp,120,°C",
            "Min temp,Max temp\n-40,120\n",
            ",Min,Max\nTemperature,-40,120\n",
            "Temperature (°C)\nMin,-40\nMax,120\n",
            "Min temp,-35\nMax temp,125\nReference temperature,25",
            "Min temp,-35\nMax temp,125\nAll dimensions at 25 °C",
        )
    },
    "°F": (gearbox("Cold (°F),-40\nHot,248,°F", "CTE (ppm/°C)"), WARM),
    "below the table": (gearbox("", below="Min temp,-40\nMax temp,120"), WARM),
    "a range below the table": (gearbox("", below="Temperature,-40,120"), WARM),
    "results when hot": (gearbox(below="\nResults\nCold,0.261\nHot,0.631"), WARM),
    "a column for each state": (
        gearbox("", "CTE,Temp cold,Temp hot (°C)", ("23,-40,120", "11.5,-40,120")),
        WARM,
    ),
    "a hotter shaft": (  # 0.63092 less 200·11.5e-6·30
        gearbox(heading="CTE,Temp hot", cells=("23,", "11.5,150")),
        (WARM[0], 0.56192),
    ),
}


@pytest.mark.parametrize("name", READ)
def test_assemblies_that_need_no_help(tmp_path, name):
    text, expected = READ[name]
    for path in saved(tmp_path, text), book(tmp_path, Stack=text):
        result = tolopt.check(path)
        assert stack(result) == pytest.approx(expected, abs=1e-6)
        assert (result.warnings, result.chains["stack"].required.max) == ([], None)


def test_the_example():
    result = tolopt.check("examples/warm_gearbox.csv")
    most = WARM[1] + 0.05 * (1 + 23e-4) + 0.05 * (1 + 11.5e-4)
    assert stack(result) == pytest.approx((WARM[0], most), abs=1e-6)
    assert (result.status, result.warnings) == ("pass", [])
    assert "'CTE (ppm/°C)' was read in 1e-6 per kelvin." in result.notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wall("Feature,Position", "hole,0.5"), RFS),
        (wall("Position", "0.5 MMC", "A,10.25 +0.25/0,-0.5"), MMC),
        (wall(SIZE, "hole,0.5,MMC", "A,10.25 +0.25/0,-1"), (-0.875, 0)),
        (wall(SIZE + ",Bonus", "hole,0.5,MMC,0.25"), MMC),
        (gearbox(heading="α"), WARM),
        (gearbox(heading="CTE (ppm/¡ÆC)"), WARM),  # a degree sign in the wrong code page
        (gearbox("Cold,-40 °F\nHot,248 °F"), WARM),
        (gearbox(heading="CTE (ppm/°F)", cells=(23 / 1.8, 11.5 / 1.8)), WARM),
        (gearbox("", "CTE,Temp hot", ("23,120", "11.5,")), (0.4, 0.86092)),
    ],
)
def test_pasting_the_end_of_a_question_settles_it(cli, tmp_path, text, expected):
    assert stack(pasted(cli, saved(tmp_path, text))) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        (wall("P,Q,R", "hole,0.5,M"), {"P": "Feature", "Q": "Position", "R": "Modifier"}, MMC),
        (wall(SIZE, "hole,0.5,M", "A,5.125 +0.125/0,-1"), {"E": "Zone (radius)"}, MMC),
        (wall("Zone", "0.5", "A,10.25 +0.25/0,-0.5"), {"D": "Zone (diameter)"}, RFS),
        (wall("Zone", "0.5", "A,5.125 +0.125/0,-1"), {"D": "Zone"}, RFS),
        (wall("Of", "", more="pos,0 ±0.25,1,bore A"), {"Of": "Position of"}, RFS),
        (floating().replace("Float of", "Joint"), {"Joint": "Float of"}, FLOAT),
        (gearbox("Cold,-40", "X,Y", ("23,120", "11.5,120")), {"X": "CTE", "Y": "Temp hot"}, WARM),
    ],
)
def test_the_roles_can_be_given(tmp_path, text, columns, expected):
    result = tolopt.check(tolopt.load(saved(tmp_path, text), columns=columns))
    assert (stack(result), result.warnings) == (pytest.approx(expected, abs=1e-6), [])


def test_a_bare_zone_on_half_a_size_still_counts_half_but_is_warned_of(tmp_path):
    path = saved(tmp_path, wall("Zone", "0.5", "A,10.25 +0.25/0,-0.5"))
    result = tolopt.check(tolopt.load(path, columns={"Zone": "Zone"}))
    assert (stack(result), "Zone (diameter)" in result.warnings[0]) == ((4.625, 5), True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wall(SIZE, "hole,0.5 Ⓛ,MMC"), "cell F3: .*differs"),
        (wall(SIZE, "hole,0.5,M", more="b,1 ±0,1,,0.1,P"), "cell F4: .*not MMC, LMC or RFS"),
        (wall(SIZE, "hole,0.5,M", "Ø A,10.25 +0.25/0,-0.35"), "cell A3: .*row of its own"),
        (wall(SIZE, "hole,0.5 M A B,M"), "cell E3: .*not a number"),
        (wall("Position of", "", more="pos,,1,bore A"), "cell D4: .*no zone"),
        (wall("Zone", "", more="pos,,1,0.5 MMC"), "cell D4: .*Position of"),
        (gearbox(heading="Fitted", cells="YY"), "cell E5: .*--column E=ignore"),
        (gearbox("Units: inch\nMax temp,200"), "cell E4: what is the unit"),
        (floating("H/G"), "cell D5: no row .*'g'"),
        (floating("H"), "cell D5: name the hole and then"),
        (floating(slide="slide,0 ±0.72,+"), "cell D5: .*tolerance too"),
        (floating() + "\nH,6 ±0.1,+", "cell D5: .*two rows"),
        (floating().replace("±0.1,+", "±0.1,-").replace(",,+", ",,-"), "cell A3: .*[+]1 or 0"),
        (floating("F/H").replace("5 +0.3/0", "5H12"), r"t\.csv:5: .*hole first"),
        (floating("H/slide"), r"t\.csv:5: "),
        (gearbox(cells=(0.46, 0.23)), "cell E4: what is the unit"),
        (gearbox(cells=(23, "steel")), "cell E5: .*not a coefficient"),
        (gearbox("Max temp,1200"), r"t\.csv:1: .*900"),
        (gearbox("", "CTE,Temp hot", ("23,120", "11.5,1200")), r"t\.csv:4: .*900"),
        (gearbox("Hot,120\nRef temp,25\nRef temp,30"), "cell B3: .*second reference"),
    ],
)
def test_faults_name_their_place(tmp_path, text, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.check(saved(tmp_path, text))


PLAIN = "Name,Nominal,±,Dir\nyoke,64,0.12,1\nroller,63.5,0.09,-1\n"  # the RSS is ±0.15
WORST = (0.29, 0.71)


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("Operating temperature -40 to 120 °C\n" + PLAIN, WORST, "A1. was not used.*Expansion"),
        ("Reference temperature,25\n" + PLAIN, WORST, "B1. was not used"),
        (gearbox("", "Temp hot", (120, 150)), (0.4, 0.4), "column 'Temp hot'"),
        (gearbox("", "Expansion (mm)", (0.46, 0.23)), (0.4, 0.4), "column 'Expansion"),
        (gearbox("", "α", (30, 45)), (0.4, 0.4), "column 'α'"),
        (gearbox(""), (0.4, 0.4), "no `temperatures`"),
        (gearbox(below="\nAssembly temperature,30"), WARM, "B7. was not used"),
        (gearbox(below="Stored at 150 °C"), WARM, "A6. was not used"),
        (gearbox(below="\nTemperature rise,30"), WARM, "B7. was not used"),
        (gearbox(below="\nMin gap,0.26\nMax gap,0.64"), WARM, "the sheet's results"),
        (gearbox(below="Gap,0.45,0.19"), WARM, "the sheet's results"),
        (gearbox("Min temp,-40\nMax temp,about 120"), (WARM[0], 0.4), "B2. was not used"),
        (wall("MMC", "M"), (4.75, 4.875), "MMC gave no bonus"),
        ("Target Cpk,0.5\n" + PLAIN, WORST, "not used.*--method statistical"),
        ("Min Cpk,0.5\nMethod,RSS\n" + PLAIN, WORST, "B1. was not used"),
        ("Max ppm,3.4\n" + PLAIN, WORST, "not used.*--method statistical"),
        ("Method,RSS\nMethod,Worst case\nTarget Cpk,1\n" + PLAIN, WORST, "not used"),
        ("Method,RSS\n" + PLAIN + "\nResults\nTarget Cpk,0.5", WORST, "may be a result"),
        ("Method,RSS\nCorrection factor,0.8\n" + PLAIN, WORST, "from 1 to 10"),
    ],
)
def test_what_is_not_used_is_warned_of(tmp_path, text, expected, words):
    result = tolopt.check(saved(tmp_path, text))
    assert stack(result) == pytest.approx(expected, abs=1e-6)
    assert re.search(words, " ".join(result.warnings))


def test_a_coefficient_beside_sizes_that_subtract(tmp_path):
    with pytest.raises(tolopt.InputError, match="both this and the direction"):
        tolopt.load(saved(tmp_path, "Name,-Dim,±,Sensitivity\na,10,0.1,1\nb,5,0.1,-0.5"))


def test_an_allowance_named_temperature_is_a_link(tmp_path):
    text = "Name,Nominal,±\nyoke,64,0.1\nroller,-63.5,0.1\nTemperature,0,0.05"
    assert stack(tolopt.check(saved(tmp_path, text))) == (0.25, 0.75)


T_OF_PPM = -NormalDist().inv_cdf(3.4e-6 / 2)


@pytest.mark.parametrize(
    ("around", "changes", "half"),
    [
        ("Method,Statistical\nTarget Cpk,1.33", {}, 0.15 * 1.33),
        ("Method: RSS\nCpk ≥ 2", {}, 0.3),
        ("Analysis type,RSS,,Max ppm,3.4", {}, 0.05 * T_OF_PPM),
        ("Target ppm: 3.4", {"method": "statistical"}, 0.05 * T_OF_PPM),
        ("Method,RSS\nBender factor,1.5\nRequired Cpk,2", {}, 0.45),
        ("Safety factor,1.5", {"method": "statistical"}, 0.225),
        ("Method,RSS\nTarget Cpk,0.5", {"t": 6, "method": "statistical"}, 0.3),
        ("Method,RSS", {}, 0.21),
    ],
)
def test_targets(tmp_path, around, changes, half):
    path = saved(tmp_path, f"{around}\nLSL,0\nUSL,1\n{PLAIN}")
    result = tolopt.check(tolopt.load(path, changes=changes))
    assert outcome(result) == (pytest.approx((0.5 - half, 0.5 + half), abs=1e-4), (0, 1))
    assert not result.warnings


def test_two_targets_are_asked_about(cli, tmp_path):
    path = saved(tmp_path, "Method,RSS\nMax ppm,3.4\nTarget Cpk,2\n" + PLAIN)
    assert stack(pasted(cli, path)) == pytest.approx((0.2, 0.8))


def test_a_calculated_cpk_is_no_target(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for index, row in enumerate(f"Method,RSS\nTarget Cpk\n{PLAIN}".splitlines()):
            sheet.write_row(index, 0, row.split(","))
        sheet.write_formula("B2", "=0.075/0.15", None, 0.5)
    result = tolopt.check(tmp_path / "t.xlsx")
    assert (stack(result), "may be a result" in result.warnings[0]) == (WORST, True)


def test_a_loss_coefficient(tmp_path):
    """b/T + k·(T/6)² is least at T³ = 18·b/k."""
    text = "Loss coefficient,10000\nName,Nominal,Cost b,Dir\nA,20,0.9,+\nB,10,0.1,-"
    widths = [link.tolerance for link in tolopt.solve(saved(tmp_path, text)).links.values()]
    assert widths == pytest.approx([(18 * b / 1e4) ** (1 / 3) for b in (0.9, 0.1)], abs=1e-3)


def shimmed(heading, cell, shim="0/-0.03"):
    rows = f"space,3..3.72,+,\nShim,{shim},-,{cell}\nRequirement,0.05..0.2,,"
    return f"Name,Dim,Dir,{heading}\n{rows}"


@pytest.mark.parametrize(("cell", "cost"), [("yes", 1), (2.5, 2.5)])
def test_a_shim(tmp_path, cell, cost):
    problem = tolopt.load(saved(tmp_path, shimmed("Shim", cell)))
    result = tolopt.check(problem)
    assert list(result.links["Shim"].sizes) == pytest.approx([2.95 + 0.12 * n for n in range(6)])
    assert (problem.links["Shim"].shim.cost_per_size, result.warnings) == (cost, [])


def test_a_fitted_link(tmp_path):
    """It is 3.52 to 3.55 for the space of 3.72, and must come down to 2.95 for that of 3."""
    result = tolopt.check(saved(tmp_path, shimmed("Fitted", "x")))
    assert (result.links["Shim"].max_removed, result.warnings) == (pytest.approx(0.6), [])


@pytest.mark.parametrize("column", [("Type", "shim"), ("Note", "компенсатор"), ("Shim", "no")])
def test_no_other_word_makes_a_set(tmp_path, column):
    result = tolopt.check(saved(tmp_path, shimmed(*column, shim="3 0/-0.03")))
    assert (stack(result), result.status) == ((0, 0.75), "fail")
