"""Render results as pieces of the page, with the same templates as the HTML reports."""

import math
import secrets
import threading
from collections import OrderedDict
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
from pydantic import BaseModel

from tolopt.kinds.result import Result
from tolopt.reports import html, studies, tables
from tolopt.reports.pictures.sketch import Sketch
from tolopt.reports.saving import FORMATS, NEED_SIZES
from tolopt.schema.study_result import StudyResult
from tolopt.util.budget import DISCRETE_GAP
from tolopt.util.text import drop_float_error, escape_unprintable, format_signed

_MOST_ROWS = 500  # of one table in the page
_MOST_KEPT = 24  # results on the shelf
_SAME_COST = 1e-3  # a link's cost counts as unchanged within this share
# Makes `drop_float_error` drop six more digits of a cost, which are the solver's noise.
_NOISE_SCALE = 1e6
_NO_LINK = ("none", None, 0.0)  # the size, process and cost of a link that an answer lacks
_PANELS = ("answer", "chart", "operations", "plots")


class Pinned(BaseModel):
    """An answer that the user has pinned, reduced to what later answers are compared with."""

    name: str = ""
    """The name of its document, if that is no longer the open one."""
    cost: float | None = None
    sizes: dict[str, tuple[str, str | None, float]]
    """Each link's size, process and cost."""

    @classmethod
    def of(cls, result: Result) -> "Pinned":
        """Reduce a result to its cost and sizes."""
        sizes = {name: (link.dim, link.process, link.cost) for name, link in result.links.items()}
        return cls(cost=result.cost, sizes=sizes)


class Shelf:
    """A store of the latest results, so that a report can be made without solving again."""

    def __init__(self) -> None:
        self._results: OrderedDict[str, Result | StudyResult] = OrderedDict()
        self._lock = threading.Lock()

    def put(self, result: Result | StudyResult) -> str:
        """Keep a result, dropping the oldest if there are too many, and return a token for it."""
        token = secrets.token_hex(12)
        with self._lock:
            self._results[token] = result
            while len(self._results) > _MOST_KEPT:
                self._results.popitem(last=False)
        return token

    def get(self, token: str) -> Result | StudyResult | None:
        """Return the result with this token, or None if it is no longer kept."""
        return self._results.get(token)


@cache
def load_templates() -> jinja2.Environment:
    """Return the workbench's templates, which may include those of the reports."""
    reports = html.load_templates()
    assert reports.loader is not None
    return reports.overlay(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("tolopt.workbench"), reports.loader])
    )


def _render(template: str, **keys: Any) -> str:
    return load_templates().get_template(f"{template}.html").render(**keys).strip()


def render_outline(sketch: Sketch | None) -> str | None:
    """Render the sketch of a part as HTML, or return None if there is no sketch."""
    return _render("outline", sketch=sketch) if sketch else None


def render_answer(result: Result, pinned: Pinned | None, shelf: Shelf) -> dict[str, Any]:
    """Return the event that shows a result in the page, and put the result on the shelf."""
    keys = html.collect_template_variables(result)
    # The page can apply a remedy, so each one's words come with its changes.
    clashes, with_changes = result.conflict.clashes if result.conflict else [], []
    for (text, remedy_texts), clash in zip(keys["clashes"], clashes, strict=True):
        changes = [remedy.changes for remedy in clash.remedies]
        with_changes.append((text, list(zip(remedy_texts, changes, strict=True))))
    keys["clashes"] = with_changes
    keys["tables"] = list(map(_shorten, keys["tables"]))
    if result.simulation is not None:  # it has just been asked for, so it comes first
        keys["tables"].insert(0, keys["tables"].pop())
    keys["comparison"] = None
    if pinned and pinned.sizes.keys() & result.links.keys():
        keys["comparison"] = _shorten(_compare_sizes(result, pinned))
    keys["fails"] = result.status == "fail"
    return {
        "type": "answer",
        "headline": escape_unprintable(keys["headline"]),
        "tone": keys["tone"],
        "against": _compare_cost(result, pinned),
        "panels": {name: _render(name, **keys) for name in _PANELS},
        "token": shelf.put(result),
        "formats": [ending for ending in FORMATS if result.links or ending not in NEED_SIZES],
        "is_a_plan": bool(result.planning and result.planning.route),
        "pin": Pinned.of(result).model_dump() if result.links else None,
    }


def render_sweep(study: StudyResult, shelf: Shelf) -> dict[str, Any]:
    """Return the event that shows a sweep of one value, and put the study on the shelf.

    The cases are listed in the order of that value, although a study ranks them by cost.
    """
    order = list(map(repr, next(iter(study.sweep.values()))))
    swept = {repr(*case.point.values()): case for case in study.cases if case.point}
    rows = [
        (
            *case.point.values(),
            tables.round_figures(case.cost, 6) if case.is_valid else None,
            case.reason,
        )
        for case in map(swept.__getitem__, order)
    ]
    cases = tables.Table("Cases", ("Value", "Cost", "Why not"), rows).without_empty_columns()
    all_tables = [cases, *studies.tabulate_study(study)[1:]]
    view = _render("sweep", sweeps=studies.plot_sweeps(study), tables=all_tables)
    return {"type": "sweep", "html": view, "token": shelf.put(study)}


def _shorten(table: tables.Table) -> tables.Table:
    """Cut a long table down to its first rows, and say so in its title."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    title = f"{table.title}: the first {_MOST_ROWS} of {len(table.rows):,}. The reports have all."
    return replace(table, title=title, rows=table.rows[:_MOST_ROWS])


def _compare_cost(result: Result, pinned: Pinned | None) -> str:
    """Say how the cost differs from the pinned answer's. The text is empty if that has none."""
    if pinned is None or pinned.cost is None:
        return ""
    whose = f" ({escape_unprintable(pinned.name)})" if pinned.name else ""
    before = f"Pinned{whose}: cost {tables.format_cell(tables.round_figures(pinned.cost, 6))}."
    if result.cost is None:
        return before
    change = result.cost - pinned.cost
    is_real = abs(change) > DISCRETE_GAP * abs(pinned.cost)  # less lies within the proof's gap
    if not is_real:
        return f"{before} Now the same."
    share = f" ({format_signed(100 * change / abs(pinned.cost), 2)} %)" if pinned.cost else ""
    return f"{before} Now {format_signed(change, 4)}{share}."


def _compare_sizes(result: Result, pinned: Pinned) -> tables.Table:
    """Tabulate the links whose size, process or cost differs from the pinned answer's."""
    sizes, display_name = Pinned.of(result).sizes, tables.make_reworder(result)
    rows: list[tuple[tables.Cell, ...]] = []
    for name in dict.fromkeys([*sizes, *pinned.sizes]):
        old_size, old_process, old_cost = pinned.sizes.get(name, _NO_LINK)
        new_size, new_process, new_cost = sizes.get(name, _NO_LINK)
        old, new = (old_size, old_process), (new_size, new_process)
        if old == new and math.isclose(old_cost, new_cost, rel_tol=_SAME_COST):
            continue
        texts = (", ".join(filter(None, words)) for words in (old, new))
        change = tables.round_figures(
            drop_float_error(new_cost - old_cost, _NOISE_SCALE * old_cost), 4
        )
        rows.append((display_name(name), *texts, change or None))
    header = ("Link", "Size, pinned", "Size now", "Costs more")
    return tables.Table("Against the pinned answer", header, rows).without_empty_columns()
