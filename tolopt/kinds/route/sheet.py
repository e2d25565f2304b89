"""The operation sheet, in route order."""

from collections.abc import Iterator

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.figures import (
    SIZE_COLUMNS,
    Row,
    fit_of,
    held_roughness,
    shop_figure,
    size_cells,
)
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import fixture_of
from tolopt.kinds.route.inputs import KINDS, Cut, Operation, surfaces_of
from tolopt.kinds.route.pages import follows, page_sheets
from tolopt.resolve.chains import write_terms
from tolopt.resolve.scatter import VARIANCES
from tolopt.resolve.squareness import squareness_name
from tolopt.schema.result import ChainResult, Sheet
from tolopt.schema.values import to_share
from tolopt.util.text import number

_PREFIXES = {"layer": "depth ", "plating": "layer ", "growth": "change "}
_NOTICEABLE = 0.1  # of a tolerance


def route_sheets(derivation: Derivation, result: Result) -> dict[str, Sheet]:
    route, rows = derivation.route, list(_rows(derivation, result))
    columns = {"operation": "Operation", "name": "Cut", "surface": "Surface", "datum": "Datum"}
    own = (f"{row['name']}.{end}" for row in rows for end in ("stock", "shift"))
    stocks = [name for name in own if name in result.chains] + derivation.drawing.surfaces
    stocks += [name for name, c in result.chains.items() if name.endswith(", far side") and c.ok]
    sheets = {
        "operations": Sheet(
            title=f"Operation sheet, {route.unit}",
            columns=columns | SIZE_COLUMNS,
            rows=rows,
            chains=stocks,
        )
    }
    if axes := list(_eccentricities(derivation)):
        headings = {"name": "Cut", "fixture": "Fixture", "stock_eccentricity": "Of the stock"}
        headings["eccentricity"] = "Of the new axis"
        sheets["eccentricities"] = Sheet(title="Eccentricities", columns=headings, rows=axes)
    if runouts := list(_runouts(derivation, result)):
        headings = {"name": "Runout", "kind": "Kind", "between": "Between", "max": "Allowed"}
        headings |= {
            "runout": "Achieved",
            "method": "Added as",
            "beyond": "Parts beyond achieved, %",
        }
        headings["verdict"] = "Verdict"
        headings["equation"] = "Equation"
        names = [row["name"] for row in runouts]
        sheets["runouts"] = Sheet(title="Runouts", columns=headings, rows=runouts, chains=names)
    if lengths := list(_unsquare_lengths(derivation, result)):
        headings = {"name": "Cut", "faces": "Faces", "tolerance": "T", "runout": "Their runout"}
        headings |= {"left": "Left for the size", "basis": "Tilt"}
        sheets["squareness"] = Sheet(title="Squareness of lengths", columns=headings, rows=lengths)
    # For the tolerance chart.
    faces: list[Row] = [{"name": face.name, "facing": face.facing} for face in route.faces]
    drawn: list[Row] = [
        {"name": name, "from": entry.between[0], "to": entry.between[1], "dim": entry.dim}
        for name, entry in route.drawing.items()
        if entry.between
    ]
    sheets["faces"] = Sheet(title="Faces", columns={}, rows=faces)
    sheets["lengths"] = Sheet(title="Drawing lengths", columns={}, rows=drawn)
    return sheets | page_sheets(derivation, result)


def _rows(derivation: Derivation, result: Result) -> Iterator[Row]:
    route, drawn = derivation.route, _drawn_roughness(derivation)

    def cells(name: str, diameter: str | None) -> Row:
        link, options = result.links[name], derivation.machining.processes[name]
        hole = None if diameter is None else derivation.rounds.outward(diameter) < 0
        row = size_cells(result, name, "" if diameter is None else "Ø")
        row["fit"] = fit_of(link, route.unit, hole=hole)
        return row | {"ra": drawn.get(name) or held_roughness(options, link, route.accuracy)}

    for name, blank in route.blank.items():
        datum, face = blank.between or (None, ", ".join(blank.diameter))
        row: Row = {"operation": "Blank", "type": "length" if blank.between else "diameter"}
        row |= {"page": 0, "surface": face, "datum": datum, "note": blank.note}
        yield row | cells(name, next(iter(blank.diameter), None))
    for page, operation in enumerate(route.operations, 1):
        head = {"operation": operation.name, "page": page}
        for name, cut in operation.cuts.items():
            row = head | _subject(derivation, result, name, cut)
            row |= {} if cut.centres else cells(name, cut.diameter)
            if cut.face and not derivation.faces.outward[cut.face]:
                row["ra"] = None  # an axis is no surface
            if runout := derivation.faces.squareness.runouts.get(name):
                row["face_runout"] = runout.amount
            if squareness_name(name) in result.chains:
                row["remark"] = "FAILS: closer than its faces are square"
            yield row
        yield from (head | row for row in _treatments(operation, result))


def _subject(derivation: Derivation, result: Result, name: str, cut: Cut) -> Row:
    kind = next(key for key in ("face", "diameter", "centres", "keyway") if getattr(cut, key))
    row: Row = {"type": kind, "name": name, "surface": getattr(cut, kind), "note": cut.note}
    if cut.keyway:
        return row | {"datum": "the far side" if cut.measured == "across" else "the near side"}
    if cut.face:
        return row | {"datum": cut.datum}
    if guide := follows(derivation, name, cut, result):
        return row | {"datum": f"follows the {guide}", "follows": guide}
    axis = derivation.rounds.declared[row["surface"]].at
    return row | {"datum": axis or derivation.grips[name].datum or "blank"}


def _treatments(operation: Operation, result: Result) -> Iterator[Row]:
    for key in KINDS:
        kind = key.removesuffix("s")
        for name, entry in getattr(operation, key).items():
            row: Row = {"type": kind, "surface": ", ".join(surfaces_of(entry)), "note": entry.note}
            row |= size_cells(result, name, _PREFIXES.get(kind, "")) | {"grade": None}
            if kind == "runout":
                most = result.links[name].tolerance
                row |= {"size": f"runout {number(most)}", "least": None, "greatest": most}
            if kind in ("runout", "growth"):
                row["on"] = "diameter" if entry.diameter else "face"
            if kind == "plating":
                row["build_up"] = to_share(entry.build_up)
            yield row


def _drawn_roughness(derivation: Derivation) -> dict[str, float]:
    """The finest Ra that the drawing asks of each last cut."""
    faces, rounds, drawn = derivation.faces, derivation.rounds, dict[str, float]()
    for entry in derivation.route.drawing.values():
        if entry.ra is not None:
            for surface in entry.roughness or entry.between or (entry.diameter or "",):
                last = (faces.states.get(surface) or rounds.states[surface]).texture.made_by
                drawn[last] = min(entry.ra, drawn.get(last, entry.ra))
    return drawn


def _eccentricities(derivation: Derivation) -> Iterator[Row]:
    for index, operation in enumerate(derivation.route.operations):
        fixture = fixture_of(operation, index, derivation.picks)
        for name in operation.cuts:
            if any((found := derivation.rounds.eccentricities.get(name, {})).values()):
                figures = {key: shop_figure(round(value, 4)) for key, value in found.items()}
                yield {"name": name, "fixture": fixture and fixture.name, **figures}


def _unsquare_lengths(derivation: Derivation, result: Result) -> Iterator[Row]:
    """The lengths whose faces run out by a part of the tolerance that the operator will notice."""
    for name, (runout, datum, is_assumed) in derivation.faces.squareness.runouts.items():
        if runout > _NOTICEABLE * (tolerance := result.links[name].tolerance):
            row: Row = {"name": name, "faces": f"{derivation.route.cuts[name].face} and {datum}"}
            row |= {
                "tolerance": tolerance,
                "runout": runout,
                "left": shop_figure(tolerance - runout),
            }
            yield row | {"basis": "assumed" if is_assumed else "stated"}


def _runouts(derivation: Derivation, result: Result) -> Iterator[Row]:
    verdict = result._verdict.value
    assert verdict is not None
    for name, (surface, datum, is_axial) in derivation.drawing.runouts.asked.items():
        chain, most = result.chains[name], derivation.route.drawing[name].max
        row = {"name": name, "between": f"{surface} and {'–'.join(datum)}", "max": most}
        row |= {"kind": "face" if is_axial else "radial", "runout": shop_figure(chain.spread)}
        beyond = verdict.risks.share_beyond_circle(name, chain.spread)
        if chain.t is not None:  # the worst case takes each stated error as a limit
            row["beyond"] = float(number(100 * beyond, 2))
        row |= {"method": _method(chain), "equation": _runout_equation(verdict, name, chain)}
        yield row | {"verdict": "ok" if chain.ok else "FAILS", "risk": chain.risk}


def _method(chain: ChainResult) -> str:
    return "worst case" if chain.t is None else chain.target or ""


def _runout_equation(verdict: Verdict, name: str, chain: ChainResult) -> str:
    """How the errors add. Where some are not normal there is no formula, so they are listed."""
    parts = [write_terms({link: xi}) for link, xi in chain.terms.items()]
    if chain.t is None:
        return f"2·({' + '.join(parts)})"
    stated = verdict.network.chains[name]
    links = [verdict.network.links[link] for link in chain.terms]
    is_plain = all(link.variance == VARIANCES["normal"] and not link.worst_case for link in links)
    if not is_plain and verdict.network.problem.chains[name].method != "root-sum":
        return f"2·|{' + '.join(parts)}|, each by its own law"
    squares = " + ".join(f"({part})²" for part in parts)
    return f"{number(2 * (stated.t or 0.0) / 3, 3)}·sqrt({squares})"


def geometry_warnings(derivation: Derivation, result: Result) -> list[str]:
    """The chains hold whatever a size's sign, but a negative one cannot be cut as written."""
    operations = derivation.route.operations
    runouts = {name for operation in operations for name in (*operation.runouts, *operation.growth)}
    return [
        f"{name} comes out at {link.dim}, which is not a positive distance: at that point of the "
        "route the surfaces are not in the order listed. Change the datum or the stock."
        for name, link in result.links.items()
        if ("links", name) in derivation.draft.homes
        and name not in runouts
        and (link.nominal or 0.0) + link.lower < 0
    ]
