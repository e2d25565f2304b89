"""Answers as pieces of the page, drawn by the reports' own templates."""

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
from tolopt.util.text import clean, printable, signed

_MOST_ROWS, _MOST_KEPT = 500, 24
_PANELS = ("answer", "chart", "operations", "plots")


class Pinned(BaseModel):
    """What the page keeps of an answer, to have later ones compared with it."""

    name: str = ""
    """The document's, where it is no longer the one that is open."""
    cost: float | None = None
    sizes: dict[str, tuple[str, str | None, float]]
    """Each link's size, process and cost."""

    @classmethod
    def of(cls, result: Result) -> "Pinned":
        sizes = {name: (own.dim, own.process, own.cost) for name, own in result.links.items()}
        return cls(cost=result.cost, sizes=sizes)


class Shelf:
    """The latest results, from which reports are made when they are asked for."""

    def __init__(self) -> None:
        self._results: OrderedDict[str, Result | StudyResult] = OrderedDict()
        self._lock = threading.Lock()

    def put(self, result: Result | StudyResult) -> str:
        with self._lock:
            self._results[token := secrets.token_hex(12)] = result
            while len(self._results) > _MOST_KEPT:
                self._results.popitem(last=False)
        return token

    def get(self, token: str) -> Result | StudyResult | None:
        return self._results.get(token)


@cache
def templates() -> jinja2.Environment:
    reports = html.templates()
    assert reports.loader is not None
    return reports.overlay(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("tolopt.workbench"), reports.loader])
    )


def _drawn(template: str, **keys: Any) -> str:
    return templates().get_template(f"{template}.html").render(**keys).strip()


def outline_view(sketch: Sketch | None) -> str | None:
    return _drawn("outline", sketch=sketch) if sketch else None


def answer_view(result: Result, pinned: Pinned | None, shelf: Shelf) -> dict[str, Any]:
    keys = html.sections_of(result)
    own = [clash.remedies for clash in result.conflict.clashes] if result.conflict else []
    keys["clashes"] = [
        (text, [(said, cure.changes) for said, cure in zip(words, cures, strict=True)])
        for (text, words), cures in zip(keys["clashes"], own, strict=True)
    ]
    keys["tables"] = list(map(_shortened, keys["tables"]))
    if result.simulation is not None:  # it has just been asked for, so it comes first
        keys["tables"].insert(0, keys["tables"].pop())
    keys["comparison"] = None
    if pinned and pinned.sizes.keys() & result.links.keys():
        keys["comparison"] = _shortened(_comparison(result, pinned))
    keys["fails"] = result.status == "fail"
    return {
        "type": "answer",
        "headline": printable(keys["headline"]),
        "tone": keys["tone"],
        "against": _against(result, pinned),
        "panels": {name: _drawn(name, **keys) for name in _PANELS},
        "token": shelf.put(result),
        "formats": [ending for ending in FORMATS if result.links or ending not in NEED_SIZES],
        "is_a_plan": bool(result.planning and result.planning.route),
        "pin": Pinned.of(result).model_dump() if result.links else None,
    }


def sweep_view(study: StudyResult, shelf: Shelf) -> dict[str, Any]:
    """In the order of the swept value. A study ranks its cases by cost instead."""
    order = list(map(repr, next(iter(study.sweep.values()))))
    swept = {repr(*case.point.values()): case for case in study.cases if case.point}
    rows = [
        (*case.point.values(), tables.rounded(case.cost, 6) if case.is_valid else None, case.reason)
        for case in map(swept.__getitem__, order)
    ]
    cases = tables.Table("Cases", ("Value", "Cost", "Why not"), rows).without_empty_columns()
    own = [cases, *studies.tables_of(study)[1:]]
    view = _drawn("sweep", sweeps=studies.sweep_plots(study), tables=own)
    return {"type": "sweep", "html": view, "token": shelf.put(study)}


def _shortened(table: tables.Table) -> tables.Table:
    if len(table.rows) <= _MOST_ROWS:
        return table
    title = f"{table.title}: the first {_MOST_ROWS} of {len(table.rows):,}. The reports have all."
    return replace(table, title=title, rows=table.rows[:_MOST_ROWS])


def _against(result: Result, pinned: Pinned | None) -> str:
    if pinned is None or pinned.cost is None:
        return ""
    whose = f" ({printable(pinned.name)})" if pinned.name else ""
    was = f"Pinned{whose}: cost {tables.shown(tables.rounded(pinned.cost, 6))}."
    if result.cost is None:
        return was
    more = result.cost - pinned.cost
    more = more if abs(more) > DISCRETE_GAP * abs(pinned.cost) else 0.0  # within the proof's reach
    share = f" ({signed(100 * more / abs(pinned.cost), 2)} %)" if more and pinned.cost else ""
    return f"{was} Now {signed(more, 4)}{share}." if more else f"{was} Now the same."


def _comparison(result: Result, pinned: Pinned) -> tables.Table:
    now, say = Pinned.of(result).sizes, tables.wording(result)
    rows: list[tuple[tables.Cell, ...]] = []
    for name in dict.fromkeys([*now, *pinned.sizes]):
        both = [own.get(name, ("none", None, 0.0)) for own in (pinned.sizes, now)]
        if both[0][:2] != both[1][:2] or not math.isclose(both[0][2], both[1][2], rel_tol=1e-3):
            sizes = (", ".join(filter(None, own[:2])) for own in both)
            more = tables.rounded(clean(both[1][2] - both[0][2], 1e6 * both[0][2]), 4)
            rows.append((say(name), *sizes, more or None))
    header = ("Link", "Size, pinned", "Size now", "Costs more")
    return tables.Table("Against the pinned answer", header, rows).without_empty_columns()
