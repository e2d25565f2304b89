"""Build a route's sheets: the operation sheet, and those of eccentricities and runouts."""

from collections.abc import Iterator

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.figures import (
    SIZE_COLUMNS,
    PageRow,
    build_sheet,
    describe_size,
    find_held_roughness,
    find_iso_class,
    round_for_shop,
)
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.result import Result, get_workings
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import select_fixture
from tolopt.kinds.route.inputs import TREATMENT_KEYS, Cut, Operation, Route, list_surfaces
from tolopt.kinds.route.pages import build_page_sheets, find_guide
from tolopt.kinds.route.rows import (
    BeyondCells,
    BlankRow,
    CutRow,
    DatumCells,
    DistortionRow,
    EccentricityRow,
    FaceRow,
    FaceRunoutCells,
    LengthRow,
    MachinedSizeCells,
    OperationRow,
    RunoutRow,
    SizedCutRow,
    SquarenessRow,
    StepCells,
    TreatmentCells,
    TreatmentRow,
)
from tolopt.resolve.chains import write_terms
from tolopt.resolve.scatter import VARIANCES
from tolopt.resolve.squareness import name_squareness_chain
from tolopt.schema.result import ChainResult, Sheet
from tolopt.schema.values import to_share
from tolopt.util.text import format_number

_ECCENTRICITY_COLUMNS = {
    "name": "Cut",
    "fixture": "Fixture",
    "stock_eccentricity": "Of the stock",
    "eccentricity": "Of the new axis",
}
_RUNOUT_COLUMNS = {
    "name": "Runout",
    "kind": "Kind",
    "between": "Between",
    "max": "Allowed",
    "runout": "Achieved",
    "method": "Added as",
    "beyond": "Parts beyond achieved, %",
    "verdict": "Verdict",
    "equation": "Equation",
}
_SQUARENESS_COLUMNS = {
    "name": "Cut",
    "faces": "Faces",
    "tolerance": "T",
    "runout": "Their runout",
    "left": "Left for the size",
    "basis": "Tilt",
}

_PREFIXES = {"layer": "depth ", "plating": "layer ", "growth": "change "}
_NOTICEABLE = 0.1  # the share of a length's tolerance above which its faces' runout is listed


def build_route_sheets(derivation: Derivation, result: Result) -> dict[str, Sheet]:
    """Return all the sheets of a route's result, by their keys."""
    sheets = {"operations": _build_operation_sheet(derivation, result)}
    if eccentricities := list(_build_eccentricity_rows(derivation)):
        sheets["eccentricities"] = build_sheet(
            title="Eccentricities", columns=_ECCENTRICITY_COLUMNS, rows=eccentricities
        )
    if runouts := list(_build_runout_rows(derivation, result)):
        names = [row["name"] for row in runouts]
        sheets["runouts"] = build_sheet(
            title="Runouts", columns=_RUNOUT_COLUMNS, rows=runouts, chains=names
        )
    if squareness := list(_build_squareness_rows(derivation, result)):
        sheets["squareness"] = build_sheet(
            title="Squareness of lengths", columns=_SQUARENESS_COLUMNS, rows=squareness
        )
    return sheets | _build_chart_sheets(derivation.route) | build_page_sheets(derivation, result)


def _build_operation_sheet(derivation: Derivation, result: Result) -> Sheet:
    """Return the operation sheet. Its `chains` are those that reports need not list again."""
    rows = list(_build_operation_rows(derivation, result))
    columns = {"operation": "Operation", "name": "Cut", "surface": "Surface", "datum": "Datum"}
    possible = (
        role.name_for(row["name"]) for row in rows for role in (Role.STOCK, Role.AXIS_SHIFT)
    )
    chains = [name for name in possible if name in result.chains]
    chains += derivation.drawing.surface_chains
    far_sides = derivation.draft.select(Role.FAR_SIDE_STOCK, result.chains)
    chains += [origin.name for origin in far_sides if result.chains[origin.name].ok]
    title = f"Operation sheet, {derivation.route.unit}"
    return build_sheet(title=title, columns=columns | SIZE_COLUMNS, rows=rows, chains=chains)


def _build_chart_sheets(route: Route) -> dict[str, Sheet]:
    """Return the faces and the drawing's lengths, as data for the tolerance chart."""
    faces: list[FaceRow] = [{"name": face.name, "facing": face.facing} for face in route.faces]
    lengths: list[LengthRow] = [
        {"name": name, "from": entry.between[0], "to": entry.between[1], "dim": entry.dim}
        for name, entry in route.drawing.items()
        if entry.between
    ]
    return {
        "faces": build_sheet(title="Faces", columns={}, rows=faces),
        "lengths": build_sheet(title="Drawing lengths", columns={}, rows=lengths),
    }


def _build_operation_rows(derivation: Derivation, result: Result) -> Iterator[OperationRow]:
    """Yield a row for each size of the blank, each cut and each treatment, in route order."""
    route, drawn_ra = derivation.route, _find_drawn_roughness(derivation)

    def describe_machined_size(name: str, diameter: str | None) -> MachinedSizeCells:
        link, options = result.links[name], derivation.machining.processes[name]
        is_hole = None if diameter is None else derivation.rounds.get_outward_sign(diameter) < 0
        return {
            **describe_size(result, name, "" if diameter is None else "Ø"),
            "fit": find_iso_class(link, route.unit, hole=is_hole),
            "ra": drawn_ra.get(name) or find_held_roughness(options, link, route.accuracy),
        }

    for name, blank in route.blank.items():
        datum, surface = blank.between or (None, ", ".join(blank.diameter))
        blank_row: BlankRow = {
            "operation": "Blank",
            "type": "length" if blank.between else "diameter",
            "page": 0,
            "surface": surface,
            "datum": datum,
            "note": blank.note,
            **describe_machined_size(name, next(iter(blank.diameter), None)),
        }
        yield blank_row
    for page, operation in enumerate(route.operations, 1):
        head: PageRow = {"operation": operation.name, "page": page}
        for name, cut in operation.cuts.items():
            cut_row = _describe_cut(derivation, result, head, name, cut)
            if cut.centres:
                yield cut_row
                continue
            size = describe_machined_size(name, cut.diameter)
            if cut.face and not derivation.faces.outward[cut.face]:
                size["ra"] = None  # an axis is no surface
            face_runout: FaceRunoutCells = {}
            if runout := derivation.faces.squareness.runouts.get(name):
                face_runout["face_runout"] = runout.amount
            row: SizedCutRow = {**cut_row, **size, **face_runout}
            if name_squareness_chain(name) in result.chains:
                row["remark"] = "FAILS: closer than its faces are square"
            yield row
        yield from _build_treatment_rows(head, operation, result)


def _describe_cut(
    derivation: Derivation, result: Result, head: PageRow, name: str, cut: Cut
) -> CutRow:
    """Return a cut's row without its size. `head` names the cut's operation and page."""
    kind = next(key for key in ("face", "diameter", "centres", "keyway") if getattr(cut, key))
    return {
        **head,
        "type": kind,
        "name": name,
        "surface": getattr(cut, kind),
        "note": cut.note,
        **_describe_datum(derivation, result, name, cut),
    }


def _describe_datum(derivation: Derivation, result: Result, name: str, cut: Cut) -> DatumCells:
    """Return the cells that say what a cut is measured from or located on."""
    if cut.keyway:
        return {"datum": "the far side" if cut.measured == "across" else "the near side"}
    if cut.face:
        return {"datum": cut.datum}
    if guide := find_guide(derivation, name, cut, result):
        return {"datum": f"follows the {guide}", "follows": guide}
    axis = derivation.rounds.declared[cut.diameter or cut.centres or ""].at
    return {"datum": axis or derivation.grips[name].datum or "blank"}


def _build_treatment_rows(
    head: PageRow, operation: Operation, result: Result
) -> Iterator[TreatmentRow | DistortionRow]:
    """Yield a row for each layer, growth, runout and plating of an operation."""
    for key in TREATMENT_KEYS:
        kind = key.removesuffix("s")
        for name, entry in getattr(operation, key).items():
            step: StepCells = {
                **head,
                "type": kind,
                "surface": ", ".join(list_surfaces(entry)),
                "note": entry.note,
            }
            if kind == "runout":
                yield _describe_distortion(result, step, name, on_diameter=bool(entry.diameter))
                continue
            size = describe_size(result, name, _PREFIXES.get(kind, ""))
            extras: TreatmentCells = {}
            if kind == "growth":
                extras["on"] = "diameter" if entry.diameter else "face"
            if kind == "plating":
                extras["build_up"] = to_share(entry.build_up)
            row: TreatmentRow = {**step, **size, "grade": None, **extras}
            yield row


def _describe_distortion(
    result: Result, step: StepCells, name: str, *, on_diameter: bool
) -> DistortionRow:
    """Return the row of the runout that a treatment leaves, which has only an upper limit."""
    size, most = describe_size(result, name), result.links[name].tolerance
    return {
        **step,
        "name": name,
        "size": f"runout {format_number(most)}",
        "grade": None,
        "process": size["process"],
        "cost": size["cost"],
        "least": None,
        "greatest": most,
        "remark": size["remark"],
        "on": "diameter" if on_diameter else "face",
    }


def _find_drawn_roughness(derivation: Derivation) -> dict[str, float]:
    """Return the finest Ra that the drawing asks of each surface, by the name of its last cut."""
    faces, rounds, drawn = derivation.faces, derivation.rounds, dict[str, float]()
    for entry in derivation.route.drawing.values():
        if entry.ra is not None:
            for surface in entry.roughness or entry.between or (entry.diameter or "",):
                last = (faces.states.get(surface) or rounds.states[surface]).texture.made_by
                drawn[last] = min(entry.ra, drawn.get(last, entry.ra))
    return drawn


def _build_eccentricity_rows(derivation: Derivation) -> Iterator[EccentricityRow]:
    """Yield a row for each cut whose stock or new axis is eccentric."""
    for index, operation in enumerate(derivation.route.operations):
        fixture = select_fixture(operation, index, derivation.picks)
        for name in operation.cuts:
            errors = derivation.rounds.eccentricities.get(name, {})
            if any(errors.values()):
                figures = {key: round_for_shop(round(value, 4)) for key, value in errors.items()}
                yield {
                    "name": name,
                    "fixture": fixture.name if fixture else None,
                    "stock_eccentricity": figures["stock_eccentricity"],
                    "eccentricity": figures["eccentricity"],
                }


def _build_squareness_rows(derivation: Derivation, result: Result) -> Iterator[SquarenessRow]:
    """Yield the lengths whose faces run out by a noticeable share of the tolerance."""
    for name, (runout, datum, is_assumed) in derivation.faces.squareness.runouts.items():
        tolerance = result.links[name].tolerance
        if runout > _NOTICEABLE * tolerance:
            yield {
                "name": name,
                "faces": f"{derivation.route.cuts[name].face} and {datum}",
                "tolerance": tolerance,
                "runout": runout,
                "left": round_for_shop(tolerance - runout),
                "basis": "assumed" if is_assumed else "stated",
            }


def _build_runout_rows(derivation: Derivation, result: Result) -> Iterator[RunoutRow]:
    """Yield a row for each runout of the drawing: what is allowed, what is achieved, and how."""
    verdict = get_workings(result).verdict
    assert verdict is not None
    for name, (surface, datum, is_axial) in derivation.drawing.runouts.asked.items():
        chain, most = result.chains[name], derivation.route.drawing[name].max
        share_beyond = verdict.risks.share_beyond_circle(name, chain.spread)
        beyond: BeyondCells = {}
        if chain.t is not None:  # the worst case takes each stated error as a limit
            beyond["beyond"] = float(format_number(100 * share_beyond, 2))
        yield {
            "name": name,
            "between": f"{surface} and {'–'.join(datum)}",
            "max": most,
            "kind": "face" if is_axial else "radial",
            "runout": round_for_shop(chain.spread),
            **beyond,
            "method": _describe_method(chain),
            "equation": _write_runout_equation(verdict, name, chain),
            "verdict": "ok" if chain.ok else "FAILS",
            "risk": chain.risk,
        }


def _describe_method(chain: ChainResult) -> str:
    return "worst case" if chain.t is None else chain.target or ""


def _write_runout_equation(verdict: Verdict, name: str, chain: ChainResult) -> str:
    """Write how a runout's errors add. If some are not normal there is no formula, so list them."""
    terms = [write_terms({link: ratio}) for link, ratio in chain.terms.items()]
    if chain.t is None:
        return f"2·({' + '.join(terms)})"
    requirement = verdict.network.chains[name]
    links = [verdict.network.links[link] for link in chain.terms]
    are_all_normal = all(
        link.variance == VARIANCES["normal"] and not link.worst_case for link in links
    )
    if not are_all_normal and verdict.network.problem.chains[name].method != "root-sum":
        return f"2·|{' + '.join(terms)}|, each by its own law"
    squares = " + ".join(f"({term})²" for term in terms)
    return f"{format_number(2 * (requirement.t or 0.0) / 3, 3)}·sqrt({squares})"


def warn_of_negative_sizes(derivation: Derivation, result: Result) -> list[str]:
    """Return a warning for each operation size whose lower limit is below 0.

    The chains hold whatever a size's sign, but a negative one cannot be cut as written.
    """
    may_be_negative: set[str] = set()
    for operation in derivation.route.operations:
        may_be_negative.update(operation.runouts, operation.growth)
    warnings = []
    for name, link in result.links.items():
        is_a_size = ("links", name) in derivation.draft.homes and name not in may_be_negative
        if is_a_size and (link.nominal or 0.0) + link.lower < 0:
            warnings.append(
                f"{name} comes out at {link.dim}, which is not a positive distance: at that point "
                "of the route the surfaces are not in the order listed. Change the datum or the "
                "stock."
            )
    return warnings
