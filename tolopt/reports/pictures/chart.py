"""The classic tolerance chart of a route: faces as columns, and cuts as arrows from their datums.

It is a diagram, not to scale. Each cut of a face moves that face's line one notch into the metal.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.kinds.result import Result
from tolopt.reports.tables import wording
from tolopt.util.text import number

_NOTCH, _GAP, _ROW, _LEFT, _TOP = 12, 135, 32, 215, 44


class Arrow(NamedTuple):
    y: float
    start: float
    end: float
    label: str
    kind: str
    """`cut` starts at a dot on its datum; `blank` and `drawing` have two heads."""


class Patch(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    kind: str


@dataclass
class Chart:
    width: float = 0
    height: float = 0
    faces: list[tuple[float, str]] = field(default_factory=list)
    lines: list[tuple[float, float, float]] = field(default_factory=list)
    """Each state of a face: its x, and the y from which and to which it exists."""
    arrows: list[Arrow] = field(default_factory=list)
    patches: list[Patch] = field(default_factory=list)
    operations: list[tuple[float, str]] = field(default_factory=list)
    remarks: list[tuple[float, str]] = field(default_factory=list)


def chart_of(result: Result) -> Chart | None:
    if "faces" not in result.sheets or not result.sheets["faces"].rows:
        return None
    faces: list[Any] = result.sheets["faces"].rows
    rows: list[Any] = result.sheets["operations"].rows
    outward = {face["name"]: 1 if face["facing"] == "right" else -1 for face in faces}
    left = {
        name: sum(
            row["type"] == "face" and row["surface"] == name and "stock_min" in row for row in rows
        )
        for name in outward
    }
    chart, final, x = Chart(), {}, float(_LEFT)
    for name, way in outward.items():
        final[name] = x + _NOTCH * left[name] * (way < 0)
        x += _NOTCH * left[name] + _GAP
    chart.width, chart.faces = x - _GAP + 230, [(at, name) for name, at in final.items()]
    since: dict[str, float] = {}

    def at(face: str) -> float:
        return final[face] + outward[face] * _NOTCH * left[face]

    y, operation = float(_TOP), None
    for row in rows:
        treated = [
            name for name in outward if name in (row["surface"], *row["surface"].split(", "))
        ]
        if row["type"] not in ("length", "face", "layer", "runout") or not treated:
            continue
        if row["operation"] != operation:
            chart.operations.append((y, operation := row["operation"]))
        face, label = row["surface"], f"{row['name']}  {row['size']}"
        if row["type"] in ("layer", "runout"):
            for name in treated:
                inside = at(name) - (_NOTCH * (left[name] + 1) if outward[name] > 0 else 0)
                width = _NOTCH * (left[name] + 1) if row["type"] == "layer" else 4
                chart.patches.append(
                    Patch(inside if width > 4 else at(name) - 2, y - 8, width, 16, row["type"])
                )
            chart.remarks.append((y, label))
        else:
            start = at(row["datum"])
            since.setdefault(row["datum"], _TOP - 18)
            if "stock_min" in row:
                old = at(face)
                left[face] -= 1
                chart.lines.append((old, since.pop(face), y + 9))
                chart.patches.append(Patch(min(old, at(face)), y - 9, _NOTCH, 18, "stock"))
                chart.remarks.append(
                    (y, f"stock {number(row['stock_min'])} to {number(row['stock_max'])}")
                )
            since.setdefault(face, _TOP - 18 if row["type"] == "length" else y - 9)
            chart.arrows.append(
                Arrow(y, start, at(face), label, "blank" if row["type"] == "length" else "cut")
            )
        y += _ROW
    chart.operations.append((y, "Drawing"))
    lengths: list[Any] = result.sheets["lengths"].rows
    say = wording(result)
    for row in lengths:
        chart.arrows.append(
            Arrow(
                y,
                final[row["from"]],
                final[row["to"]],
                f"{row['name']}  {row['dim'] or ''}",
                "drawing",
            )
        )
        chart.remarks.append((y, say(result.chains[row["name"]].equation)))
        y += _ROW
    chart.height = y
    chart.lines += [(at(face), top, y - 18) for face, top in since.items()]
    return chart
