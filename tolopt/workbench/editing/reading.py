"""A document as the page shows it before any answer: its grids, faults, knobs and outline."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tolopt import api
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.outline import homes_in
from tolopt.readers.documents import Document, document_of
from tolopt.reports.operations import with_drawn_sizes
from tolopt.reports.pictures.outline import Part
from tolopt.reports.pictures.sketch import Sketch
from tolopt.route_search.part import read_part
from tolopt.schema.base import plain
from tolopt.schema.problem import located_in
from tolopt.util import limits
from tolopt.util.errors import Fault, InputError
from tolopt.util.text import printable
from tolopt.workbench.editing import grids
from tolopt.workbench.editing.columns import Data
from tolopt.workbench.editing.knobs import knobs_of


class Reading(NamedTuple):
    document: Document | None
    """None if the text is not even YAML."""
    problem: AnyProblem | None
    faults: tuple[Fault, ...] = ()
    outline: Sketch | None = None

    @property
    def data(self) -> Data:
        return dict(self.document.data) if self.document else {}

    @property
    def is_a_drawing(self) -> bool:
        return self.data.get("kind") == "route" and "operations" not in self.data

    def placed(self, faults: tuple[Fault, ...]) -> list[Data]:
        """With the line and the cell of each."""
        data, found = self.data, []
        homes, source = homes_in(data), self.document.source if self.document else None
        for fault in faults[: limits.FAULTS_SHOWN]:
            if (
                source
                and fault.path[:1] == ("drawing",)
                and fault.path[1:]
                and fault.path[1] in homes
            ):
                fault = source.locate(Fault(homes[str(fault.path[1])], fault.message))
            cell = grids.cell_of(data, fault.path) if self.document else None
            found.append(as_json(fault) | {"cell": cell})
        return found

    def shown(self) -> Data:
        return {
            "grids": list(grids.shown(self.data)) if self.document else None,
            "knobs": [] if self.is_a_drawing else knobs_of(self.data),
            "faults": self.placed(self.faults),
            "kind": str(self.data.get("kind", "chains")),
            "is_a_drawing": self.is_a_drawing,
        }


def as_json(fault: Fault) -> Data:
    place, message = printable(fault.place), printable(fault.message)
    return {"place": place, "message": message, "line": fault.line}


def read(text: str, name: str, catalogue: Mapping[str, Any] | None) -> Reading:
    document = outline = None
    try:
        document = document_of(text, name)
        problem = api.load(document, catalogue=catalogue)
        if isinstance(problem, Route) and problem.is_a_drawing:
            with suppress(InputError):
                outline = _outline(problem)
            with located_in(document.source):
                read_part(problem)
    except InputError as error:
        return Reading(document, None, error.faults, outline)
    return Reading(document, problem, (), outline)


def _outline(drawing: Route) -> Sketch | None:
    geometry = Geometry.of(drawing)
    surfaces: dict[str, Data] = {
        face.name: {"type": "face", "facing": face.facing, "place": geometry.place(face.name)}
        for face in drawing.faces
    }
    marks: list[Data] = [{"type": "cut", "surface": name} for name in surfaces]
    for own in drawing.diameters:
        if own.name not in geometry.diameters or not set(own.between or "?") <= surfaces.keys():
            return None
        left, right = sorted(own.between or (), key=geometry.place)
        surfaces[own.name] = {"type": own.side, "left": left, "right": right}
        marks.append({"type": "cut", "surface": own.name, "diameter": geometry.diameters[own.name]})
    entries = {name: plain(entry) for name, entry in drawing.drawing.items()}
    named = (name for e in entries.values() for name in (*e.get("between", ()), e.get("diameter")))
    if not drawing.diameters or not set(filter(None, named)) <= surfaces.keys():
        return None
    for entry in drawing.drawing.values():
        if (surface := entry.layer or (entry.keyway and entry.of)) in surfaces:
            marks.append({"type": "layer" if entry.layer else "keyway", "surface": surface})
    part = Part(surfaces, [mark | {"page": 0} for mark in marks], is_coating=False, is_round=True)
    return with_drawn_sizes(part, 1, entries, {})
