"""Work out where each surface lies along the part, for the sketches and for planning.

A diameter with no `between` is placed by the faces: each inner face is a shoulder of the outside or
of the bore, and its `facing` says which way that shoulder steps. A backtracking search tries the
orders of the diameters until it has found two that fit, or has tried them all.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tolopt.kinds.derived.figures import sum_middles
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Face, Round
from tolopt.kinds.route.rows import FaceSurfaceRow, RoundSurfaceRow

Spans = dict[str, tuple[str, str]]
"""The left and the right face of each diameter."""

# The number of arrangements grows as a factorial, so the search is limited.
_MOST_TRIED = 20_000
_MOST_STEPS = 12


class OutlineStep(NamedTuple):
    """A step is one diameter of the outside or of the bore, to be placed between two faces."""

    name: str
    metal: float
    """The diameter, negative in a bore, so that more of it is more metal."""
    span: tuple[str, str] | None
    """Its left and right face, if the file gives them."""


def build_surface_rows(
    derivation: Derivation, result: Result
) -> Iterator[FaceSurfaceRow | RoundSurfaceRow]:
    """Yield a row for each surface, which says where a sketch should draw it.

    `left` and `right` name the faces at a diameter's ends, or both name a cross hole's axis.
    `placed` says whether they were given, inferred or only guessed.
    """
    route = derivation.route
    for face in route.faces:
        place = sum_middles(result, derivation.faces.states[face.name].position)
        kind = "axis" if face.facing == "none" else "face"
        yield {"name": face.name, "type": kind, "facing": face.facing, "place": place}
    sized = [surface for surface in route.diameters if surface.side != "centres"]
    axes = _find_hole_axes(sized, route.faces)
    steps: dict[str, list[OutlineStep]] = {"outer": [], "bore": []}
    for surface in sized:
        if surface.name not in axes:
            steps[surface.side].append(_make_step(derivation, result, surface))
    spans, is_certain = infer_spans(steps, [face for face in route.faces if face.facing != "none"])
    for surface in route.diameters:
        row: RoundSurfaceRow = {"name": surface.name, "type": surface.side}
        if axis := axes.get(surface.name):
            row["type"] = "hole" if surface.side == "bore" else "boss"
            row["left"] = row["right"] = axis
            row["placed"] = "given" if surface.at else "guessed"
        elif span := spans.get(surface.name):
            row["left"], row["right"] = span
            if surface.between:
                row["placed"] = "given"
            else:
                row["placed"] = "inferred" if is_certain else "guessed"
        yield row


def _make_step(derivation: Derivation, result: Result, surface: Round) -> OutlineStep:
    rounds = derivation.rounds
    size = sum_middles(result, rounds.states[surface.name].diameter)
    span = derivation.faces.order_pair(surface.between) if surface.between else None
    return OutlineStep(surface.name, rounds.get_outward_sign(surface.name) * size, span)


def _find_hole_axes(sized: Sequence[Round], faces: Sequence[Face]) -> dict[str, str]:
    """Return the face that is the axis of each hole across the part.

    In a part with no outer diameter, bores that have no position are paired in order with the axes
    that have no hole, if there are as many of each.
    """
    axes = {surface.name: surface.at for surface in sized if surface.at}
    loose = [surface.name for surface in sized if not surface.at and not surface.between]
    free = [face.name for face in faces if face.facing == "none" and face.name not in axes.values()]
    if len(loose) == len(free) and all(surface.side == "bore" for surface in sized):
        axes |= zip(loose, free, strict=True)
    return axes


def infer_spans(steps: dict[str, list[OutlineStep]], faces: Sequence[Face]) -> tuple[Spans, bool]:
    """Find the two faces that each diameter runs between.

    `steps` holds the diameters under "outer" and "bore", and `faces` run from left to right. Return
    the first spans that fit the faces, or else only those that were given. The flag is False if no
    spans fit, or if others may fit too. With too many steps, nothing is inferred.
    """
    all_steps = [*steps["outer"], *steps["bore"]]
    given = {step.name: step.span for step in all_steps if step.span}
    if len(given) == len(all_steps) or len(faces) < 2 or len(all_steps) > _MOST_STEPS:
        return given, True
    fitting: list[Spans] = []
    for count, spans in enumerate(_try_arrangements(steps, faces)):
        if spans is not None:
            fitting.append(spans)
        if len(fitting) > 1 or count >= _MOST_TRIED:
            return (fitting[0] if fitting else given), False
    if not fitting:
        return given, False
    return fitting[0], True


def _try_arrangements(
    steps: dict[str, list[OutlineStep]], faces: Sequence[Face]
) -> Iterator[Spans | None]:
    """Try each way to share the inner faces between outside and bore, with each order of steps.

    Yield the spans where they fit, and None for each dead end, so that the caller can count tries.
    """
    first, *inner, last = faces
    outer, bore = steps["outer"], steps["bore"]
    outer_shoulders, bore_shoulders = max(len(outer) - 1, 0), max(len(bore) - 1, 0)
    if outer_shoulders + bore_shoulders != len(inner):
        return
    for outside in itertools.combinations(inner, outer_shoulders):
        inside = [face for face in inner if face not in outside]
        for outer_spans in _try_orders(outer, [first, *outside, last], before=None):
            if outer_spans is None:
                yield None
                continue
            for bore_spans in _try_orders(bore, [first, *inside, last], before=None):
                yield None if bore_spans is None else outer_spans | bore_spans


def _try_orders(
    steps: list[OutlineStep], faces: list[Face], before: OutlineStep | None
) -> Iterator[Spans | None]:
    """Try each order of the steps between these faces, yielding None for each dead end.

    Each step must rise or fall from the one `before` it as the face between the two says.
    """
    if not steps:
        yield {}
    for step in steps:
        span = (faces[0].name, faces[1].name)
        suits_face = True
        if before is not None:
            rise = step.metal - before.metal
            suits_face = rise > 0 if faces[0].facing == "left" else rise < 0
        if not suits_face or step.span not in (None, span):
            yield None
            continue
        others = [other for other in steps if other is not step]
        for rest in _try_orders(others, faces[1:], before=step):
            yield None if rest is None else {step.name: span} | rest
