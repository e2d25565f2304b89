"""Finds a process's `tightest` and `loosest` tolerance from its records.

They are numbers if all the sizes lie in one ISO 286 size band. Otherwise they are IT grades, which
scale with the size.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from tolopt.resolve.units import look_up_grade_widths
from tolopt.standards import iso286
from tolopt.standards.processes import load_process_entries

Point = tuple[float, float]
"""A size and a tolerance."""
Limit = float | str
"""A tolerance, as a number or as a grade such as IT7."""
_GradeTables = dict[float, dict[str, float]]
"""For each size, the width of every grade that is defined there."""

FLOAT_ERROR = 1e-9
"""The relative error within which a tolerance equals a grade's width, as after converting units."""


class Range(NamedTuple):
    """The tolerances that a process may be given. An end that the records do not show is None."""

    tightest: Limit | None
    loosest: Limit | None


def find_range(name: str, jobs: Sequence[Point], held: Sequence[Point], unit: str) -> Range:
    """Return the range that covers every job, but is nowhere tighter than the measured parts hold.

    `jobs` are the sizes and tolerances of the priced jobs of the process called `name`. `held` are
    the tolerances that its measured parts hold, each with its size.
    """
    if not (jobs or held):
        return Range(None, None)
    tables = {size: look_up_grade_widths(size, unit) for size, _ in (*jobs, *held)}
    limits = None
    spans_several_bands = len({widths.get("IT11") for widths in tables.values()}) > 1
    if spans_several_bands:
        limits = _find_range_in_grades(jobs, held, tables)
    if limits is None:
        limits = _find_range_in_numbers(jobs, held)
    # With no jobs, `loosest` is not known, and is written only to keep the range from being empty.
    if not jobs and _is_within_built_in_loosest(name, limits.tightest, tables):
        return limits._replace(loosest=None)
    return limits


def _find_range_in_numbers(jobs: Sequence[Point], held: Sequence[Point]) -> Range:
    """Return the range as numbers, with measured tolerances rounded up to three digits."""
    rounding_up = Context(prec=3, rounding=ROUND_CEILING)
    held_widths = [float(rounding_up.create_decimal(repr(width))) for _, width in held]
    job_widths = [width for _, width in jobs]
    tightest = max(held_widths) if held_widths else min(job_widths)
    return Range(tightest, loosest=max(job_widths + held_widths))


def _find_range_in_grades(
    jobs: Sequence[Point], held: Sequence[Point], tables: _GradeTables
) -> Range | None:
    """Return the range as IT grades, or None if no grade is fine enough or coarse enough."""
    grades = [
        grade for grade in iso286.GRADES if all(grade in widths for widths in tables.values())
    ]

    def is_as_wide(grade: str, points: Sequence[Point]) -> bool:
        return all(tables[size][grade] >= width * (1 - FLOAT_ERROR) for size, width in points)

    def is_as_tight(grade: str, points: Sequence[Point]) -> bool:
        return all(tables[size][grade] <= width * (1 + FLOAT_ERROR) for size, width in points)

    if held:
        tightest = next((grade for grade in grades if is_as_wide(grade, held)), None)
    else:
        tightest = next((grade for grade in reversed(grades) if is_as_tight(grade, jobs)), None)
    loosest = next((grade for grade in grades if is_as_wide(grade, [*jobs, *held])), None)
    if tightest is None or loosest is None:
        return None
    return Range(tightest, loosest)


def _is_within_built_in_loosest(name: str, tightest: Limit | None, tables: _GradeTables) -> bool:
    """Return whether the built-in `loosest` of this process is nowhere tighter than `tightest`.

    That is also true of a process that has no built-in entry.
    """
    built_in = load_process_entries().get(name.rpartition("/")[2], {})
    for entry in built_in.values():
        for widths in tables.values():
            if entry.loosest is None or entry.loosest not in widths:
                continue
            tightest_width = widths[tightest] if isinstance(tightest, str) else tightest or 0
            if widths[entry.loosest] < tightest_width:
                return False
    return True
