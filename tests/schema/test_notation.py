import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tolopt import InputError
from tolopt.resolve.units import read_drawing_size
from tolopt.schema.notation import read_size, write_size

SPELLINGS = {
    (20, 0.1, -0.1): [
        "20 ±0.1",
        "20±0,1",
        "20 +/-0.1",
        "20 +- .1",
        "Ø20 ± 0.1 mm",
        "19.9..20.1",
        "19,9 … 20,1",
        "20.1/19.9",
    ],
    (20, 0.1, -0.05): [
        "20 +0.1/-0.05",
        "20 +0,1 −0,05",
        "20(+0.1/–0.05)",
        "20+0.1-0.05",
        "20\u00a0+0.1 / -0.05",
    ],
    (20, 0, -0.021): [
        "20-0,021",
        "20 0/-0.021",
        "20 -0.021",
        "⌀20 +0/−0.021",
        "20h7",
        "20 0 -0.021",
        "20 -0/-0.021",
    ],
    (20, 0.021, 0): [
        "20 +0.021",
        "20 +0.021/0",
        "20 +0.021/-0",
        "20 H7",
        "Ø20Н7",
        "20 H7 (+0.021/0)",
    ],
    (40, -0.05, -0.089): ["40e8", "Ø40 e8", "40 -0.05/-0.089", "40 -0,050 -0,089"],
    (0.75, 0.005, -0.005): [".750 ±.005", "0.75 ±5e-3"],
    (-5, 0.3, 0.1): ["-5 +0.3/+0.1", "−5 +0.3 +0.1"],
    (None, 0.1, -0.4): ["+0.1/-0.4"],
    (12.125, 0, -0.02): ["12,125 -0,02"],
}


@pytest.mark.parametrize(
    ("text", "meant"), [(t, meant) for meant, texts in SPELLINGS.items() for t in texts]
)
def test_usual_spellings(text, meant):
    written = read_drawing_size(text, "mm")
    assert (written.nominal, *written.deviations) == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("20 -0.05/+0.1", "reversed"),
        ("20.1..19.9", "reversed"),
        ("19.9-20.1", "could be a range"),
        ("1,250 ±1", "could mean"),
        ("40 H7/g6", "two parts"),
        ("3/8", "cannot read"),
        ("20 0.1", "cannot read"),
        ("20 ±", "cannot read"),
        ("nan", "cannot read"),
        ("1 ±0.01 in", "file's unit"),
        ("20 H7 (+0.03/0)", "brackets"),
    ],
)
def test_doubtful_spellings_are_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_drawing_size(text, "mm")


DECIMALS = st.integers(-(10**7), 10**7).map(lambda n: n / 10**4)


@settings(derandomize=True, database=None)
@given(st.none() | DECIMALS, DECIMALS, DECIMALS)
def test_what_is_printed_reads_back(nominal, one, other):
    upper, lower = max(one, other), min(one, other)
    written = read_size(write_size(nominal, upper, lower))
    assert (written.nominal, written.deviations) == (nominal, (upper, lower))
