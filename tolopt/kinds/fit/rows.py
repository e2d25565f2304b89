"""The rows of a fit's sheets, typed so that mypy checks their keys."""

from typing import Literal, NotRequired, TypedDict


class PartRow(TypedDict):
    """A row of the sheet `parts`: the hole or the shaft as it is made, before sorting."""

    name: str
    size: str
    tolerance: float
    grade: str | None
    process: str | None
    cost: float
    remark: str | None


class GroupRow(TypedDict):
    """A row of the sheet `sorting`: one sorting group."""

    group: int
    """Its number, from 1 for the smallest sizes."""
    min: float | None
    """The least clearance or interference within the group."""
    max: float | None
    hole: str
    """The deviations of the holes' band, in drawing notation."""
    hole_lower: float
    hole_upper: float
    hole_share: float
    """The percentage of the holes that fall into the group."""
    shaft: str
    shaft_lower: float
    shaft_upper: float
    shaft_share: float
    verdict: Literal["ok", "FAILS"]
    unmatched: float
    """The share of all parts, from 0 to 1, that are left without a mate."""


class ChoiceRow(TypedDict):
    """A row of the sheet `choices`: one of the cases that were compared."""

    groups: int
    cost: float | None
    journals: NotRequired[Literal["restored", "scrapped"]]
    """Present only if the file counts undersized journals."""
    remark: NotRequired[str | None]
    """Every finished row has it. It is added last, so that it follows `journals`."""
