"""The library call for studies."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from threading import Event
from typing import Any

from tolopt import api
from tolopt.kinds.registry import MODELS
from tolopt.readers.documents import Document, read_document, validated
from tolopt.schema.base import Attached, describe, plain
from tolopt.schema.problem import located_in
from tolopt.schema.study_result import StudyResult
from tolopt.studies.cases import cases_of
from tolopt.studies.comparing import ranked, switches_in
from tolopt.studies.inputs import Study
from tolopt.studies.supervision import supervise
from tolopt.studies.workers import Job, all_cores, check_workers, run_all
from tolopt.util.errors import Faults, InputError, refusal


def _read(source: api.PathLike | Mapping[str, Any] | Study) -> tuple[Study, Document]:
    """The study, with its paths made relative to its own folder."""
    if isinstance(source, Study):
        return source, Document({})
    if not isinstance(source, Mapping | str | os.PathLike):
        raise refusal(f"expected a study file's path or a dict, but found {describe(source)}.")
    document = Document(source) if isinstance(source, Mapping) else read_document(Path(source))
    with located_in(document.source):
        if document.data.get("kind") in list(MODELS) or "links" in document.data:
            raise refusal("this is a problem, not a study. Name it as `base` in a study file.")
        plan = validated(document, Study)
    folder = Path(document.source.file).parent if document.source else Path()
    paths = {
        key: str(folder / value)
        for key in ("base", "catalogue")
        if isinstance(value := getattr(plan, key), str)
    }
    return plan.model_copy(update=paths), document


def files_of(path: Path) -> list[Path]:
    """Every file that a study reads."""
    plan, _ = _read(path)
    return [path, *(Path(name) for name in (plan.base, plan.catalogue) if isinstance(name, str))]


def study(
    source: api.PathLike | Mapping[str, Any] | Study,
    *,
    executor: Executor | None = None,
    workers: int | None = 1,
    catalogue: api.PathLike | Mapping[str, Any] | None = None,
    time_limit: float | None = api.TIME_LIMIT,
    stop: Event | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Solve every case of a study, and rank them.

    Cases run on `executor` if one is given. Otherwise `workers` processes share a large study, and
    None means one for each core; a script must then guard itself with `if __name__ == "__main__"`.
    `time_limit` is for each case. `progress` is called with the cases done and their total.
    After `stop` or Ctrl-C, the finished cases come back. So they do if the executor fails during
    the run. One whose workers have another release of tolopt is refused.
    """
    api.check_options(time_limit, 0, 0)
    check_workers(workers)
    plan, document = _read(source)
    with located_in(document.source):
        base = _base_of(plan, catalogue)
        data = plain(base)
        cases, notes = cases_of(plan, data)
    job = Job(data, plan.action, time_limit)
    supervisor = supervise(executor, stop)
    results = run_all(job, cases, supervisor, workers or all_cores(), stop, progress)
    if supervisor and supervisor.trouble and any(case.status == "not run" for case in results):
        notes = [f"Some cases were not run, because {supervisor.trouble}", *notes]
    ordered = ranked(results)
    read_notes = base._source.value.notes if base._source.value else ()
    result = StudyResult(
        title=plan.title or base.title,
        unit=base.unit,
        complete=all(case.status != "not run" for case in results),
        best=ordered[0].name if ordered[0].is_valid else None,
        cases=ordered,
        sweep=plan.swept,
        switches=switches_in(results, plan.swept),
        notes=[*notes, *read_notes, *ordered[0].notes],
    )
    result._input = Attached(
        {key: value for key, value in plain(plan).items() if key not in ("catalogue", "set")}
        | {"base": data}
    )
    return result


def _base_of(plan: Study, catalogue: Any) -> Any:
    try:
        return api.load(plan.base, catalogue=catalogue or plan.catalogue, changes=plan.set)
    except InputError as error:
        faults = Faults()
        faults.keep(InputError(fault for fault in error.faults if not fault.file), "base")
        raise InputError(
            [*faults.found, *(fault for fault in error.faults if fault.file)]
        ) from None
