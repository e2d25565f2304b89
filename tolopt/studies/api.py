"""Provides `tolopt.study`, which reads a study, runs its cases and ranks them."""

import logging
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from threading import Event
from typing import Any

from tolopt import api
from tolopt.kinds.registry import MODELS
from tolopt.readers.documents import Document, read_document, validate_document
from tolopt.schema.base import Attached, describe_value, to_plain_data
from tolopt.schema.problem import locate_faults_in
from tolopt.schema.study_result import StudyResult
from tolopt.studies.cases import list_cases
from tolopt.studies.comparing import find_switches, rank_cases
from tolopt.studies.inputs import Study
from tolopt.studies.supervision import supervise_executor
from tolopt.studies.workers import CaseJob, check_workers, count_cores, run_cases
from tolopt.util.errors import Faults, InputError, make_refusal

logger = logging.getLogger(__name__)


def _read_study(source: api.PathLike | Mapping[str, Any] | Study) -> tuple[Study, Document]:
    """Return the study, and the document that it was read from, for locating mistakes.

    A study file gives paths from its own folder, so that folder is put before them. Raises
    `InputError` if the source is not a valid study.
    """
    if isinstance(source, Study):
        return source, Document({})
    if not isinstance(source, Mapping | str | os.PathLike):
        raise make_refusal(
            f"expected a study file's path or a dict, but found {describe_value(source)}."
        )
    document = Document(source) if isinstance(source, Mapping) else read_document(Path(source))
    with locate_faults_in(document.source):
        if document.data.get("kind") in list(MODELS) or "links" in document.data:
            raise make_refusal("this is a problem, not a study. Name it as `base` in a study file.")
        definition = validate_document(document, Study)
    folder = Path(document.source.file).parent if document.source else Path()
    files = {"base": definition.base, "catalogue": definition.catalogue}
    paths = {key: str(folder / file) for key, file in files.items() if isinstance(file, str)}
    return definition.model_copy(update=paths), document


def list_study_files(path: Path) -> list[Path]:
    """Return every file that the study at `path` reads: itself, its base and its catalogue."""
    definition, _ = _read_study(path)
    return [
        path,
        *(Path(name) for name in (definition.base, definition.catalogue) if isinstance(name, str)),
    ]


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
    `catalogue` replaces the one that the study names. After `stop` or Ctrl-C, or if the executor
    fails during the run, the finished cases come back and the others are marked "not run".

    Raises `InputError` for a mistake in the study or its base, and for an executor whose workers
    have another release of tolopt. A case that cannot be solved raises nothing.
    """
    api.check_options(time_limit, 0, 0)
    check_workers(workers)
    definition, document = _read_study(source)
    with locate_faults_in(document.source):
        base = _load_base(definition, catalogue)
        base_data = to_plain_data(base)
        cases, notes = list_cases(definition, base_data)
    logger.info("The study has %d cases to %s", len(cases), definition.action)
    job = CaseJob(base=base_data, action=definition.action, time_limit=time_limit)
    supervisor = supervise_executor(executor, stop)
    results = run_cases(
        job,
        cases,
        executor=supervisor,
        workers=workers or count_cores(),
        stop=stop,
        progress=progress,
    )
    is_complete = all(case.status != "not run" for case in results)
    if supervisor and supervisor.trouble and not is_complete:
        notes = [f"Some cases were not run, because {supervisor.trouble}", *notes]
    ranking = rank_cases(results)
    read_notes = base._source.value.notes if base._source.value else ()
    result = StudyResult(
        title=definition.title or base.title,
        unit=base.unit,
        complete=is_complete,
        best=ranking[0].name if ranking[0].is_valid else None,
        cases=ranking,
        sweep=definition.swept,
        switches=find_switches(results, definition.swept),
        notes=[*notes, *read_notes, *ranking[0].notes],
    )
    # The report repeats the study with its base written out, which already includes these two keys.
    inputs = {
        key: value
        for key, value in to_plain_data(definition).items()
        if key not in ("catalogue", "set")
    }
    result._input = Attached(inputs | {"base": base_data})
    return result


def _load_base(definition: Study, catalogue: Any) -> Any:
    """Load the base problem, with the catalogue and the study's `set` applied to it.

    A fault in a file of its own keeps its place. Any other is placed under the study's `base`.
    """
    try:
        return api.load(
            definition.base, catalogue=catalogue or definition.catalogue, changes=definition.set
        )
    except InputError as error:
        faults = Faults()
        faults.keep(InputError(fault for fault in error.faults if not fault.file), "base")
        raise InputError(
            [*faults.found, *(fault for fault in error.faults if fault.file)]
        ) from None
