"""What each operator's page needs besides its sizes. Page 0 is the blank's."""

from collections.abc import Iterator

from tolopt.kinds.derived.figures import Row, middle_of, shop_figure
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import fixture_of
from tolopt.kinds.route.inputs import KINDS, Cut, Operation, surfaces_of
from tolopt.kinds.route.layout import surface_rows
from tolopt.schema.result import Sheet


def page_sheets(derivation: Derivation, result: Result) -> dict[str, Sheet]:
    parts = {
        "pages": _pages(derivation),
        "grips": _grips(derivation),
        "checks": _checks(derivation, result),
        "surfaces": surface_rows(derivation, result),
        "marks": _marks(derivation, result),
    }
    return {key: Sheet(title=key.title(), columns={}, rows=list(parts[key])) for key in parts}


def follows(derivation: Derivation, name: str, cut: Cut, result: Result) -> str | None:
    """What a self-guided tool follows instead of a datum: `bore` or `surface`."""
    has_old = f"{name}.stock" in result.chains
    if not (cut.diameter and has_old and derivation.machining.is_guided(name)):
        return None
    return "bore" if derivation.rounds.outward(cut.diameter) < 0 else "surface"


def _pages(derivation: Derivation) -> Iterator[Row]:
    yield {"page": 0, "operation": "Blank"}
    for index, operation in enumerate(derivation.route.operations):
        fixture = fixture_of(operation, index, derivation.picks)
        row: Row = {"page": index + 1, "operation": operation.name, "note": operation.note}
        yield row | {"fixture": fixture and fixture.name}


def _grips(derivation: Derivation) -> Iterator[Row]:
    """One row for each grip, named by its first cut."""
    for index, operation in enumerate(derivation.route.operations):
        fixture = fixture_of(operation, index, derivation.picks)
        stated = (fixture.face_runout if fixture else None, operation.face_runout)
        grips: dict[int, list[str]] = {}
        for name in operation.cuts:
            grips.setdefault(id(derivation.grips[name]), []).append(name)
        for names in grips.values():
            grip = derivation.grips[names[0]]
            is_centred = any(_is_turned(derivation, name, operation.cuts[name]) for name in names)
            is_floating = all(
                operation.cuts[name].diameter and name not in derivation.rounds.eccentricities
                for name in names
            )
            datum = "surface" if grip.datum else "blank" if is_centred else None
            yield {
                "page": index + 1,
                "cut": names[0],
                "located_on": None if is_floating else datum,
                "axis": grip.datum,
                "seat": operation.seat,
                "setup_error": None if is_floating else grip.setup_error or None,
                "runout": None if is_floating else shop_figure(2 * grip.setup_error) or None,
                "face_runout": next((runout for runout in stated if runout is not None), None),
            }


def _is_turned(derivation: Derivation, name: str, cut: Cut) -> bool:
    """Cut about the spindle's axis, which a hole across the part is not."""
    rounds = derivation.rounds
    return (
        name in rounds.eccentricities and not rounds.declared[cut.diameter or cut.centres or ""].at
    )


def _checks(derivation: Derivation, result: Result) -> Iterator[Row]:
    """The drawing's demands that are on no row, each with the last operation that affects it."""
    route, drawing = derivation.route, derivation.drawing
    page_of, moved_on, treated = dict[str, int](), dict[str, int](), set[str]()
    for page, operation in enumerate(route.operations, 1):
        for name, cut in operation.cuts.items():
            page_of[name] = page
            if not (cut.keyway or follows(derivation, name, cut, result)):
                moved_on[cut.face or cut.diameter or cut.centres or ""] = page
        for kind in KINDS:
            for name, entry in getattr(operation, kind).items():
                links = [name, *(f"{name} on {surface}" for surface in surfaces_of(entry))]
                page_of |= dict.fromkeys(links, page)
                treated.update(links if kind in ("growth", "plating") else ())
                if kind == "runouts":
                    moved_on |= dict.fromkeys(surfaces_of(entry), page)
    for name, entry in route.drawing.items():
        if (chain := result.chains.get(name)) is None or not entry.has_limits:
            continue
        row: Row = {"name": name, "least": chain.required.min, "greatest": chain.required.max}
        row["page"] = max((page_of.get(link, 0) for link in chain.terms), default=0)
        if runout := drawing.runouts.asked.get(name):
            row["page"] = max(moved_on.get(own, 0) for own in (runout.surface, *runout.datum))
            row |= {"surface": runout.surface, "datum": "–".join(runout.datum)}
            kind = "face runout" if runout.is_axial else "radial runout"
            yield row | {"type": kind, "greatest": entry.max}
        elif len(chain.terms) < 2:
            continue
        elif entry.layer:
            kind = "plating left" if drawing.layers[name] in treated else "layer left"
            yield row | {"type": kind, "surface": entry.layer}
        elif entry.diameter:
            yield row | {"type": "finished diameter", "surface": entry.diameter}
        elif entry.between and any(
            page_of[link] == row["page"] for link in treated.intersection(chain.terms)
        ):
            datum, surface = entry.between
            yield row | {"type": "finished length", "surface": surface, "datum": datum}


def _marks(derivation: Derivation, result: Result) -> Iterator[Row]:
    """What each page does to each surface, and the diameter that it leaves."""
    for name, blank in derivation.route.blank.items():
        size = middle_of(result, {name: 1.0}) if blank.diameter else None
        for surface in blank.between or blank.diameter:
            yield {"page": 0, "name": name, "surface": surface, "type": "blank", "diameter": size}
    for page, operation in enumerate(derivation.route.operations, 1):
        yield from (row | {"page": page} for row in _marks_of(operation, result))


def _marks_of(operation: Operation, result: Result) -> Iterator[Row]:
    for name, cut in operation.cuts.items():
        yield {
            "name": name,
            "surface": cut.face or cut.diameter or cut.centres or cut.keyway,
            "type": "keyway" if cut.keyway else "cut",
            "diameter": middle_of(result, {name: 1.0}) if cut.diameter else None,
        }
    for kind, entries in (("layer", operation.layers), ("plating", operation.plating)):
        for name, entry in entries.items():
            for surface in surfaces_of(entry):
                yield {"name": name, "surface": surface, "type": kind}
