"""Reads from a workbook's XML the few facts that the spreadsheet libraries do not pass on.

Programs differ in their namespace prefixes, quotes, order of attributes and encoding, so the XML
goes through a real parser. It is streamed, and no tree is built.
"""

from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.parsers import expat

# The parser gives each name as its namespace, a space, and the name without a prefix.
_EXCEL = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0"
_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0"
_CHUNK_BYTES = 2**16


class OdsFacts(NamedTuple):
    """What an OpenDocument spreadsheet says beyond the values of its cells."""

    percentages: set[float]
    """The numbers other than 0 that are shown as a percentage wherever they stand."""
    hidden_rows: dict[str, list[range]]
    """The runs of hidden rows in each sheet, counted from 1."""


def _stream_elements(source: IO[bytes]) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the name and the attributes of each element, in the order in which they open."""
    opened: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = lambda name, attributes: opened.append((name, attributes))
    while True:
        chunk = source.read(_CHUNK_BYTES)
        parser.Parse(chunk, not chunk)
        yield from opened
        opened.clear()
        if not chunk:
            return


def _is_true(value: str | None) -> bool:
    return value is not None and value.strip() in ("1", "true")


def find_hidden_rows(sheet: IO[bytes]) -> set[int]:
    """Find the numbers of the hidden rows in one sheet of an Excel workbook."""
    hidden, number, row_name = set(), 0, f"{_EXCEL} row"
    for name, attributes in _stream_elements(sheet):
        if name == row_name:
            # A row that gives no number follows the one before it. Some programs write "3.0".
            number = int(float(attributes["r"])) if "r" in attributes else number + 1
            if _is_true(attributes.get("hidden")):
                hidden.add(number)
    return hidden


def asks_for_calculation(workbook: IO[bytes]) -> bool:
    """Tell whether an Excel workbook asks to have all its formulas calculated when it is opened."""
    return any(
        name == f"{_EXCEL} calcPr" and _is_true(attributes.get("fullCalcOnLoad"))
        for name, attributes in _stream_elements(workbook)
    )


def read_ods_facts(content: IO[bytes]) -> OdsFacts:
    """Read the percentages and the hidden rows from the content of an OpenDocument spreadsheet."""
    numbers: dict[str, set[float]] = {"percentage": set(), "float": set()}
    hidden_rows: dict[str, list[range]] = {}
    sheet, next_row = "", 1
    for name, attributes in _stream_elements(content):
        if name == f"{_TABLE} table":
            sheet, next_row = attributes.get(f"{_TABLE} name", ""), 1
        elif name == f"{_TABLE} table-row":
            count = max(int(attributes.get(f"{_TABLE} number-rows-repeated", 1)), 1)
            if attributes.get(f"{_TABLE} visibility") in ("collapse", "filter"):
                hidden_rows.setdefault(sheet, []).append(range(next_row, next_row + count))
            next_row += count
        elif (kind := attributes.get(f"{_OFFICE} value-type")) in numbers:
            numbers[kind].add(float(attributes.get(f"{_OFFICE} value") or 0))
    return OdsFacts(numbers["percentage"] - numbers["float"] - {0.0}, hidden_rows)
