"""The library call."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tolopt.calibration.capability import capability_of, odd_parts
from tolopt.calibration.curves import fit_costs, odd_jobs
from tolopt.calibration.ranges import range_of
from tolopt.calibration.reading import Ledger, read_records
from tolopt.calibration.result import Calibrated, Calibration
from tolopt.resolve.units import width_of
from tolopt.schema.base import describe, plain
from tolopt.schema.costs import DOUBTS
from tolopt.schema.values import to_number, unit_named
from tolopt.standards.processes import entries
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import did_you_mean, listing, number, quoted

_MOST_PROCESSES = 200


def calibrate(
    records: str | os.PathLike[str],
    *,
    cpk: float = 1.33,
    unit: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Calibration:
    """Fit a cost curve and a range to each process in a table of past jobs and measured parts.

    Give the result's `catalogue` to `load`. `cpk` is the capability at which a measured process
    counts as holding a tolerance. `unit` is the catalogue's, and that of a table that names none.
    """
    if not isinstance(records, str | os.PathLike):
        raise refusal(f"expected the path of a table, but found {describe(records)}.")
    cpk, unit = _options(cpk, unit)
    ledger = read_records(Path(records), encoding, sheet, unit)
    if len(ledger.names) > _MOST_PROCESSES:
        message = f"there are over {_MOST_PROCESSES} processes. Is Process the right column?"
        raise refusal(message, file=str(records))
    processes = {name: _calibrated(name, ledger, cpk) for name in ledger.names.values()}
    doubts = {name: list(_doubts(name, own)) for name, own in processes.items()}
    warnings = [doubt for own in doubts.values() for doubt in own]
    warnings += [each for name, own in processes.items() for each in _oddities(name, own, ledger)]
    is_of_use = any(_is_of_use(own) for own in processes.values())
    written = {name: keys for name, own in processes.items() if (keys := _keys(own))}
    return Calibration(
        status="unusable"
        if not is_of_use
        else "doubtful"
        if any(doubts.values())
        else "calibrated",
        source=Path(records).name,
        unit=ledger.unit,
        cpk=cpk,
        processes=processes,
        catalogue={"kind": "catalogue", "unit": ledger.unit, "processes": written},
        warnings=[*warnings, *ledger.warnings],
        notes=[*_notes(processes), *ledger.notes],
    )


def _options(cpk: Any, unit: str | None) -> tuple[float, str | None]:
    faults = Faults()
    with faults.at("--cpk"):
        if not 0.1 <= (cpk := to_number(cpk, decimal_comma=True)) <= 10:
            raise refusal(f"must lie between 0.1 and 10, but is {number(cpk)}. 1.33 is usual.")
    if unit is not None and not unit_named(str(unit)):
        faults.add(f"{quoted(unit)} is not a unit here. Write mm, um or in.", "--unit")
    faults.raise_any()
    return cpk, unit and unit_named(unit)


def _calibrated(name: str, ledger: Ledger, cpk: float) -> Calibrated:
    jobs, parts = ledger.jobs.get(name, []), ledger.parts.get(name, [])
    capability = capability_of(parts, cpk, ledger.unit) if parts else None
    held = [(own.size, own.tolerance) for own in capability.sizes] if capability else []
    tightest, loosest = range_of(name, [(job.size, job.width) for job in jobs], held, ledger.unit)
    try:
        cost = fit_costs(jobs, ledger.unit) if jobs else None
    except InputError:
        message = f"the figures for {quoted(name)} are too far apart to fit. Check their units."
        raise refusal(message) from None
    return Calibrated(cost=cost, capability=capability, tightest=tightest, loosest=loosest)


def _keys(process: Calibrated) -> dict[str, Any]:
    cost = plain(process.cost.curve) if process.cost else {}
    cost.pop("model", None)
    keys = {"cost": cost, "tightest": process.tightest, "loosest": process.loosest}
    return {key: value for key, value in keys.items() if value}


def _is_of_use(process: Calibrated) -> bool:
    is_measured = bool(process.capability and process.capability.sizes)
    return is_measured or bool(process.cost and process.cost.status == "fitted")


def _doubts(name: str, process: Calibrated) -> Iterator[str]:
    if (cost := process.cost) and cost.status != "fitted":
        yield f"The records of {name} {DOUBTS[cost.status]}. {cost.reason}"
    if process.capability and process.capability.reason:
        yield f"The measured parts of {name} are too few. {process.capability.reason}"


def _oddities(name: str, process: Calibrated, ledger: Ledger) -> Iterator[str]:
    if process.cost:
        yield from odd_jobs(name, process.cost)
    if process.capability:
        yield from odd_parts(name, ledger.parts[name], process.capability)
    if beyond := [
        job.place
        for job in ledger.jobs.get(name, [])
        if job.width * (1 + 1e-9) < width_of(process.tightest or 0.0, job.size, ledger.unit)
    ]:
        yield (
            f"{name}: its measured parts set `tightest`, which rules out the tighter jobs in "
            f"{listing(beyond)}."
        )
    if name not in entries() and (advice := did_you_mean(name, ledger.names.values())):
        yield f"{name} was taken as a process of its own.{advice}"


def _notes(processes: dict[str, Calibrated]) -> Iterator[str]:
    if any(isinstance(own.tightest, str) for own in processes.values()):
        yield (
            "A range over several sizes is in whole ISO grades: rounded outwards to cover the "
            "jobs, and upwards from measured parts."
        )
    if replaced := [n for n, own in processes.items() if own.loosest and n in entries()]:
        yield f"The built-in range is replaced for {listing(replaced)}."
    if unpriced := [name for name, own in processes.items() if own.cost is None]:
        yield f"No job gives a cost for {listing(unpriced)}. Add one before comparing costs."
