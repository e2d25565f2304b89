"""A workbook reads the same however the program that wrote it spells its XML."""

import io
import re
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from tolopt.readers.tables.books import workbook_grids

KEPT = Path(__file__).parent / "tables"
SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"


def add_prefixes(xml):
    return re.sub(r"<(/?)(\w+)(?=[\s/>])", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x=")


def use_single_quotes(xml):
    return xml.replace('"', "'")


def space_out(xml):
    return re.sub(r' ([\w:-]+)="', r'\n\1 = "', xml)


def encode_as_utf16(xml):
    return xml.replace("UTF-8", "UTF-16").encode("utf-16")


def drop_row_numbers(xml):
    return re.sub(r'<row r="\d+"', "<row", xml)


def drop_one_row_number(xml):
    return xml.replace('<row r="3"', "<row")


def add_a_comment(xml):
    return xml.replace("<sheetData>", '<sheetData><!-- <row r="2" hidden="1"> -->')


def swap_attributes(xml):
    return re.sub(r'(office:value-type="\w+") (office:value="[^"]+")', r"\2 \1", xml)


def use_exponents(xml):
    return xml.replace('office:value="0.02"', 'office:value="2E-2"')


SPELLINGS = [add_prefixes, use_single_quotes, space_out, encode_as_utf16]


def read_rewritten(data, part, rewrite):
    """Give the rows of a workbook's only sheet, after one part of it has been rewritten."""
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(rewritten, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, rewrite(content.decode()) if name == part else content)
        assert new.read(part) != old.read(part)
    (grid,) = workbook_grids(rewritten.getvalue()).values()
    return grid


def make_workbook():
    """Make a sheet whose third row is hidden, and whose formula has never been calculated."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_column(0, 0, ["Nominal", 64, 63.5, "=A2-A3"])
        sheet.set_row(2, options={"hidden": True})
    return data.getvalue()


def list_hidden(grid):
    return [row[0].row for row in grid if row[0].is_hidden]


@pytest.mark.parametrize(
    "rewrite", [*SPELLINGS, drop_row_numbers, drop_one_row_number, add_a_comment]
)
def test_a_hidden_row_is_seen(rewrite):
    assert list_hidden(read_rewritten(make_workbook(), SHEET, rewrite)) == [3]


@pytest.mark.parametrize("rewrite", SPELLINGS)
def test_a_formula_that_was_never_calculated_is_seen(rewrite):
    assert "never been calculated" in read_rewritten(make_workbook(), BOOK, rewrite)[3][0].trouble


@pytest.mark.parametrize("rewrite", [use_single_quotes, swap_attributes, use_exponents])
def test_a_percentage_in_an_open_document_is_seen(rewrite):
    grid = read_rewritten((KEPT / "percent.ods").read_bytes(), "content.xml", rewrite)
    assert grid[1][2].text == "2%"


@pytest.mark.parametrize("how", ["collapse", "filter"])
def test_a_hidden_row_in_an_open_document_is_seen(how):
    def hide_the_second_row_after_empty_ones(xml):
        start = [found.start() for found in re.finditer("<table:table-row", xml)][1]
        empty = '<table:table-row table:number-rows-repeated="3">'
        empty += "<table:table-cell/></table:table-row>"
        hidden = xml[start:].replace("-row", f'-row table:visibility="{how}"', 1)
        return xml[:start] + empty + hidden

    data = (KEPT / "percent.ods").read_bytes()
    grid = read_rewritten(data, "content.xml", hide_the_second_row_after_empty_ones)
    assert list_hidden(grid) == [5]


def test_a_hidden_row_in_an_old_excel_workbook_is_seen():
    data = bytearray((KEPT / "percent.xls").read_bytes())
    # The record of the second row has the type 0x0208, 16 bytes and the index 1.
    record = data.index(b"\x08\x02\x10\x00\x01\x00")
    data[record + 16] |= 0x20  # This bit of its flags hides it.
    (grid,) = workbook_grids(bytes(data)).values()
    assert list_hidden(grid) == [2]
