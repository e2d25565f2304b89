"""Build the sheets that the operators' pages are drawn from, apart from the sizes.

Page 0 is the blank's, and page n is that of the nth operation. These sheets have no columns: they
are data for the reports, and are not printed as tables.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tolopt.kinds.derived.figures import MarkRow, PageRow, build_sheet, round_for_shop, sum_middles
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import get_face_runout, select_fixture
from tolopt.kinds.route.inputs import TREATMENT_KEYS, Cut, Operation, list_surfaces
from tolopt.kinds.route.layout import build_surface_rows
from tolopt.kinds.route.rows import (
    DatumCheckRow,
    LayerMarkRow,
    OperationPageRow,
    RequirementCells,
    RouteCheckRow,
    RouteGripRow,
)
from tolopt.schema.result import Sheet


def build_page_sheets(derivation: Derivation, result: Result) -> dict[str, Sheet]:
    """Return the sheets of pages, grips, checks, surfaces and marks, by their keys."""
    rows: dict[str, Iterator[Mapping[str, object]]] = {
        "pages": _build_page_rows(derivation),
        "grips": _build_grip_rows(derivation),
        "checks": _build_check_rows(derivation, result),
        "surfaces": build_surface_rows(derivation, result),
        "marks": _build_mark_rows(derivation, result),
    }
    return {key: build_sheet(title=key.title(), columns={}, rows=rows[key]) for key in rows}


def find_guide(derivation: Derivation, name: str, cut: Cut, result: Result) -> str | None:
    """Return what a self-guided cut follows, "bore" or "surface", or None for any other cut."""
    has_old = Role.STOCK.name_for(name) in result.chains
    if not (cut.diameter and has_old and derivation.machining.is_guided(name)):
        return None
    return "bore" if derivation.rounds.get_outward_sign(cut.diameter) < 0 else "surface"


def _build_page_rows(derivation: Derivation) -> Iterator[PageRow]:
    yield {"page": 0, "operation": "Blank"}
    for index, operation in enumerate(derivation.route.operations):
        fixture = select_fixture(operation, index, derivation.picks)
        row: OperationPageRow = {
            "page": index + 1,
            "operation": operation.name,
            "note": operation.note,
            "fixture": fixture.name if fixture else None,
        }
        yield row


def _build_grip_rows(derivation: Derivation) -> Iterator[RouteGripRow]:
    """Yield a row for each grip, named by its first cut, which says how the part is located."""
    rounds = derivation.rounds
    for index, operation in enumerate(derivation.route.operations):
        fixture = select_fixture(operation, index, derivation.picks)
        cuts_by_grip: dict[int, dict[str, Cut]] = {}
        for name, cut in operation.cuts.items():
            cuts_by_grip.setdefault(id(derivation.grips[name]), {})[name] = cut
        for cuts in cuts_by_grip.values():
            first_cut = next(iter(cuts))
            grip = derivation.grips[first_cut]
            located_on = None
            if grip.datum:
                located_on = "surface"
            elif any(rounds.is_turned(name, cut) for name, cut in cuts.items()):
                located_on = "blank"
            setup_error = grip.setup_error
            if all(
                cut.diameter and name not in rounds.eccentricities for name, cut in cuts.items()
            ):
                # Every tool is self-guided, so it does not matter how the part is located.
                located_on, setup_error = None, 0.0
            yield {
                "page": index + 1,
                "cut": first_cut,
                "located_on": located_on,
                "axis": grip.datum,
                "seat": operation.seat,
                "setup_error": setup_error or None,
                "runout": round_for_shop(2 * setup_error) or None,
                "face_runout": get_face_runout(operation, fixture),
            }


class _PageIndex(NamedTuple):
    """Which page makes each link and last moves each surface."""

    of_link: dict[str, int]
    of_surface: dict[str, int]
    """The last page that changes the surface's eccentricity or tilt."""
    treated: set[str]
    """The links of growth and plating, which change a size without a cut."""


def _index_pages(derivation: Derivation, result: Result) -> _PageIndex:
    pages = _PageIndex(of_link={}, of_surface={}, treated=set())
    for page, operation in enumerate(derivation.route.operations, 1):
        for name, cut in operation.cuts.items():
            pages.of_link[name] = page
            if not (cut.keyway or find_guide(derivation, name, cut, result)):
                pages.of_surface[cut.face or cut.diameter or cut.centres or ""] = page
        for kind in TREATMENT_KEYS:
            for name, entry in getattr(operation, kind).items():
                links = [name, *(f"{name} on {surface}" for surface in list_surfaces(entry))]
                pages.of_link.update(dict.fromkeys(links, page))
                if kind in ("growth", "plating"):
                    pages.treated.update(links)
                if kind == "runouts":
                    pages.of_surface.update(dict.fromkeys(list_surfaces(entry), page))
    return pages


def _build_check_rows(derivation: Derivation, result: Result) -> Iterator[RouteCheckRow]:
    """Yield the drawing's requirements that no row of the operation sheet shows.

    Each is to be checked on the page of the last operation that affects it.
    """
    drawing, pages = derivation.drawing, _index_pages(derivation, result)
    for name, entry in derivation.route.drawing.items():
        chain = result.chains.get(name)
        if chain is None or not entry.has_limits:
            continue
        cells: RequirementCells = {
            "name": name,
            "least": chain.required.min,
            "greatest": chain.required.max,
            "page": max((pages.of_link.get(link, 0) for link in chain.terms), default=0),
        }
        if runout := drawing.runouts.asked.get(name):
            surfaces = (runout.surface, *runout.datum)
            cells["page"] = max(pages.of_surface.get(surface, 0) for surface in surfaces)
            cells["greatest"] = entry.max
            row: DatumCheckRow = {
                **cells,
                "surface": runout.surface,
                "datum": "–".join(runout.datum),
                "type": "face runout" if runout.is_axial else "radial runout",
            }
            yield row
        elif len(chain.terms) < 2:
            continue
        elif entry.layer:
            kind = "plating left" if drawing.layers[name] in pages.treated else "layer left"
            yield {**cells, "type": kind, "surface": entry.layer}
        elif entry.diameter:
            yield {**cells, "type": "finished diameter", "surface": entry.diameter}
        elif entry.between:
            treated = pages.treated.intersection(chain.terms)
            if any(pages.of_link[link] == cells["page"] for link in treated):
                datum, surface = entry.between
                row = {**cells, "type": "finished length", "surface": surface, "datum": datum}
                yield row


def _build_mark_rows(derivation: Derivation, result: Result) -> Iterator[MarkRow | LayerMarkRow]:
    """Yield what each page does to each surface, and the diameter that it leaves."""
    for name, blank in derivation.route.blank.items():
        size = sum_middles(result, {name: 1.0}) if blank.diameter else None
        for surface in blank.between or blank.diameter:
            yield {"page": 0, "name": name, "surface": surface, "type": "blank", "diameter": size}
    for page, operation in enumerate(derivation.route.operations, 1):
        yield from _build_operation_marks(page, operation, result)


def _build_operation_marks(
    page: int, operation: Operation, result: Result
) -> Iterator[MarkRow | LayerMarkRow]:
    for name, cut in operation.cuts.items():
        yield {
            "name": name,
            "surface": cut.face or cut.diameter or cut.centres or cut.keyway or "",
            "type": "keyway" if cut.keyway else "cut",
            "diameter": sum_middles(result, {name: 1.0}) if cut.diameter else None,
            "page": page,
        }
    for kind, entries in (("layer", operation.layers), ("plating", operation.plating)):
        for name, entry in entries.items():
            for surface in list_surfaces(entry):
                yield {"name": name, "surface": surface, "type": kind, "page": page}
