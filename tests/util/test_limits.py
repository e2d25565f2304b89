"""Past each limit the refusal is clear, and the parsers raise nothing but InputError."""

import contextlib
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tolopt
from tolopt.resolve.units import read_drawing_size
from tolopt.util import limits

LINK = "links: {A: {dim: 5 ±0.1}}\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
DOUBLING = "".join(f"  c{n}: {{equation: c{n - 1}*c{n - 1}}}\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("p.yaml", lambda: "#" * (limits.FILE_BYTES + 1), "larger than 20 MB"),
        ("p.yaml", lambda: "links: " + "[" * 5000, "nests deeper"),
        ("p.json", lambda: "[" * 100_000, "nests deeper"),
        ("p.yaml", lambda: BOMB, "aliases written out"),
        ("p.yaml", lambda: "a: &a 1\nb: [" + "*a," * (limits.ALIASES + 1) + "]", "aliases"),
        ("p.yaml", lambda: LINK + f"chains: {{c: {{equation: {'A+' * 60_000}A}}}}", "longer than"),
        (
            "p.yaml",
            lambda: LINK + f"chains: {{c: {{equation: {'(' * 999}A{')' * 999}}}}}",
            "nests deeper",
        ),
        ("p.yaml", lambda: LINK + "chains:\n  c0: {equation: A/5}\n" + DOUBLING, "nonlinear part"),
        ("p.yaml", lambda: LINK + "chains: {c: {equation: 9^9^9^9*A}}", "no value"),
        ("p.yaml", lambda: f"links: {{A: {{nominal: {'9' * 5000}}}}}", "usable number"),
        ("p.csv", lambda: "Name,Dim,Sign\n" + "," * limits.CELLS + "x", "cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_past_a_limit(tmp_path, name, content, words):
    (tmp_path / name).write_text(content(), "utf-8")
    with pytest.raises(tolopt.InputError, match=words) as caught:
        tolopt.load(tmp_path / name)
    assert len(str(caught.value)) < 1000


def test_a_workbook_that_unpacks_too_large(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "x.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.WORKBOOK_BYTES + 1))
    with pytest.raises(tolopt.InputError, match="unpacked"):
        tolopt.load(tmp_path / "x.xlsx")


def test_too_many_links_chains_cases_or_samples():
    small = {"links": {"A": {"dim": "5 ±0.1"}}, "chains": {"c": {"equation": "A", "max": 9}}}
    span = {"from": 1, "to": 2, "points": 1000}
    for call in (
        lambda: tolopt.load({"links": {str(n): {} for n in range(limits.LINKS + 1)}}),
        lambda: tolopt.load(
            small | {"chains": {str(n): {"equation": "A"} for n in range(limits.CHAINS + 1)}}
        ),
        lambda: tolopt.study({"base": small, "sweep": {"chain.min": span, "chain.max": span}}),
        lambda: tolopt.check(small, simulate=limits.SAMPLES + 1),
    ):
        with pytest.raises(tolopt.InputError, match=r"\d000"):
            call()


def test_thousands_of_faults_make_a_short_message():
    chains = {f"c{n}": {"equation": f"B{n}"} for n in range(3000)}
    with pytest.raises(tolopt.InputError) as caught:
        tolopt.load({"links": {f"A{n}": {"nominl": 1} for n in range(3000)}, "chains": chains})
    assert (len(caught.value.faults), len(str(caught.value).splitlines())) == (
        6000,
        limits.FAULTS_SHOWN + 1,
    )


def joined(*pieces, size=9):
    return st.lists(st.sampled_from(pieces) | st.characters(), max_size=size).map("".join)


NUMBERS = ("0", "1", "20", "0.1", "0,05", ".5", "1,250", "40e8", "1e-3", "1e+999", "9" * 20, "٣")
SIZES = joined(*NUMBERS, *"+-−±/ Ø()", "..", "H7", "js", "h01", "mm", "+/-")
EQUATIONS = joined(
    *NUMBERS,
    *"AB+-*/^(),°²` ",
    "sqrt(",
    "acos(",
    "ln(",
    "tand(",
    "atan2(",
    "abs(",
    "pi",
    "c",
    size=12,
)
HEADINGS = (
    "Name",
    "Nominal",
    "Dim",
    "+tol",
    "-tol",
    "Lower tol",
    "±",
    "Tolerance",
    "T",
    "Min",
    "Max",
    "Sign",
    "Factor",
    "Chain",
    "Cost",
    "Cost k",
    "Qty",
    "Unit",
    "Process",
    "Tightest",
    "gap",
    "Nominal, мкм",
)
CELLS = (
    st.sampled_from(
        (
            *NUMBERS,
            "",
            "",
            "-1",
            "+",
            "-",
            "A",
            "B",
            "Requirement",
            "Min",
            "Total",
            "H7",
            "20 ±0.1",
            "in",
            "lapping",
        )
    )
    | SIZES
)
TABLES = st.lists(st.sampled_from(HEADINGS), min_size=2, max_size=6, unique=True).flatmap(
    lambda header: st.lists(
        st.lists(CELLS, min_size=len(header), max_size=len(header)), max_size=3
    ).map(lambda rows: "\n".join(";".join(row) for row in (header, *rows)))
)
FUZZ = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)


@FUZZ
@given(SIZES)
def test_fuzzed_notation(text):
    with contextlib.suppress(tolopt.InputError):
        upper, lower = read_drawing_size(text, "mm").deviations or (0, 0)
        assert upper >= lower


@FUZZ
@given(EQUATIONS, st.sampled_from(["worst-case", "statistical"]))
def test_fuzzed_equations(text, method):
    links = {"A": {"dim": "0.5 ±0.6"}, "B": {"dim": "0 +2/0"}}
    with contextlib.suppress(tolopt.InputError):
        result = tolopt.check(
            {"links": links, "chains": {"c": {"equation": text, "max": 1, "method": method}}}
        )
        assert result.chains["c"].min <= result.chains["c"].max


@FUZZ
@given(TABLES)
def test_fuzzed_tables(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(text.encode(errors="replace"))
    with contextlib.suppress(tolopt.InputError):
        assert tolopt.load(tmp_path / "t.csv").links
