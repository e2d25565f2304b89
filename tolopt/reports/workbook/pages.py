"""The operators' pages as one worksheet that prints a page for each.

A sketch is a scatter chart, since a workbook holds no other line drawing. Its points lie on a
hidden sheet. Its labels are text boxes, because a chart would wrap a size in two.
"""

import math
from typing import Any

from tolopt.reports.operations import HEADER, Page
from tolopt.reports.pictures.sketch import Label, Sketch
from tolopt.reports.tables import Cell, shown
from tolopt.util.text import printable

_LETTERS, _FOR_TIMES, _MEASURED = (10, 25, 16, 19, 6, 9, 9, 7, 17), (9, 8), 10  # columns' widths
_ROW = 20  # pixels
_TALLEST, _MOST_ZOOM = 480, 1.45
_POINTS = "Sketches"
_A4 = 9


def as_text(text: str) -> str:
    # XlsxWriter would pass text wrapped in <r> tags through as raw XML.
    return printable(text) + " " * text.endswith("</r>")


def add_pages(book: Any, pages: list[Page]) -> None:
    if not pages:
        return
    writer, breaks = _Writer(book, any(line.cost for page in pages for line in page.lines)), []
    for page in pages:
        writer.page(page)
        breaks.append(writer.row)
    sheet = writer.sheet
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.6)
    sheet.print_area(0, 0, writer.row - 1, len(writer.widths) - 1)
    sheet.fit_to_pages(1, 0)
    sheet.set_h_pagebreaks(breaks[:-1])
    sheet.hide_gridlines(2)


class _Writer:
    def __init__(self, book: Any, is_timed: bool) -> None:
        self.widths = (*_LETTERS, *(_FOR_TIMES if is_timed else ()), _MEASURED)
        self.pixels = sum(7 * width + 5 for width in self.widths)
        self.header = HEADER[: len(self.widths) - 1]
        self.book, self.sheet = book, book.add_worksheet("Operations")
        self.points = book.add_worksheet(_POINTS)
        self.points.hide()
        self.row = self.point_row = 0
        plain = {"text_wrap": True, "valign": "top", "align": "left"}
        boxed = plain | {"border": 1, "valign": "vcenter"}
        styles = {
            "plain": plain,
            "bold": plain | {"bold": True},
            "title": plain | {"bold": True, "font_size": 18, "bottom": 2},
            "alarm": plain | {"bold": True, "font_color": "#C4302B"},
            "legend": plain | {"font_color": "#57606A"},
            "heading": boxed | {"bold": True, "bg_color": "#EEF0F3"},
            "cell": boxed,
            "size": boxed | {"bold": True, "text_wrap": False, "shrink": True},
        }
        self.styles = {name: book.add_format(keys) for name, keys in styles.items()}
        for column, width in enumerate(self.widths):
            self.sheet.set_column(column, column, width)

    def page(self, page: Page) -> None:
        self._across(f"{page.part}. {page.place}" if page.part else page.place, "bold")
        self._across(page.operation, "title", size=1.7)
        if page.alarm:
            self._across(page.alarm, "alarm")
        for heading, text in page.facts:
            self.sheet.write_string(self.row, 0, heading, self.styles["bold"])
            self._across(text, "plain", first=1)
        if page.sketch:
            self._sketch(page.sketch)
            self._across(page.sketch.legend, "legend")
        if page.lines:
            self._cells((*self.header, "Measured"), ["heading"] * len(self.widths))
        for line in page.lines:
            self._cells(
                (*line[: len(self.header)], None),
                ["size" if h == "Size" else "cell" for h in (*self.header, "")],
            )
        self.row += 2
        self._across(f"Made by, date {'_' * 32}     Inspected by, date {'_' * 32}", "plain")
        self.row += 1

    def _across(self, text: str, style: str, first: int = 0, size: float = 1.0) -> None:
        # Merged empty and written afterwards, or text that starts with = would become a formula.
        self.sheet.merge_range(
            self.row, first, self.row, len(self.widths) - 1, "", self.styles[style]
        )
        self.sheet.write_string(self.row, first, as_text(text), self.styles[style])
        self._advance(size * math.ceil(size * max(len(text), 1) / sum(self.widths[first:])))

    def _cells(self, cells: tuple[Cell, ...], styles: list[str]) -> None:
        for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            if isinstance(cell, str):
                self.sheet.write_string(self.row, column, as_text(cell), self.styles[style])
            else:
                self.sheet.write(self.row, column, cell, self.styles[style])
        needs = (len(shown(cell)) / width for cell, width in zip(cells, self.widths, strict=True))
        self._advance(max(math.ceil(1.1 * max(needs)), 1.5))

    def _advance(self, lines: float) -> None:
        """A spreadsheet does not fit the height of merged cells by itself."""
        self.sheet.set_row_pixels(self.row, min(round(_ROW * lines) + 2, 540))
        self.row += 1

    def _sketch(self, sketch: Sketch) -> None:
        left, top, width, height = sketch.box
        pixels = self.pixels - 2
        zoom = min((pixels - 60) / width, _TALLEST / height, _MOST_ZOOM)
        chart = self.book.add_chart({"type": "scatter", "subtype": "straight"})
        for _, pen, strokes in sketch.drawn:
            first = self.point_row
            for stroke in strokes:
                for x, y in stroke:
                    self.points.write_row(self.point_row, 0, (round(x, 1), round(-y, 1)))
                    self.point_row += 1
                self.point_row += 1  # an empty row lifts the pen
            line = {"color": pen.colour, "width": 0.75 * zoom * pen.width, "dash_type": pen.dash}
            xs, ys = ([_POINTS, first, column, self.point_row - 2, column] for column in (0, 1))
            chart.add_series({"categories": xs, "values": ys, "line": line})
        hidden = {"visible": False, "major_gridlines": {"visible": False}}
        margin = (pixels / zoom - width) / 2
        chart.set_x_axis(hidden | {"min": left - margin, "max": left + width + margin})
        chart.set_y_axis(hidden | {"min": -top - height, "max": -top})
        chart.set_plotarea({"layout": {"x": 1e-6, "y": 1e-6, "width": 1, "height": 1}})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_legend({"none": True})
        chart.set_title({"none": True})
        chart.show_blanks_as("gap")
        chart.show_hidden_data()
        chart.set_size({"width": pixels, "height": round(height * zoom)})
        self.sheet.insert_chart(self.row, 0, chart, {"y_offset": 10, "description": sketch.legend})
        self._advance(height * zoom / _ROW + 1)
        for label in sketch.labels:
            x, y = zoom * (label.x - left + margin), zoom * (label.y - top) + 10
            self._label(label, x, y, zoom)

    def _label(self, label: Label, x: float, y: float, zoom: float) -> None:
        half = min(zoom * label.half + 30, x, self.pixels - x)
        box = {"x_offset": round(x - half), "y_offset": max(round(y - 15), 0)}
        box |= {"width": round(2 * half), "height": 30}
        style = {
            "font": {"size": max(round(9 * zoom), 5)},
            "align": {"vertical": "middle", "horizontal": "center", "text": "center"},
            "line": {"none": True},
            "fill": {"none": True},
        }
        self.sheet.insert_textbox(self.row - 1, 0, printable(label.text), box | style)
