"""Spells a study out as its cases, and refuses mistyped paths before anything is solved.

There is a case for the base and for each variant, for each of those at each point of the sweep, and
for each combination of the open decisions.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from tolopt.kinds.registry import find_input_class
from tolopt.resolve.changes import apply_path_changes
from tolopt.schema.base import to_plain_data, translate_validation_error
from tolopt.studies.inputs import Decisions, Position, Study, Variant
from tolopt.util import limits
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import join_names, quote_value, suggest_name

Data = dict[str, Any]
"""Keys and values as a file has them."""

# The places in a problem whose keys are the user's own names. A mistyped name there makes a new
# entry, so it does not show up as an unknown key.
_NAMED_SECTIONS = {("links",), ("chains",), ("drawing",), ("processes",), ("errors",), ("blank",)}


class Case(NamedTuple):
    """One problem of a study, stated as changes to the base: a variant, at one point of a sweep."""

    name: str
    variant_name: str
    variant: Variant
    point: Data
    """The swept values by their path. It is empty for a case that is not part of a sweep."""

    def apply_to(self, base: Data) -> Data:
        """Return the base with this case's changes. Raise `InputError` if one cannot be made."""
        return apply_path_changes(
            _edit_operations(base, self.variant), self.variant.set | self.point
        )


def _edit_operations(base: Data, variant: Variant) -> Data:
    """Return the base with a variant's operations dropped, added and moved, in that order.

    Raises `InputError` if the base is not a route, or has no operation of a name that is given.
    """
    if not (variant.drop or variant.add or variant.move):
        return base
    if "operations" not in base:
        raise make_refusal("only a route has operations to drop, add or move. Use `set`.")
    operations = list(base["operations"])

    def find_index(name: str) -> int:
        names = [str(operation.get("name")) for operation in operations]
        if name not in names:
            advice = (
                suggest_name(name, names) or f" It has {join_names(list(map(quote_value, names)))}."
            )
            raise make_refusal(f"the route has no operation {quote_value(name)}.{advice}")
        return names.index(name)

    def insert_operation(operation: Data, position: Position) -> None:
        if position.before:
            operations.insert(find_index(position.before), operation)
        elif position.after:
            operations.insert(find_index(position.after) + 1, operation)
        else:
            operations.append(operation)

    for name in variant.drop:
        del operations[find_index(name)]
    for addition in variant.add:
        insert_operation(to_plain_data(addition.operation), addition)
    for name, position in variant.move.items():
        insert_operation(operations.pop(find_index(name)), position)
    return base | {"operations": operations}


def _check_paths(case: Case, base: Data) -> None:
    """Raise `InputError` if a case sets a key that does not exist.

    That is a mistake in the study. A value that does not work is not: it fails only its own case.
    """
    data = case.apply_to(base)
    model = find_input_class(data)
    try:
        model.model_validate(data)
    except ValidationError as error:
        faults = Faults()
        for fault in translate_validation_error(error, model):
            is_unknown_key = fault.message.startswith("unknown key")
            is_new_name = fault.path[:-1] in _NAMED_SECTIONS and "expected keys" in fault.message
            if is_unknown_key or is_new_name:
                faults.add(fault.message, fault.place)
        faults.raise_any()


def list_cases(study: Study, base: Data) -> tuple[list[Case], list[str]]:
    """Return a study's cases with the base first, and notes on any cases that were left out.

    Raises `InputError` if there are too many cases, or with every name or path that is mistyped.
    """
    variants = {"base": Variant()} | study.variants
    swept = study.swept
    point_count = math.prod(map(len, swept.values())) if swept else 0
    combination_count = study.decisions.limit if study.decisions else 0
    if len(variants) * (1 + point_count) + combination_count > limits.STUDY_CASES:
        raise make_refusal(
            f"the study has more than {limits.STUDY_CASES} cases. Sweep fewer points."
        )
    points = _list_sweep_points(swept)
    faults = Faults()
    cases = []
    for name, variant in variants.items():
        cases.append(Case(name=name, variant_name=name, variant=variant, point={}))
        with faults.at("variants", name):
            _check_paths(cases[-1], base)
        for point in points:
            label = ", ".join(f"{path} = {value}" for path, value in point.items())
            case_name = label if name == "base" else f"{name}, {label}"
            cases.append(Case(name=case_name, variant_name=name, variant=variant, point=point))
    if points:
        with faults.at("sweep"):
            _check_paths(cases[1], base)  # All points have the same paths, so the first will do.
    notes = []
    if study.decisions is not None:
        with faults.at("decisions"):
            combinations, total = _combine_decisions(study.decisions, base)
            cases += itertools.islice(combinations, study.decisions.limit)
            if total > study.decisions.limit:
                notes.append(
                    f"Only {study.decisions.limit} of the {total} combinations were tried, those "
                    "with the fewest changes, so a cheaper one may exist. Raise `limit` to try "
                    "more."
                )
    faults.raise_any()
    return cases, notes


def _list_sweep_points(swept: dict[str, list[Any]]) -> list[Data]:
    """Return every combination of the swept values, or none if nothing is swept."""
    if not swept:
        return []
    return [dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())]


class _Departure(NamedTuple):
    """One way to decide unlike the base: to drop an operation, or to give a cut another datum."""

    dropped: str = ""
    cut: str = ""
    datum: str = ""


def _combine_decisions(decisions: Decisions, base: Data) -> tuple[Iterator[Case], int]:
    """Return a lazy iterator over the cases that differ from the base, and how many there are.

    Raises `InputError` if the decisions name an operation, a cut or a surface that does not exist.
    """
    _edit_operations(base, Variant(drop=decisions.optional))  # Only to check the names.
    operation_of = {
        cut: operation
        for operation in base.get("operations", ())
        for cut in operation.get("cuts", ())
    }
    other_datums = _find_other_datums(decisions, base, operation_of)
    open_decisions = [[_Departure(dropped=name)] for name in decisions.optional]
    for cut, datums in other_datums.items():
        if datums:
            open_decisions.append([_Departure(cut=cut, datum=datum) for datum in datums])

    # Each operation is either dropped, if it may be, or kept with any choice of its cuts' datums.
    total = 1
    if open_decisions:
        for operation in base["operations"]:
            cuts = operation.get("cuts", ())
            ways = math.prod(1 + len(other_datums.get(cut, ())) for cut in cuts)
            if operation["name"] in decisions.optional:
                ways += 1
            total *= ways
    return _generate_combinations(open_decisions, operation_of), total - 1  # Less the base itself.


def _find_other_datums(
    decisions: Decisions, base: Data, operation_of: dict[str, Data]
) -> dict[str, list[str]]:
    """Return the datums to try for each cut, without the one that it has in the base."""
    surfaces = [entry["name"] for key in ("faces", "diameters") for entry in base.get(key, ())]
    other_datums = {}
    for cut, datums in decisions.datums.items():
        if cut not in operation_of:
            message = f"the route has no cut {quote_value(cut)}.{suggest_name(cut, operation_of)}"
            raise make_refusal(message, "datums", cut)
        for datum in set(datums) - set(surfaces):
            message = (
                f"the route has no surface {quote_value(datum)}.{suggest_name(datum, surfaces)}"
            )
            raise make_refusal(message, "datums", cut)
        present_datum = operation_of[cut]["cuts"][cut].get("from")
        other_datums[cut] = [datum for datum in dict.fromkeys(datums) if datum != present_datum]
    return other_datums


def _generate_combinations(
    open_decisions: list[list[_Departure]], operation_of: dict[str, Data]
) -> Iterator[Case]:
    """Yield a case for each combination of departures, starting with those that change least.

    Each open decision is the list of its departures, of which a case takes at most one.
    """
    for count in range(1, len(open_decisions) + 1):
        for chosen in itertools.combinations(open_decisions, count):
            for departures in itertools.product(*chosen):
                dropped = [departure.dropped for departure in departures if departure.dropped]
                datums = {cut: datum for _, cut, datum in departures if cut}
                if any(operation_of[cut]["name"] in dropped for cut in datums):
                    continue  # The datum of a cut that is not made does not matter.
                phrases = [f"without {name}" for name in dropped]
                phrases += [f"{cut} from {datum}" for cut, datum in datums.items()]
                name = ", ".join(phrases)
                changes = {f"cuts.{cut}.from": datum for cut, datum in datums.items()}
                variant = Variant(drop=dropped, set=changes)
                yield Case(name=name, variant_name=name, variant=variant, point={})
