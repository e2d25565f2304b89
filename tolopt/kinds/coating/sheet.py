"""Build the sheets of a coating's result.

A *stage* is one state of the surface: the blank, the base, the surface as coated, or a cut on the
coating. The operation sheet has a row for each stage, and the operator gets a page for each. The
sheets without columns are not shown as tables: the reports draw those pages from them.
"""

from collections.abc import Collection, Iterator
from typing import Literal, TypedDict

from tolopt.kinds.coating.base_accuracy import BaseAccuracy
from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.coating.thickness import Thickness, list_repair_sizes
from tolopt.kinds.derived.figures import (
    SIZE_COLUMNS,
    CheckRow,
    GripRow,
    MarkRow,
    PageRow,
    SizeCells,
    SurfaceRow,
    build_sheet,
    describe_size,
    find_held_roughness,
    find_iso_class,
    round_for_shop,
    sum_middles,
)
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.result import Result
from tolopt.schema.result import Sheet
from tolopt.schema.values import to_share

_StageType = Literal["diameter", "coated diameter", "coating"]
_PAGE_TITLES = {"blank": "Blank", "base": "Machine the base", "coated": "Coat"}
_MARK_TYPES = {"blank": "blank", "coated": "plating"}


class _StageExtras(TypedDict, total=False):
    """The cells that only some stages have."""

    build_up: float
    """For a thickness, the share of it that stands above the base."""
    fit: str | None
    """For a diameter, its ISO 286 class if it has one."""
    ra: float | None
    runout: float


class StageRow(SizeCells, _StageExtras):
    """A row of the sheet `operations` for one stage."""

    stage: str
    page: int
    surface: str
    note: str | None
    type: _StageType
    """`coating` is for a part that is coated to size, where the row's size is a thickness."""


class RepairRow(TypedDict):
    """A row of the sheet `operations` for one repair size."""

    stage: str
    size: str


ThicknessRow = TypedDict("ThicknessRow", {"for": str, "thickness": float})
"""A row of the sheet `thickness`: one component of the least thickness, or their total."""


class BaseAccuracyRow(TypedDict):
    """The only row of the sheet `verdict`. `BaseAccuracy` explains its figures."""

    verdict: str
    text: str
    band: float
    part: float
    left: float
    base: float


def build_stage_sheets(
    problem: Coating,
    cuts: Collection[str],
    thickness: Thickness,
    machining: Machining,
    result: Result,
) -> dict[str, Sheet]:
    """Build the operation sheet, and the sheets from which the operators' pages are drawn.

    `cuts` names the cuts on the coating that are made, in order.
    """
    stages = list(_describe_stages(problem, cuts, machining, result))
    repairs: list[RepairRow] = [
        {"stage": f"Repair size {repair}", "size": f"Ø{size}"}
        for repair, size in enumerate(list_repair_sizes(problem, thickness), 1)
    ]
    columns = {"stage": "Stage", "name": "Name", "size": "Size", "runout": "Runout"}
    surface: SurfaceRow = {
        "name": problem.side,
        "type": "bore" if problem.side == "bore" else "outer",
    }
    stock_chains = {Role.STOCK.name_for(link) for link in result.links}
    return {
        "operations": build_sheet(
            title=f"Coated {problem.side}, {problem.unit}; stock is on the diameter",
            columns=columns | SIZE_COLUMNS,
            rows=[*stages, *repairs],
            chains=[name for name in result.chains if name in stock_chains],
        ),
        "pages": build_sheet(title="Pages", columns={}, rows=_describe_pages(stages)),
        "grips": build_sheet(title="Grips", columns={}, rows=_describe_grips(stages)),
        "checks": build_sheet(title="Checks", columns={}, rows=_describe_checks(stages, result)),
        "surfaces": build_sheet(title="Surfaces", columns={}, rows=[surface]),
        "marks": build_sheet(title="Marks", columns={}, rows=_describe_marks(stages, result)),
    }


def _describe_stages(
    problem: Coating, cuts: Collection[str], machining: Machining, result: Result
) -> Iterator[StageRow]:
    """Yield the operation sheet's row for each stage. Page 0 is kept for the blank."""
    labels = {"blank": "Blank"} if problem.blank else {}
    labels |= {"base": "Base", "coated": "As coated"} | dict.fromkeys(cuts, "Cut")
    if cuts:
        labels[list(cuts)[-1]] = "Finished part"
    for page, (name, label) in enumerate(labels.items(), 0 if problem.blank else 1):
        link = result.links[name]
        entry = problem.cuts.get(name) or getattr(problem, name)
        row_type: _StageType = "diameter"
        if name == "coated":
            row_type = "coated diameter" if cuts else "coating"
        is_thickness = row_type == "coating"
        size = describe_size(result, name, "layer " if is_thickness else "Ø")
        extras: _StageExtras = {}
        if is_thickness:
            size["grade"] = None
            extras["build_up"] = to_share(problem.coating.build_up)
        else:
            extras["fit"] = find_iso_class(link, problem.unit, hole=problem.side == "bore")
            extras["ra"] = find_held_roughness(machining.processes[name], link, problem.accuracy)
        if runout := result.links.get(Role.RUNOUT.name_for(name)):
            extras["runout"] = runout.tolerance
            size["cost"] += runout.cost
        yield {
            "stage": "Coating" if is_thickness else label,
            "page": page,
            "surface": problem.side,
            "note": entry.note,
            **size,
            "type": row_type,
            **extras,
        }


def _has_runout(stage: StageRow) -> bool:
    # mypy checks the key of a subscript, but not that of `get`.
    return "runout" in stage and bool(stage["runout"])


def _describe_pages(stages: list[StageRow]) -> Iterator[PageRow]:
    """Yield the heading of each stage's page."""
    for stage in stages:
        title = _PAGE_TITLES.get(stage["name"]) or f"Cut the coating: {stage['name']}"
        yield {"page": stage["page"], "operation": title}


def _describe_grips(stages: list[StageRow]) -> Iterator[GripRow]:
    """Yield a grip on the part's axis for each cut that must hold a runout."""
    for stage in stages:
        if _has_runout(stage) and stage["type"] == "diameter" and stage["page"]:
            yield {"page": stage["page"], "located_on": "axis"}


def _describe_checks(stages: list[StageRow], result: Result) -> Iterator[CheckRow]:
    """Yield what the operator must measure at each stage, besides that stage's own size."""

    def start_check(stage: StageRow, check_type: str) -> CheckRow:
        return {"page": stage["page"], "surface": stage["surface"], "type": check_type}

    for stage in stages:
        if _has_runout(stage):
            yield {**start_check(stage, "radial runout"), "greatest": stage["runout"]}
        if stage["type"] == "coated diameter":
            applied = result.chains["applied"]
            yield {
                **start_check(stage, "coating applied"),
                "least": round_for_shop(applied.min or 0.0),
                "greatest": round_for_shop(applied.max or 0.0),
            }
    # The last stage makes either the diameter or the layer outright. The other one is checked.
    last = stages[-1]
    if last["type"] == "diameter":
        check, required = start_check(last, "coating left"), result.chains["layer"].required
    else:
        check, required = start_check(last, "finished diameter"), result.chains["part"].required
    yield {**check, "least": required.min, "greatest": required.max}


def _describe_marks(stages: list[StageRow], result: Result) -> Iterator[MarkRow]:
    """Yield what each stage does to the surface, and the diameter that it leaves, for a sketch."""
    for stage in stages:
        name = stage["name"]
        yield {
            "page": stage["page"],
            "name": name,
            "surface": stage["surface"],
            "type": _MARK_TYPES.get(name, "cut"),
            "diameter": None if stage["type"] == "coating" else sum_middles(result, {name: 1.0}),
        }


def build_thickness_sheet(thickness: Thickness) -> Sheet:
    """Build the sheet that adds up the least thickness from the components of the wear law."""
    lines = {label: value for label, value in thickness.components.items() if value}
    lines["Least thickness"] = thickness.least
    rows: list[ThicknessRow] = [
        {"for": label, "thickness": round_for_shop(value)} for label, value in lines.items()
    ]
    return build_sheet(
        title="The layer", columns={"for": "For", "thickness": "Thickness"}, rows=rows
    )


def build_accuracy_sheet(accuracy: BaseAccuracy) -> Sheet:
    """Build the one-row sheet that says how accurate the base must be against the part."""
    row: BaseAccuracyRow = {
        "verdict": accuracy.code,
        "text": f"{accuracy.text}.",
        "band": round_for_shop(accuracy.band),
        "part": round_for_shop(accuracy.part),
        "left": round_for_shop(accuracy.left),
        "base": round_for_shop(accuracy.base),
    }
    title = "Base against part: tolerance and runout together, on the radius"
    return build_sheet(title=title, columns={"text": "Verdict"}, rows=[row])
