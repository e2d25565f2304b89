"""Spells a study out as its cases, and refuses mistyped paths before anything is solved."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from tolopt.kinds.registry import model_for
from tolopt.resolve.changes import changed
from tolopt.schema.base import faults_of, plain
from tolopt.studies.inputs import Decisions, Position, Study, Variant
from tolopt.util import limits
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import did_you_mean, listing, quoted

Data = dict[str, Any]


class Case(NamedTuple):
    name: str
    variant_name: str
    variant: Variant
    point: Data

    def applied_to(self, base: Data) -> Data:
        return changed(_with_operations(base, self.variant), self.variant.set | self.point)


def _with_operations(base: Data, variant: Variant) -> Data:
    if not (variant.drop or variant.add or variant.move):
        return base
    if "operations" not in base:
        raise refusal("only a route has operations to drop, add or move. Use `set`.")
    operations = list(base["operations"])

    def index_of(name: str) -> int:
        if name not in (names := [str(operation.get("name")) for operation in operations]):
            advice = did_you_mean(name, names) or f" It has {listing(list(map(quoted, names)))}."
            raise refusal(f"the route has no operation {quoted(name)}.{advice}")
        return names.index(name)

    def insert(operation: Data, where: Position) -> None:
        beside = where.before or where.after
        operations.insert(
            index_of(beside) + bool(where.after) if beside else len(operations), operation
        )

    for name in variant.drop:
        del operations[index_of(name)]
    for addition in variant.add:
        insert(plain(addition.operation), addition)
    for name, where in variant.move.items():
        insert(operations.pop(index_of(name)), where)
    return base | {"operations": operations}


def _check_paths(case: Case, base: Data) -> None:
    """A value that does not work fails only its case. A key that does not exist is a mistake."""
    data = case.applied_to(base)
    try:
        (model := model_for(data)).model_validate(data)
    except ValidationError as error:
        faults = Faults()
        names = {("links",), ("chains",), ("drawing",), ("processes",), ("errors",), ("blank",)}
        for fault in faults_of(error, model):
            if fault.message.startswith("unknown key") or (
                fault.path[:-1] in names and "expected keys" in fault.message
            ):
                faults.add(fault.message, fault.place)
        faults.raise_any()


def cases_of(study: Study, base: Data) -> tuple[list[Case], list[str]]:
    """The cases, the base first; and notes on any that were left out."""
    variants, swept, faults = {"base": Variant()} | study.variants, study.swept, Faults()
    count = len(variants) * (1 + math.prod(map(len, swept.values())) * bool(swept))
    if count + (study.decisions.limit if study.decisions else 0) > limits.STUDY_CASES:
        raise refusal(f"the study has more than {limits.STUDY_CASES} cases. Sweep fewer points.")
    points = [
        dict(zip(swept, values, strict=True))
        for values in itertools.product(*swept.values())
        if swept
    ]
    cases = []
    for name, variant in variants.items():
        cases.append(Case(name, name, variant, {}))
        with faults.at("variants", name):
            _check_paths(cases[-1], base)
        for point in points:
            label = ", ".join(f"{path} = {value}" for path, value in point.items())
            cases.append(
                Case(label if name == "base" else f"{name}, {label}", name, variant, point)
            )
    if points:
        with faults.at("sweep"):
            _check_paths(cases[1], base)
    notes = []
    if study.decisions is not None:
        with faults.at("decisions"):
            combinations, total = _combinations(study.decisions, base)
            cases += itertools.islice(combinations, study.decisions.limit)
            if total > study.decisions.limit:
                notes.append(
                    f"Only {study.decisions.limit} of the {total} combinations were "
                    "tried, those with "
                    "the fewest changes, so a cheaper one may exist. Raise `limit` to try more."
                )
    faults.raise_any()
    return cases, notes


def _combinations(decisions: Decisions, base: Data) -> tuple[Iterator[Case], int]:
    """Every departure from the base, those with fewer changes first, and how many there are."""
    _with_operations(base, Variant(drop=decisions.optional))
    homes = {name: op for op in base.get("operations", ()) for name in op.get("cuts", ())}
    surfaces = [entry["name"] for key in ("faces", "diameters") for entry in base.get(key, ())]
    others: dict[str, list[str]] = {}
    for cut, datums in decisions.datums.items():
        if cut not in homes:
            raise refusal(
                f"the route has no cut {quoted(cut)}.{did_you_mean(cut, homes)}", "datums", cut
            )
        for datum in set(datums) - set(surfaces):
            raise refusal(
                f"the route has no surface {quoted(datum)}.{did_you_mean(datum, surfaces)}",
                "datums",
                cut,
            )
        others[cut] = [
            datum for datum in dict.fromkeys(datums) if datum != homes[cut]["cuts"][cut].get("from")
        ]
    # Each decision is a list of its departures: (operation to drop, cut, datum).
    departures = [[(name, "", "")] for name in decisions.optional]
    departures += [
        [("", cut, datum) for datum in datums] for cut, datums in others.items() if datums
    ]

    def spelled_out() -> Iterator[Case]:
        for count in range(1, len(departures) + 1):
            for chosen in itertools.combinations(departures, count):
                for picks in itertools.product(*chosen):
                    drop = [name for name, _, _ in picks if name]
                    datums = {cut: datum for _, cut, datum in picks if cut}
                    if any(homes[cut]["name"] in drop for cut in datums):
                        continue
                    words = [f"without {name}" for name in drop] + [
                        f"{cut} from {datum}" for cut, datum in datums.items()
                    ]
                    variant = Variant(
                        drop=drop, set={f"cuts.{cut}.from": datum for cut, datum in datums.items()}
                    )
                    yield Case(name := ", ".join(words), name, variant, {})

    total = 1
    for operation in base["operations"] if departures else ():
        ways = math.prod(1 + len(others.get(cut, ())) for cut in operation.get("cuts", ()))
        total *= ways + (operation["name"] in decisions.optional)
    return spelled_out(), total - 1
