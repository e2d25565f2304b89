"""The rows of the sheets that a route and the route search build.

Each kind of row is a `TypedDict`, so that mypy checks its keys. Where other planners have a sheet
of the same name, the row extends theirs from `derived.figures`. A type whose name ends in `Cells`
is a part of a row. The JSON keeps the keys in the order in which a row is built.
"""

from typing import Literal, NotRequired, TypedDict

from tolopt.kinds.derived.figures import CheckRow, GripRow, PageRow, SizeCells, SurfaceRow


class StepCells(PageRow):
    """The cells that say what one step of the route does, and in which operation."""

    type: str
    """What is made, such as `face`, `diameter` or `plating`."""
    surface: str
    note: str | None


class MachinedSizeCells(SizeCells):
    """The cells that describe the size of the blank or of a cut, with its fit and roughness."""

    fit: str | None
    """Its ISO 286 class, if it has one."""
    ra: float | None


class DatumCells(TypedDict):
    """The cells that say what a size is measured from, or what its cut is located on."""

    datum: str | None
    follows: NotRequired[str]
    """What a self-guided cut follows, which is `bore` or `surface`."""


class CutRow(StepCells, DatumCells):
    """A row of the sheet `operations` for a cut, before any size. Centre holes never get one."""

    name: str


class BlankRow(StepCells, MachinedSizeCells):
    """A row of the sheet `operations` for one size of the blank."""

    datum: str | None


class FaceRunoutCells(TypedDict, total=False):
    """The cell that a cut has only if the two faces of its length run out to each other."""

    face_runout: float


class SizedCutRow(StepCells, DatumCells, MachinedSizeCells, FaceRunoutCells):
    """A row of the sheet `operations` for a cut that makes a size."""


class TreatmentCells(TypedDict):
    """The cells that only some kinds of treatment have."""

    on: NotRequired[Literal["diameter", "face"]]
    """For a growth, the kind of surface that grows."""
    build_up: NotRequired[float]
    """For a plating, the share of its thickness that stands above the old surface."""


class TreatmentRow(StepCells, SizeCells, TreatmentCells):
    """A row of the sheet `operations` for a hardened layer, a growth or a plating."""


class DistortionRow(StepCells):
    """A row of the sheet `operations` for the runout that a treatment leaves.

    It cannot extend `SizeCells`, because a runout has no lower limit.
    """

    name: str
    size: str
    grade: None
    process: str | None
    cost: float
    least: None
    greatest: float
    remark: str | None
    on: Literal["diameter", "face"]


OperationRow = BlankRow | CutRow | SizedCutRow | TreatmentRow | DistortionRow
"""Any row of the sheet `operations`."""


class EccentricityRow(TypedDict):
    """A row of the sheet `eccentricities`: how far off centre a cut's stock and new axis are."""

    name: str
    fixture: str | None
    stock_eccentricity: float
    eccentricity: float


class BeyondCells(TypedDict, total=False):
    """The cell that a runout has only if its errors are added statistically."""

    beyond: float
    """The percentage of parts whose runout is more than the achieved figure."""


class RunoutRow(BeyondCells):
    """A row of the sheet `runouts`: one runout of the drawing, and how well the route holds it."""

    name: str
    between: str
    max: float | None
    """What the drawing allows."""
    kind: Literal["face", "radial"]
    runout: float
    """What the route achieves."""
    method: str
    equation: str
    verdict: Literal["ok", "FAILS"]
    risk: float | None


class SquarenessRow(TypedDict):
    """A row of the sheet `squareness`: how much of a length's tolerance its faces' runout takes."""

    name: str
    faces: str
    tolerance: float
    runout: float
    left: float
    """What remains of the tolerance for the size itself."""
    basis: Literal["assumed", "stated"]


class FaceRow(TypedDict):
    """A row of the sheet `faces`: one face of the part, for the tolerance chart."""

    name: str
    facing: str


LengthRow = TypedDict("LengthRow", {"name": str, "from": str, "to": str, "dim": str | None})
"""A row of the sheet `lengths`: one length of the drawing, for the tolerance chart."""


class OperationPageRow(PageRow):
    """A row of the sheet `pages` for an operation. The blank's row is a plain `PageRow`."""

    note: str | None
    fixture: str | None


class RouteGripRow(GripRow):
    """A row of the sheet `grips`: how the part is held for some of an operation's cuts."""

    cut: str
    """The first cut that is made in this grip."""
    axis: str | None
    """The surface whose axis locates the part."""
    seat: str | None
    setup_error: float | None
    runout: float | None
    """The set-up error as a dial would show it, which is twice as much."""
    face_runout: float | None


class RequirementCells(TypedDict):
    """The cells that every check has: a drawing entry, its limits and the page that checks it."""

    name: str
    least: float | None
    greatest: float | None
    page: int


class RouteCheckRow(CheckRow):
    """A row of the sheet `checks`: an entry of the drawing that the operator must measure."""

    name: str


class DatumCheckRow(RouteCheckRow):
    """A row of the sheet `checks` for a runout or a length, which is measured from a datum."""

    datum: str


class FaceSurfaceRow(SurfaceRow):
    """A row of the sheet `surfaces` for a face, or for the axis of a hole across the part."""

    facing: str
    place: float
    """Where it lies along the finished part."""


class RoundSurfaceRow(SurfaceRow, total=False):
    """A row of the sheet `surfaces` for a round surface. It has these keys if it can be placed."""

    left: str
    right: str
    placed: Literal["given", "inferred", "guessed"]


class LayerMarkRow(TypedDict):
    """A row of the sheet `marks` for a layer or a plating. Unlike `MarkRow`, it has no diameter."""

    page: int
    name: str
    surface: str
    type: str


class PageCostRow(PageRow):
    """A row of the sheet of time and money that gives the cost of one page, such as the blank's."""

    cost: float


class OperationCostRow(PageCostRow):
    """A row of the sheet of time and money for an operation. Its times are minutes for one part."""

    setup: float | None
    handling: float | None
    cuts: float | None
    minutes: float | None
    """The sum of the other three times."""


class SummaryCostRow(TypedDict):
    """A row that closes the sheet of time and money: the costs of no page, or the totals."""

    operation: str
    minutes: NotRequired[float | None]
    cost: float | None


class ReasonRow(TypedDict):
    """A row of the route search's sheet `reasons`: why one operation is there."""

    operation: str
    why: str


class RunnerUpRow(TypedDict):
    """A row of the route search's sheet `runners_up`: one of the next cheapest routes."""

    extra: float
    """How much more it costs than the best route."""
    more: str
    """The same figure as it is printed, with "at least" if the route was never solved."""
    change: str


class OpeningRow(TypedDict):
    """A row of the route search's sheet `openings`: what widening one drawing entry would save."""

    entry: str
    cost: float
    """The cost of finishing the entry's dearest surface."""
    opened: str
    """The wider limits, in words."""
    saving: float
    saves: str
    """The saving as it is printed."""
    change: str
