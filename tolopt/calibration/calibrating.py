"""The entry point of calibration: read the records, fit each process, and gather the warnings."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from tolopt.calibration.capability import estimate_capability, warn_of_odd_parts
from tolopt.calibration.curves import fit_costs, warn_of_odd_jobs
from tolopt.calibration.ranges import FLOAT_ERROR, find_range
from tolopt.calibration.reading import Ledger, read_records
from tolopt.calibration.result import Calibrated, Calibration
from tolopt.resolve.units import look_up_width
from tolopt.schema.base import describe_value, to_plain_data
from tolopt.schema.costs import DOUBTS
from tolopt.schema.values import recognise_unit, to_number
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import format_number, join_names, quote_value, suggest_name

logger = logging.getLogger(__name__)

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

    `records` is the path of a CSV file or a workbook. Give the result's `catalogue` to `load`.

    `cpk` is the capability at which a measured process counts as holding a tolerance. `unit` is
    the unit of the catalogue, and of a table that names none. `encoding` is that of a CSV file,
    and `sheet` names the only worksheet to read.

    Raise an `InputError` if an option is wrong or the table cannot be read.
    """
    if not isinstance(records, str | os.PathLike):
        raise make_refusal(f"expected the path of a table, but found {describe_value(records)}.")
    cpk, unit = _read_options(cpk, unit)
    ledger = read_records(Path(records), encoding=encoding, worksheet=sheet, unit=unit)
    if len(ledger.names) > _MOST_PROCESSES:
        message = f"there are over {_MOST_PROCESSES} processes. Is Process the right column?"
        raise make_refusal(message, file=str(records))
    processes = {name: _calibrate_process(name, ledger, cpk) for name in ledger.names.values()}
    doubts: list[str] = []
    oddities: list[str] = []
    catalogue_entries = {}
    for name, process in processes.items():
        doubts += _warn_of_doubts(name, process)
        oddities += _warn_of_oddities(name, process, ledger)
        if entry := _write_catalogue_entry(process):
            catalogue_entries[name] = entry
    return Calibration(
        status=_decide_status(processes, has_doubts=bool(doubts)),
        source=Path(records).name,
        unit=ledger.unit,
        cpk=cpk,
        processes=processes,
        catalogue={"kind": "catalogue", "unit": ledger.unit, "processes": catalogue_entries},
        warnings=[*doubts, *oddities, *ledger.warnings],
        notes=[*_write_notes(processes), *ledger.notes],
    )


def _read_options(cpk: Any, unit: str | None) -> tuple[float, str | None]:
    """Return the Cpk as a number and the unit by its standard name, or raise for either."""
    faults = Faults()
    with faults.at("--cpk"):
        cpk = to_number(cpk, decimal_comma=True)
        if not 0.1 <= cpk <= 10:
            raise make_refusal(
                f"must lie between 0.1 and 10, but is {format_number(cpk)}. 1.33 is usual."
            )
    if unit is not None and not recognise_unit(str(unit)):
        faults.add(f"{quote_value(unit)} is not a unit here. Write mm, um or in.", "--unit")
    faults.raise_any()
    return cpk, unit and recognise_unit(unit)


def _calibrate_process(name: str, ledger: Ledger, cpk: float) -> Calibrated:
    """Find one process's capability, range and cost curve, as far as its records allow."""
    jobs, parts = ledger.jobs.get(name, []), ledger.parts.get(name, [])
    logger.info("Calibrating %r from %d jobs and %d measured parts", name, len(jobs), len(parts))
    capability, held_points = None, []
    if parts:
        capability = estimate_capability(parts, cpk, ledger.unit)
        held_points = [(held.size, held.tolerance) for held in capability.sizes]
    job_points = [(job.size, job.width) for job in jobs]
    tightest, loosest = find_range(name, jobs=job_points, held=held_points, unit=ledger.unit)
    try:
        cost = fit_costs(jobs, ledger.unit) if jobs else None
    except InputError:
        message = (
            f"the figures for {quote_value(name)} are too far apart to fit. Check their units."
        )
        raise make_refusal(message) from None
    return Calibrated(cost=cost, capability=capability, tightest=tightest, loosest=loosest)


def _write_catalogue_entry(process: Calibrated) -> dict[str, Any]:
    """Return the keys of the process in a catalogue file. There are none if nothing was found."""
    cost = to_plain_data(process.cost.curve) if process.cost else {}
    cost.pop("model", None)
    keys = {"cost": cost, "tightest": process.tightest, "loosest": process.loosest}
    return {key: value for key, value in keys.items() if value}


def _decide_status(
    processes: dict[str, Calibrated], *, has_doubts: bool
) -> Literal["calibrated", "doubtful", "unusable"]:
    """Return whether all, some or none of the records can be trusted."""
    if not any(_is_usable(process) for process in processes.values()):
        return "unusable"
    return "doubtful" if has_doubts else "calibrated"


def _is_usable(process: Calibrated) -> bool:
    """Return whether the process has a measured capability or a cost curve that can be trusted."""
    is_measured = bool(process.capability and process.capability.sizes)
    return is_measured or bool(process.cost and process.cost.status == "fitted")


def _warn_of_doubts(name: str, process: Calibrated) -> Iterator[str]:
    """Yield a warning if the cost curve cannot be trusted, and one if the parts are too few."""
    if process.cost and process.cost.status != "fitted":
        yield f"The records of {name} {DOUBTS[process.cost.status]}. {process.cost.reason}"
    if process.capability and process.capability.reason:
        yield f"The measured parts of {name} are too few. {process.capability.reason}"


def _warn_of_oddities(name: str, process: Calibrated, ledger: Ledger) -> Iterator[str]:
    """Yield warnings about single rows, and about a name that may be a slip for another."""
    if process.cost:
        yield from warn_of_odd_jobs(name, process.cost)
    if process.capability:
        yield from warn_of_odd_parts(name, ledger.parts[name], process.capability)
    too_tight = []
    for job in ledger.jobs.get(name, []):
        tightest = look_up_width(process.tightest or 0.0, job.size, ledger.unit)
        if job.width * (1 + FLOAT_ERROR) < tightest:
            too_tight.append(job.place)
    if too_tight:
        yield (
            f"{name}: its measured parts set `tightest`, which rules out the tighter jobs in "
            f"{join_names(too_tight)}."
        )
    if name not in load_process_entries():
        advice = suggest_name(name, ledger.names.values())
        if advice:
            yield f"{name} was taken as a process of its own.{advice}"


def _write_notes(processes: dict[str, Calibrated]) -> Iterator[str]:
    """Yield notes on how ranges were rounded, what they replace, and which costs are missing."""
    if any(isinstance(process.tightest, str) for process in processes.values()):
        yield (
            "A range over several sizes is in whole ISO grades: rounded outwards to cover the "
            "jobs, and upwards from measured parts."
        )
    replaced = [
        name
        for name, process in processes.items()
        if process.loosest and name in load_process_entries()
    ]
    if replaced:
        yield f"The built-in range is replaced for {join_names(replaced)}."
    unpriced = [name for name, process in processes.items() if process.cost is None]
    if unpriced:
        yield f"No job gives a cost for {join_names(unpriced)}. Add one before comparing costs."
