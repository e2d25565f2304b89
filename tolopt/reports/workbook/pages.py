"""Writes the operators' pages as one worksheet, which prints each on a page of its own.

A sketch is drawn as a scatter chart, since a workbook holds no other line drawing. Its points lie
on a hidden worksheet. Its labels are text boxes, because a chart would wrap a size in two.
"""

import math
from typing import Any

from tolopt.reports.operations import HEADER, Page
from tolopt.reports.pictures.sketch import Label, Sketch
from tolopt.reports.tables import Cell, format_cell
from tolopt.util.text import escape_unprintable

# The widths of the columns, in characters: those of `HEADER` up to the stock, those for minutes and
# cost, and the empty one in which the operator writes what was measured.
_MAIN_WIDTHS = (10, 25, 16, 19, 6, 9, 9, 7, 17)
_TIME_WIDTHS = (9, 8)
_MEASURED_WIDTH = 10
# Heights in pixels. Excel allows a row little more than the tallest here.
_LINE_HEIGHT, _TALLEST_ROW, _TALLEST_SKETCH = 20, 540, 480
_MOST_ZOOM = 1.45
_POINTS_WORKSHEET = "Sketches"
_A4 = 9  # Excel's number for this paper size


def escape_text(text: str) -> str:
    """Return text in a form that a worksheet is sure to show as plain text."""
    # XlsxWriter would pass text wrapped in <r> tags through as raw XML.
    if text.endswith("</r>"):
        text += " "
    return escape_unprintable(text)


def add_pages(workbook: Any, pages: list[Page]) -> None:
    """Add the Operations worksheet to an XlsxWriter workbook, unless there are no pages."""
    if not pages:
        return
    has_times = any(line.cost for page in pages for line in page.lines)
    writer = _PageWriter(workbook, has_times)
    page_ends = []
    for page in pages:
        writer.write_page(page)
        page_ends.append(writer.row)
    worksheet = writer.worksheet
    worksheet.set_paper(_A4)
    worksheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.6)
    worksheet.print_area(0, 0, writer.row - 1, len(writer.widths) - 1)
    worksheet.fit_to_pages(1, 0)  # One page wide, and as long as it takes.
    worksheet.set_h_pagebreaks(page_ends[:-1])
    worksheet.hide_gridlines(2)  # On screen as well as in print.


class _PageWriter:
    """Writes pages one below the other. `row` is the next free row of the worksheet."""

    def __init__(self, workbook: Any, has_times: bool) -> None:
        time_widths = _TIME_WIDTHS if has_times else ()
        self.widths = (*_MAIN_WIDTHS, *time_widths, _MEASURED_WIDTH)
        # Excel gives a column 7 pixels for each character, and 5 of padding.
        self.page_pixels = sum(7 * width + 5 for width in self.widths)
        self.header = HEADER[: len(self.widths) - 1]
        self.workbook = workbook
        self.worksheet = workbook.add_worksheet("Operations")
        self.points_worksheet = workbook.add_worksheet(_POINTS_WORKSHEET)
        self.points_worksheet.hide()
        self.row = self.point_row = 0
        unboxed = {"text_wrap": True, "valign": "top", "align": "left"}
        boxed = unboxed | {"border": 1, "valign": "vcenter"}
        styles = {
            "plain": unboxed,
            "bold": unboxed | {"bold": True},
            "title": unboxed | {"bold": True, "font_size": 18, "bottom": 2},
            "alarm": unboxed | {"bold": True, "font_color": "#C4302B"},
            "legend": unboxed | {"font_color": "#57606A"},
            "heading": boxed | {"bold": True, "bg_color": "#EEF0F3"},
            "cell": boxed,
            "size": boxed | {"bold": True, "text_wrap": False, "shrink": True},
        }
        self.styles = {name: workbook.add_format(style) for name, style in styles.items()}
        for column, width in enumerate(self.widths):
            self.worksheet.set_column(column, column, width)

    def write_page(self, page: Page) -> None:
        """Write a page's heading, facts, sketch and table, and the lines for signatures."""
        self._write_across(f"{page.part}. {page.place}" if page.part else page.place, "bold")
        self._write_across(page.operation, "title", font_scale=1.7)
        if page.alarm:
            self._write_across(page.alarm, "alarm")
        for heading, text in page.facts:
            self.worksheet.write_string(self.row, 0, heading, self.styles["bold"])
            self._write_across(text, "plain", first_column=1)
        if page.sketch:
            self._insert_sketch(page.sketch)
            self._write_across(page.sketch.legend, "legend")
        headings = (*self.header, "Measured")
        if page.lines:
            self._write_cells(headings, ["heading"] * len(headings))
        line_styles = ["size" if heading == "Size" else "cell" for heading in headings]
        for line in page.lines:
            self._write_cells((*line[: len(self.header)], None), line_styles)
        self.row += 2
        self._write_across(f"Made by, date {'_' * 32}     Inspected by, date {'_' * 32}", "plain")
        self.row += 1

    def _write_across(
        self, text: str, style: str, first_column: int = 0, font_scale: float = 1.0
    ) -> None:
        """Write text in one merged cell, from `first_column` to the right edge of the page."""
        cell_format, last_column = self.styles[style], len(self.widths) - 1
        # Merged empty and written afterwards, or text that starts with = would become a formula.
        self.worksheet.merge_range(self.row, first_column, self.row, last_column, "", cell_format)
        self.worksheet.write_string(self.row, first_column, escape_text(text), cell_format)
        line_count = math.ceil(font_scale * max(len(text), 1) / sum(self.widths[first_column:]))
        self._finish_row(font_scale * line_count)

    def _write_cells(self, cells: tuple[Cell, ...], styles: list[str]) -> None:
        """Write one row of the table, high enough for the cell that wraps most."""
        for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            if isinstance(cell, str):
                self.worksheet.write_string(self.row, column, escape_text(cell), self.styles[style])
            else:
                self.worksheet.write(self.row, column, cell, self.styles[style])
        lines_needed = max(
            len(format_cell(cell)) / width for cell, width in zip(cells, self.widths, strict=True)
        )
        self._finish_row(max(math.ceil(1.1 * lines_needed), 1.5))

    def _finish_row(self, line_count: float) -> None:
        """Set the row's height and move on. A spreadsheet does not fit merged cells by itself."""
        height = min(round(_LINE_HEIGHT * line_count) + 2, _TALLEST_ROW)
        self.worksheet.set_row_pixels(self.row, height)
        self.row += 1

    def _insert_sketch(self, sketch: Sketch) -> None:
        """Fill one tall row with a sketch, centred on the page and as large as it may be."""
        left, top, width, height = sketch.box
        chart_pixels = self.page_pixels - 2
        zoom = min((chart_pixels - 60) / width, _TALLEST_SKETCH / height, _MOST_ZOOM)
        margin = (chart_pixels / zoom - width) / 2
        chart = self._plot_strokes(sketch, zoom)
        hidden = {"visible": False, "major_gridlines": {"visible": False}}
        chart.set_x_axis(hidden | {"min": left - margin, "max": left + width + margin})
        chart.set_y_axis(hidden | {"min": -top - height, "max": -top})
        # The plot fills the chart. XlsxWriter refuses an offset of exactly 0.
        chart.set_plotarea({"layout": {"x": 1e-6, "y": 1e-6, "width": 1, "height": 1}})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_legend({"none": True})
        chart.set_title({"none": True})
        chart.show_blanks_as("gap")
        chart.show_hidden_data()
        chart.set_size({"width": chart_pixels, "height": round(height * zoom)})
        placement = {"y_offset": 10, "description": sketch.legend}
        self.worksheet.insert_chart(self.row, 0, chart, placement)
        self._finish_row(height * zoom / _LINE_HEIGHT + 1)
        for label in sketch.labels:
            x, y = zoom * (label.x - left + margin), zoom * (label.y - top) + 10
            self._insert_label(label, x, y, zoom)

    def _plot_strokes(self, sketch: Sketch, zoom: float) -> Any:
        """Return a scatter chart with one series for each pen, and store the points for it."""
        chart = self.workbook.add_chart({"type": "scatter", "subtype": "straight"})
        for _, pen, strokes in sketch.layers:
            first_row = self.point_row
            for stroke in strokes:
                for x, y in stroke:  # A chart's y runs upwards, and a sketch's downwards.
                    self.points_worksheet.write_row(self.point_row, 0, (round(x, 1), round(-y, 1)))
                    self.point_row += 1
                self.point_row += 1  # An empty row lifts the pen.
            last_row = self.point_row - 2
            line = {"color": pen.colour, "width": 0.75 * zoom * pen.width, "dash_type": pen.dash}
            xs = [_POINTS_WORKSHEET, first_row, 0, last_row, 0]
            ys = [_POINTS_WORKSHEET, first_row, 1, last_row, 1]
            chart.add_series({"categories": xs, "values": ys, "line": line})
        return chart

    def _insert_label(self, label: Label, x: float, y: float, zoom: float) -> None:
        """Add a text box whose middle is at (x, y), in pixels within the row just finished."""
        half_width = min(zoom * label.half_width + 30, x, self.page_pixels - x)
        options = {
            "x_offset": round(x - half_width),
            "y_offset": max(round(y - 15), 0),
            "width": round(2 * half_width),
            "height": 30,
            "font": {"size": max(round(9 * zoom), 5)},
            "align": {"vertical": "middle", "horizontal": "center", "text": "center"},
            "line": {"none": True},
            "fill": {"none": True},
        }
        self.worksheet.insert_textbox(self.row - 1, 0, escape_unprintable(label.text), options)
