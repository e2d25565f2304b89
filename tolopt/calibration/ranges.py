"""A process's `tightest` and `loosest`: numbers within one ISO size band, else grades."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from tolopt.resolve.units import grade_widths
from tolopt.standards import iso286
from tolopt.standards.processes import entries

Point = tuple[float, float]
"""A size and a tolerance."""
Limit = float | str


class Range(NamedTuple):
    tightest: Limit | None
    loosest: Limit | None


def range_of(name: str, jobs: Sequence[Point], held: Sequence[Point], unit: str) -> Range:
    """It covers every job, but is nowhere tighter than the measured parts hold."""
    if not (jobs or held):
        return Range(None, None)
    tables = {size: grade_widths(size, unit) for size, _ in (*jobs, *held)}
    found = None
    if len({widths.get("IT11") for widths in tables.values()}) > 1:
        found = _in_grades(jobs, held, tables)
    found = found or _in_numbers(jobs, held)
    # With no jobs, `loosest` is not known, and is written only to keep the range from being empty.
    is_open = not jobs and _built_in_reaches(name, found.tightest, tables)
    return found._replace(loosest=None) if is_open else found


def _in_numbers(jobs: Sequence[Point], held: Sequence[Point]) -> Range:
    up = Context(prec=3, rounding=ROUND_CEILING)
    measured = [float(up.create_decimal(repr(width))) for _, width in held]
    widths = [width for _, width in jobs]
    return Range(max(measured) if measured else min(widths), max(widths + measured))


def _in_grades(
    jobs: Sequence[Point], held: Sequence[Point], tables: dict[float, dict[str, float]]
) -> Range | None:
    grades = [grade for grade in iso286.GRADES if all(grade in own for own in tables.values())]

    def as_wide_as(points: Sequence[Point]) -> list[str]:
        return [g for g in grades if all(tables[size][g] >= t * (1 - 1e-9) for size, t in points)]

    finer = [g for g in grades if all(tables[size][g] <= t * (1 + 1e-9) for size, t in jobs)]
    tightest = as_wide_as(held)[:1] if held else finer[-1:]
    loosest = as_wide_as([*jobs, *held])
    return Range(tightest[0], loosest[0]) if tightest and loosest else None


def _built_in_reaches(
    name: str, tightest: Limit | None, tables: dict[float, dict[str, float]]
) -> bool:
    rows = entries().get(name.rpartition("/")[2], {}).values()
    return all(
        widths[row.loosest] >= (widths[tightest] if isinstance(tightest, str) else tightest or 0)
        for row in rows
        for widths in tables.values()
        if row.loosest is not None and row.loosest in widths
    )
