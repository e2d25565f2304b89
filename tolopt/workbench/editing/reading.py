"""Read a document's text into what the page shows before any answer: grids, faults and so on."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tolopt import api
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.outline import locate_step_entries
from tolopt.readers.documents import Document, parse_document
from tolopt.reports.operations import sketch_with_drawing_sizes
from tolopt.reports.pictures.outline import SketchedPart
from tolopt.reports.pictures.sketch import Sketch
from tolopt.route_search.part import read_part
from tolopt.schema.base import to_plain_data
from tolopt.schema.problem import locate_faults_in
from tolopt.util import limits
from tolopt.util.errors import Fault, InputError
from tolopt.util.text import escape_unprintable
from tolopt.workbench.editing import grids
from tolopt.workbench.editing.columns import Data
from tolopt.workbench.editing.knobs import find_knobs


class Reading(NamedTuple):
    """The outcome of reading a document: as much as could be understood, and the faults."""

    document: Document | None
    """None if the text is not even YAML."""
    problem: AnyProblem | None
    """None if there are faults."""
    faults: tuple[Fault, ...] = ()
    outline: Sketch | None = None

    @property
    def data(self) -> Data:
        """The document's keys as written, even if they are not a valid problem."""
        return dict(self.document.data) if self.document else {}

    @property
    def is_a_drawing(self) -> bool:
        """Whether this is a turned part without operations, which is planned and not solved."""
        return self.data.get("kind") == "route" and "operations" not in self.data

    def locate_faults(self, faults: tuple[Fault, ...]) -> list[Data]:
        """Return the faults as JSON, each with the line and the grid cell that it belongs to."""
        data, located = self.data, []
        homes = locate_step_entries(data)
        source = self.document.source if self.document else None
        for fault in faults[: limits.FAULTS_SHOWN]:
            # A drawing entry that was generated from `steps` is traced back to its step.
            is_in_entry = len(fault.path) > 1 and fault.path[0] == "drawing"
            if source and is_in_entry and fault.path[1] in homes:
                fault = source.locate(Fault(homes[str(fault.path[1])], fault.message))
            cell = grids.find_cell(data, fault.path) if self.document else None
            located.append(fault_to_json(fault) | {"cell": cell})
        return located

    def to_json(self) -> Data:
        """Return the grids, knobs and faults for the page."""
        return {
            "grids": list(grids.render_grids(self.data)) if self.document else None,
            "knobs": [] if self.is_a_drawing else find_knobs(self.data),
            "faults": self.locate_faults(self.faults),
            "kind": str(self.data.get("kind", "chains")),
            "is_a_drawing": self.is_a_drawing,
        }


def fault_to_json(fault: Fault) -> Data:
    """Return a fault's place, message and line, with control characters spelled out."""
    place, message = escape_unprintable(fault.place), escape_unprintable(fault.message)
    return {"place": place, "message": message, "line": fault.line}


def read_text(text: str, name: str, catalogue: Mapping[str, Any] | None) -> Reading:
    """Read a document as far as it can be read. Faults are returned in the reading, not raised."""
    document = outline = None
    try:
        document = parse_document(text, name)
        problem = api.load(document, catalogue=catalogue)
        if isinstance(problem, Route) and problem.is_a_drawing:
            with suppress(InputError):
                outline = _sketch_outline(problem)
            with locate_faults_in(document.source):
                read_part(problem)  # only for its faults
    except InputError as error:
        return Reading(document, None, error.faults, outline)
    return Reading(document, problem, (), outline)


def _sketch_outline(drawing: Route) -> Sketch | None:
    """Sketch a drawing's finished part, or return None if its shape is not yet complete."""
    geometry = Geometry.of(drawing)
    surfaces: dict[str, Data] = {
        face.name: {"type": "face", "facing": face.facing, "place": geometry.place(face.name)}
        for face in drawing.faces
    }
    marks: list[Data] = [{"type": "cut", "surface": name} for name in surfaces]
    for diameter in drawing.diameters:
        if (
            diameter.name not in geometry.diameters
            or not set(diameter.between or "?") <= surfaces.keys()
        ):
            return None
        left, right = sorted(diameter.between or (), key=geometry.place)
        surfaces[diameter.name] = {"type": diameter.side, "left": left, "right": right}
        marks.append(
            {"type": "cut", "surface": diameter.name, "diameter": geometry.diameters[diameter.name]}
        )
    entries = {name: to_plain_data(entry) for name, entry in drawing.drawing.items()}
    named = []
    for keys in entries.values():
        named += [*keys.get("between", ()), keys.get("diameter")]
    if not drawing.diameters or not set(filter(None, named)) <= surfaces.keys():
        return None
    for entry in drawing.drawing.values():
        surface = entry.layer or (entry.keyway and entry.of)
        if surface in surfaces:
            marks.append({"type": "layer" if entry.layer else "keyway", "surface": surface})
    part = SketchedPart(
        surfaces, [mark | {"page": 0} for mark in marks], is_coating=False, is_round=True
    )
    return sketch_with_drawing_sizes(part, 1, entries, {})
