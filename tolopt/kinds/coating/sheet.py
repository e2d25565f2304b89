"""A coating's sheets, in the order of its stages. Each stage is an operator's page."""

from collections.abc import Collection, Iterator
from typing import Any

from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.coating.thickness import Thickness, repair_sizes
from tolopt.kinds.derived.figures import (
    SIZE_COLUMNS,
    Row,
    fit_of,
    held_roughness,
    middle_of,
    shop_figure,
    size_cells,
)
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.result import Result
from tolopt.schema.result import Sheet
from tolopt.schema.values import to_share


def stage_sheets(
    problem: Coating,
    cuts: Collection[str],
    thickness: Thickness,
    machining: Machining,
    result: Result,
) -> dict[str, Sheet]:
    rows = list(_rows(problem, cuts, machining, result))
    repairs = enumerate(repair_sizes(problem, thickness), 1)
    operations = Sheet(
        title=f"Coated {problem.side}, {problem.unit}; stock is on the diameter",
        columns={"stage": "Stage", "name": "Name", "size": "Size", "runout": "Runout"}
        | SIZE_COLUMNS,
        rows=rows + [{"stage": f"Repair size {i}", "size": f"Ø{size}"} for i, size in repairs],
        chains=[name for name in result.chains if name.endswith(".stock")],
    )
    titles = {"blank": "Blank", "base": "Machine the base", "coated": "Coat"}
    parts: dict[str, list[Row]] = {
        "pages": [
            {"page": row["page"], "operation": titles.get(name) or f"Cut the coating: {name}"}
            for row in rows
            for name in [row["name"]]
        ],
        "grips": [
            {"page": row["page"], "located_on": "axis"}
            for row in rows
            if row.get("runout") and row["type"] == "diameter" and row["page"]
        ],
        "checks": list(_checks(problem, rows, result)),
        "surfaces": [{"name": problem.side, "type": "bore" if problem.side == "bore" else "outer"}],
        "marks": list(_marks(rows, result)),
    }
    sheets = {key: Sheet(title=key.title(), columns={}, rows=parts[key]) for key in parts}
    return {"operations": operations} | sheets


def _rows(
    problem: Coating, cuts: Collection[str], machining: Machining, result: Result
) -> Iterator[Row]:
    stages = {"blank": "Blank"} if problem.blank else {}
    stages |= {"base": "Base", "coated": "As coated"} | dict.fromkeys(cuts, "Cut")
    if cuts:
        stages[list(cuts)[-1]] = "Finished part"
    for page, (name, stage) in enumerate(stages.items(), 0 if problem.blank else 1):
        link, entry = result.links[name], problem.cuts.get(name) or getattr(problem, name)
        row: Row = {"stage": stage, "page": page, "surface": problem.side, "note": entry.note}
        if name == "coated" and not cuts:
            row |= size_cells(result, name, "layer ") | {"stage": "Coating", "grade": None}
            row |= {"type": "coating", "build_up": to_share(problem.coating.build_up)}
        else:
            row |= size_cells(result, name, "Ø")
            row["type"] = "coated diameter" if name == "coated" else "diameter"
            row["fit"] = fit_of(link, problem.unit, hole=problem.side == "bore")
            row["ra"] = held_roughness(machining.processes[name], link, problem.accuracy)
        if runout := result.links.get(f"{name}.runout"):
            row |= {"runout": runout.tolerance, "cost": row["cost"] + runout.cost}
        yield row


def _checks(problem: Coating, rows: list[Row], result: Result) -> Iterator[Row]:
    for row in rows:
        here = {"page": row["page"], "surface": problem.side}
        if row.get("runout"):
            yield here | {"type": "radial runout", "greatest": row["runout"]}
        if row["type"] == "coated diameter":
            applied = result.chains["applied"]
            least, most = (shop_figure(end or 0.0) for end in (applied.min, applied.max))
            yield here | {"type": "coating applied", "least": least, "greatest": most}
    is_cut = rows[-1]["type"] == "diameter"
    kind, chain = ("coating left", "layer") if is_cut else ("finished diameter", "part")
    drawn = result.chains[chain].required
    yield here | {"type": kind, "least": drawn.min, "greatest": drawn.max}


def _marks(rows: list[Row], result: Result) -> Iterator[Row]:
    for row in rows:
        kind = {"blank": "blank", "coated": "plating"}.get(row["name"], "cut")
        size = None if row["type"] == "coating" else middle_of(result, {row["name"]: 1.0})
        yield {key: row[key] for key in ("page", "name", "surface")} | {
            "type": kind,
            "diameter": size,
        }


def thickness_sheet(thickness: Thickness) -> Sheet:
    parts = {name: value for name, value in thickness.parts.items() if value}
    rows: list[dict[str, Any]] = [
        {"for": name, "thickness": shop_figure(value)}
        for name, value in (parts | {"Least thickness": thickness.least}).items()
    ]
    return Sheet(title="The layer", columns={"for": "For", "thickness": "Thickness"}, rows=rows)
