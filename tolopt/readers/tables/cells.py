"""What a table's cell means as a number, a direction or a keyword."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from tolopt.readers.tables.grids import DATE_TROUBLE, FIT_TROUBLE, Cell
from tolopt.readers.tables.headings import word
from tolopt.schema.values import MILLIMETRES, normalise_typography, recognise_unit, to_number
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, quote_value

_ADDS = re.compile(
    r"\+|plus|pos|positive?|add(s|ing|itive)?|incr?|increas(e|es|ing)|→|->|ув|увел|увеличива\w+|"
    r"плюс|vergrössernd\w*|zunehmend|增[环環]?|増|正向?|加|プラス|\(\+\)|up|right|↑"
)
_SUBTRACTS = re.compile(
    r"-|minus|neg|negative?|sub|subtract(s|ing|ive)?|decr?|decreas(e|es|ing)|←|<-|ум|уменьш\w*|"
    r"минус|verkleinernd\w*|abnehmend|"
    r"[减減][环環]?|[负負反]向?|マイナス|"
    r"\(-\)|down|left|↓"
)
_LAWS = {
    "normal": r"norm\w*|gauss\w*|норм\w*|гаусс\w*|n|正[态態規](分布)?",
    "uniform": r"unif\w*|rect\w*|flat|равномерн\w*|равной вероятности|"
    r"gleich\w*|rechteck\w*|u|(均匀|一様)(分布)?",
    "triangular": r"tri\w*|simpson\w*|треуг\w*|симпсон\w*|dreieck\w*|三角(分布)?",
    "rayleigh": r"rayleigh\w*|р[еэ]ле\w*",
}
_AROUND_A_LAW = re.compile(
    r"^(закон|law) | (distribution|law|закон|распределение|verteilung|\(?±?3 ?(σ|sigma)\)?)$"
)
_MONTH = (
    r"(jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|"
    r"янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек)[^\W\d]*\.?"
)
_DATE = re.compile(
    rf"\d{{1,4}}([./-])\d{{1,2}}\1\d{{1,4}}( .*)?|\d{{1,2}}[. /-]+{_MONTH}([ /-]\d{{2,4}})?|"
    rf"{_MONTH}[ /-]*\d{{2,4}}",
    re.IGNORECASE,
)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+(0?[5-9]|[12]\d)")
_GROUPED = {
    ",": re.compile(r"[-+]?\d{1,3}([. '’]\d{3})+,\d+|[-+]?\d{1,3}([ '’]\d{3})+"),
    ".": re.compile(r"[-+]?\d{1,3}([, '’]\d{3})+\.\d+"),
}
_LONE_NUMBER = re.compile(
    r"(?:± ?|\+/- ?)?([-+]? ?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE]-[0-9]{1,2})?)"
    r' ?(?:%|mm|мм|[uµμ]m|мкм|in|"|σ)?'
)
_INCH_DECIMALS = 6  # 0.025 µm. Few metric sizes come out even in inches
_WITH_UNIT = re.compile(r'(.*\d) ?([^\W\d]+|")')
_YES, _NO = (
    ("yes", "y", "true", "1", "x", "да", "ja", "истина", "wahr"),
    ("no", "n", "false", "0", "нет", "nein", "ложь", "falsch"),
)


def is_blank(cell: Cell) -> bool:
    return normalise_typography(cell.text).casefold() in ("", "-", "--", "n/a")


def roughly(cell: Cell) -> float | None:
    """A lone number, read well enough to judge a column by. `Numbers` reads it for use."""
    if cell.number is not None:
        return cell.number
    match = _LONE_NUMBER.fullmatch(normalise_typography(cell.text[:40]))
    return float(match[1].replace(",", ".").replace(" ", "")) if match else None


def is_number(cell: Cell) -> bool:
    return roughly(cell) is not None


def starts_like_a_size(cell: Cell) -> bool:
    return bool(
        cell.trouble or re.match(r"[-+±/.,ØøφΦФ⌀∅ ]*\d", normalise_typography(cell.text[:40]))
    )


def direction_of(cell: Cell) -> float:
    """1 or −1 for a sign or a word that gives a direction, and 0 for anything else."""
    text = re.sub(r"(?<=.) ?(звен\w+|link|glied|\(.*\))$", "", word(cell.text))
    return 1.0 if _ADDS.fullmatch(text) else -1.0 if _SUBTRACTS.fullmatch(text) else 0.0


@dataclass(frozen=True)
class Numbers:
    """Reads numbers by the decimal mark that the table as a whole shows."""

    has_comma: bool
    has_dot: bool
    unit: str
    semicolons: bool = False
    """The cells are separated as where decimals have commas."""

    @classmethod
    def of(cls, cells: Iterable[Cell], unit: str, separator: str | None) -> "Numbers":
        texts = " ".join(
            normalise_typography(cell.text)
            for cell in cells
            if cell.number is None and not _DATE.fullmatch(cell.text)
        )
        sure = r"(?<![\d.,])(0?{0}\d|\d{{4,}}{0}\d)|\d{0}(\d{{1,2}}|\d{{4,}})(?![\d.,])"
        has_comma, has_dot = (bool(re.search(sure.format(mark), texts)) for mark in (",", r"\."))
        return cls(has_comma, has_dot, unit, separator == ";")

    def sound(self, cell: Cell) -> str:
        """The cell's text, unless a spreadsheet has mangled it."""
        text = normalise_typography(cell.text)
        if cell.trouble:
            raise cell.refusal(f"{quote_value(cell.text)}: {cell.trouble}")
        if _DATE.fullmatch(text):
            raise cell.refusal(f"{quote_value(text)}: {DATE_TROUBLE}")
        return text

    def number(self, cell: Cell, text: str | None = None) -> float:
        if cell.number is not None:
            return self._parsed(cell, cell.number)
        text = self.sound(cell) if text is None else text
        if bracketed := re.fullmatch(r"\((.*)\)", text):
            raise cell.refusal(
                f"{quote_value(text)} could be a reference size or a negative number. "
                f"Write {bracketed[1]} or -{bracketed[1]}."
            )
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text):
                return self._parsed(cell, re.sub(rf"[^-+\d{mark}]", "", text).replace(",", "."))
        if (
            (self.has_comma or self.semicolons)
            and not self.has_dot
            and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", text)
        ):
            raise cell.refusal(
                f"{quote_value(text)} could mean "
                f"{text.replace('.', ',')} "
                f"or {text.replace('.', '')}. Write the one you mean."
            )
        return self._parsed(cell, text)

    def _parsed(self, cell: Cell, value: str | float) -> float:
        try:
            return to_number(value, decimal_comma=self.has_comma and not self.has_dot)
        except InputError as error:
            raise cell.refusal(error.faults[0].message) from None

    def size_text(self, cell: Cell) -> str:
        text = self.sound(cell)
        huge = (cell.number or 0) >= 1e7 or re.fullmatch(r"[1-9]\d{0,3}0{7,}", text)
        if _SCIENTIFIC.fullmatch(text) or (huge and self.unit != "um"):
            raise cell.refusal(f"{quote_value(text)}: {FIT_TROUBLE}")
        return text

    def length(self, cell: Cell, unit: str | None, text: str | None = None) -> float:
        """In the table's unit, from the cell's own unit or else its column's."""
        text = self.size_text(cell) if text is None else text
        if text.endswith("%") or unit == "%":
            raise cell.refusal("only a tolerance can be in percent, and it needs a nominal.")
        if (suffixed := _WITH_UNIT.fullmatch(text)) and (own := recognise_unit(suffixed[2])):
            text, unit = suffixed[1], own
        return self.converted(cell, self.number(cell, text), unit)

    def converted(self, cell: Cell, value: float, unit: str | None) -> float:
        if unit in (None, self.unit):
            return value
        if unit not in MILLIMETRES or self.unit not in MILLIMETRES:
            raise cell.refusal(
                f"this is in {unit} and the table in {self.unit}. Use one unit, or mm, µm and in."
            )
        value = drop_float_error(value * MILLIMETRES[unit] / MILLIMETRES[self.unit])
        return round(value, _INCH_DECIMALS) if self.unit == "in" else value

    def coefficient(self, cell: Cell) -> float:
        if way := direction_of(cell):
            self.sound(cell)
            return way
        if fraction := re.fullmatch(r"([-+]?\d+)/([1-9]\d*)", self.sound(cell)[:30]):
            return int(fraction[1]) / int(fraction[2])
        if not re.search(r"\d", cell.text):
            raise cell.refusal(f"{quote_value(cell.text)} is not a direction. Write +1 or -1.")
        return self.number(cell)


def distribution(cell: Cell, flag: str) -> str:
    text = _AROUND_A_LAW.sub("", word(cell.text))
    for law, spellings in _LAWS.items():
        if re.fullmatch(spellings, text):
            return law
    raise cell.refusal(
        f"{quote_value(cell.text)} is not a distribution. Write normal, triangular, uniform or "
        "rayleigh.",
        ("To take every link as normal", flag),
    )


def is_yes(cell: Cell) -> bool:
    return word(cell.text) in _YES


def yes_or_no(cell: Cell, *answers: tuple[str, str]) -> bool:
    if word(cell.text) not in (*_YES, *_NO):
        raise cell.refusal(
            f"{quote_value(cell.text)} is not yes or no. Write one of them.", *answers
        )
    return is_yes(cell)
