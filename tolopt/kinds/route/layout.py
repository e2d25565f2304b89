"""Where each surface lies along the part, for its sketches.

A diameter with no `between` is placed by the faces: each inner face is a step of the outside or
of the bore, and its `facing` says which way that step goes.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tolopt.kinds.derived.figures import Row, middle_of
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Face, Round

Spans = dict[str, tuple[str, str]]
_MOST_TRIED = 20_000
_MOST_STEPS = 12


class Step(NamedTuple):
    name: str
    metal: float
    """The diameter, negative in a bore, so that more of it is more metal."""
    span: tuple[str, str] | None


def surface_rows(derivation: Derivation, result: Result) -> Iterator[Row]:
    """`left` and `right` name the faces at a diameter's ends, or twice a cross hole's axis."""
    route, rounds = derivation.route, derivation.rounds
    for face in route.faces:
        place = middle_of(result, derivation.faces.states[face.name].position)
        kind = "axis" if face.facing == "none" else "face"
        yield {"name": face.name, "type": kind, "facing": face.facing, "place": place}
    sized = [surface for surface in route.diameters if surface.side != "centres"]
    axes = _axes_of(sized, route.faces)
    steps: dict[str, list[Step]] = {"outer": [], "bore": []}
    for surface in sized:
        if surface.name not in axes:
            size = middle_of(result, rounds.states[surface.name].diameter)
            span = derivation.faces.ordered(surface.between) if surface.between else None
            steps[surface.side].append(
                Step(surface.name, rounds.outward(surface.name) * size, span)
            )
    spans, is_certain = spans_of(steps, [face for face in route.faces if face.facing != "none"])
    for surface in route.diameters:
        row: Row = {"name": surface.name, "type": surface.side}
        if axis := axes.get(surface.name):
            row |= {"type": "hole" if surface.side == "bore" else "boss"}
            row |= {"left": axis, "right": axis, "placed": "given" if surface.at else "guessed"}
        elif span := spans.get(surface.name):
            placed = "given" if surface.between else "inferred" if is_certain else "guessed"
            row |= {"left": span[0], "right": span[1], "placed": placed}
        yield row


def _axes_of(sized: Sequence[Round], faces: Sequence[Face]) -> dict[str, str]:
    """In a part with no outer diameter, as many loose bores as loose axes are paired in order."""
    axes = {surface.name: surface.at for surface in sized if surface.at}
    loose = [surface.name for surface in sized if not surface.at and not surface.between]
    free = [f.name for f in faces if f.facing == "none" and f.name not in axes.values()]
    if len(loose) == len(free) and all(surface.side == "bore" for surface in sized):
        axes |= zip(loose, free, strict=True)
    return axes


def spans_of(steps: dict[str, list[Step]], faces: Sequence[Face]) -> tuple[Spans, bool]:
    """The spans that were given or that fit the faces, and whether no others would."""
    every = [*steps["outer"], *steps["bore"]]
    given = {step.name: step.span for step in every if step.span}
    if len(given) == len(every) or len(faces) < 2 or len(every) > _MOST_STEPS:
        return given, True
    fitting: list[Spans] = []
    for count, spans in enumerate(_arrangements(steps, faces)):
        fitting += [] if spans is None else [spans]
        if len(fitting) > 1 or count >= _MOST_TRIED:
            return (fitting or [given])[0], False
    return (fitting or [given])[0], bool(fitting)


def _arrangements(steps: dict[str, list[Step]], faces: Sequence[Face]) -> Iterator[Spans | None]:
    """Every order of the diameters over every sharing of the faces; None where it does not fit."""
    first, *inner, last = faces
    outer, bore = steps["outer"], steps["bore"]
    if max(len(outer) - 1, 0) + max(len(bore) - 1, 0) != len(inner):
        return
    for outside in itertools.combinations(inner, max(len(outer) - 1, 0)):
        inside = [face for face in inner if face not in outside]
        for own in _orders(outer, [first, *outside, last], None):
            for rest in [None] if own is None else _orders(bore, [first, *inside, last], None):
                yield None if own is None or rest is None else own | rest


def _orders(steps: list[Step], faces: list[Face], before: Step | None) -> Iterator[Spans | None]:
    """From left to right, each diameter must step the way that the face before it says."""
    if not steps:
        yield {}
    for step in steps:
        span, rise = (faces[0].name, faces[1].name), step.metal - (before or step).metal
        as_facing = before is None or (rise > 0 if faces[0].facing == "left" else rise < 0)
        if not as_facing or step.span not in (None, span):
            yield None
            continue
        for rest in _orders([other for other in steps if other is not step], faces[1:], step):
            yield None if rest is None else {step.name: span} | rest
