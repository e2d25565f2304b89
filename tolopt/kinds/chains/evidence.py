"""Warns where a cost curve was fitted to quotes or records that do not support the answer."""

from collections.abc import Iterator
from itertools import pairwise

from tolopt.analysis.verdict import Verdict
from tolopt.resolve.cost_fitting import fit_curve_to_quotes
from tolopt.resolve.network import Offer
from tolopt.resolve.units import compute_fractional_grade
from tolopt.schema.costs import DOUBTS, PowerCost, QuotesCost, Records
from tolopt.util.text import format_number, format_percent

_POOR_FIT = 0.1  # a curve that misses a quote by more than this share fits poorly
_NEAR_GRADE = 0.05  # of an IT grade: the tables are rounded, so the records' grades are not exact
_FLOAT_ERROR = 1e-9


def warn_of_evidence(verdict: Verdict) -> list[str]:
    """Warn of costs with poor evidence, and of links that lie outside their evidence."""
    warnings: list[str] = []
    for name, link in verdict.network.links.items():
        if link.leader != name:
            continue
        # A bad cost may be the very reason why its process was not chosen.
        for offer in link.offers:
            warnings += _warn_of_cost(offer, name)
        chosen = verdict.sizes[name].offer
        if chosen and chosen.basis:
            width, unit = verdict.widths[name], verdict.network.problem.unit
            warnings += _warn_of_extrapolation(chosen, name, link.size, width, unit)
    return list(dict.fromkeys(warnings))


def note_evidence(verdict: Verdict) -> list[str]:
    """Say which cost curves had too few quotes to fit their exponent."""
    notes = (
        f"The quotes for {offer.name or link.leader} are at two tolerances only, so k = 1 is "
        "assumed. Add a third, or give `k`."
        for link in verdict.network.links.values()
        for offer in link.offers
        if isinstance(offer.basis, QuotesCost) and offer.basis.assumes_k
    )
    return list(dict.fromkeys(notes))


def _warn_of_cost(offer: Offer, link: str) -> Iterator[str]:
    basis, process = offer.basis, offer.name or link
    if isinstance(basis, QuotesCost):
        yield from _warn_of_quotes(basis, process)
    elif basis and basis.records and basis.records.doubt:
        yield f"Do not trust the cost of {process}: its records {DOUBTS[basis.records.doubt]}."


def _warn_of_quotes(quotes: QuotesCost, process: str) -> Iterator[str]:
    """Warn if a looser tolerance is quoted dearer, or if the fitted curve misses a quote."""
    curve, prices = fit_curve_to_quotes(quotes), dict[float, list[float]]()
    for width, cost in sorted(quotes.points):
        prices.setdefault(width, []).append(cost)
    means = [(width, sum(costs) / len(costs)) for width, costs in prices.items()]
    for (tight, less), (loose, more) in pairwise(means):
        if more > less * (1 + _FLOAT_ERROR):
            yield (
                f"The quotes for {process} contradict themselves: T = {format_number(loose)} "
                f"costs {format_number(more, 4)}, but the tighter {format_number(tight)} only "
                f"{format_number(less, 4)}. Check them."
            )
            break
    error, width, cost = max((abs(curve.at(t) / cost - 1), t, cost) for t, cost in quotes.points)
    if error > _POOR_FIT:
        yield (
            f"The curve fits the quotes for {process} poorly: at T = {format_number(width)} it "
            f"gives {format_number(curve.at(width), 4)} for {format_number(cost)}, "
            f"{format_percent(error, 2)} off. If they come from different processes, give each "
            "its own."
        )


def _warn_of_extrapolation(
    offer: Offer, link: str, size: float | None, width: float, unit: str
) -> Iterator[str]:
    """Warn if a link's size or tolerance lies outside those that its cost was fitted to."""
    beyond, source = [], "records"
    if isinstance(offer.basis, QuotesCost):
        widths, source = [t for t, _ in offer.basis.points], "quotes"
        beyond = _describe_if_outside("T", width, (min(widths), max(widths)))
    elif isinstance(offer.basis, PowerCost) and offer.basis.records:
        beyond = _compare_with_records(offer.basis.records, size, width, unit)
    if beyond:
        yield (
            f"{link} lies outside the {source} for {offer.name or 'its process'}, so its cost is a "
            f"guess: {'; '.join(beyond)}."
        )


def _compare_with_records(
    records: Records, size: float | None, width: float, unit: str
) -> list[str]:
    by_size = _describe_if_outside("its size", size, records.sizes) if size else []
    by_width = _describe_if_outside("T", width, records.tolerances)
    grade = compute_fractional_grade(width, size, unit) if records.grades and not by_width else None
    if grade and records.grades:
        low, high = records.grades
        if not low - _NEAR_GRADE <= grade <= high + _NEAR_GRADE:
            by_width = [
                f"T is {format_number(width, 6)}, about IT{grade:.1f} at this size, and they cover "
                f"IT{format_number(low, 3)} to IT{format_number(high, 3)}"
            ]
    return by_size + by_width


def _describe_if_outside(what: str, value: float, ends: tuple[float, float] | None) -> list[str]:
    if ends is None or ends[0] * (1 - _FLOAT_ERROR) <= value <= ends[1] * (1 + _FLOAT_ERROR):
        return []
    covered = " to ".join(format_number(end, 6) for end in dict.fromkeys(ends))
    return [f"{what} is {format_number(value, 6)}, and they cover {covered}"]
