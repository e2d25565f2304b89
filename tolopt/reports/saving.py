"""Saves a result in the format that the file's ending names."""

import json
from pathlib import Path

from pydantic import BaseModel

from tolopt.kinds.result import Result
from tolopt.readers.documents import in_file
from tolopt.readers.writing import to_yaml, write_atomically
from tolopt.reports.route_file import route_file
from tolopt.schema.base import fragment_of
from tolopt.schema.study_result import StudyResult
from tolopt.util.errors import refusal
from tolopt.util.text import listing

STUDY_FORMATS = (".html", ".xlsx", ".csv", ".json")
NEED_SIZES = (".yaml", ".yml")
FORMATS = (*STUDY_FORMATS, *NEED_SIZES)


def to_json(result: BaseModel) -> str:
    """In ASCII, so that it reads the same whatever a pipe's or a reader's encoding."""
    return json.dumps(result.model_dump(mode="json"), indent=2) + "\n"


def format_of(path: Path, formats: tuple[str, ...] = FORMATS) -> str:
    if (suffix := path.suffix.lower()) not in formats:
        message = f"the ending names the format. End the name in {listing(formats, 'or')}."
        raise refusal(message, file=str(path))
    return suffix


def write_result(result: Result | StudyResult, path: Path) -> None:
    suffix = format_of(path, FORMATS if isinstance(result, Result) else STUDY_FORMATS)
    with in_file(str(path)):
        content = content_of(result, suffix)
    write_atomically(path, content)


def content_of(result: Result | StudyResult, suffix: str) -> str | bytes:
    if suffix == ".json":
        return to_json(result)
    if isinstance(result, StudyResult):
        return _study_report(result, suffix)
    if suffix not in NEED_SIZES:
        return _report(result, suffix)
    if result.planning and result.planning.route:
        return route_file(result, result.planning.route)
    if (answer := result._answer.value) is None:
        raise refusal("this result has no sizes to fill in. Save it as .json.")
    return to_yaml(answer())


def _report(result: Result, suffix: str) -> str | bytes:
    from tolopt.reports import html  # their libraries are slow to import
    from tolopt.reports.workbook import spreadsheets

    if suffix == ".html":
        return html.result_page(result)
    if suffix == ".csv":
        return spreadsheets.to_csv(spreadsheets.flat_table(result))
    return spreadsheets.to_workbook(result)


def _study_report(study: StudyResult, suffix: str) -> str | bytes:
    from tolopt.reports import html, studies
    from tolopt.reports.workbook import spreadsheets

    if suffix == ".html":
        return html.study_page(study)
    cases = studies.flat_table(study)
    if suffix == ".csv":
        return spreadsheets.to_csv(cases)
    book, others = spreadsheets.Book(), studies.tables_of(study)[1:]
    book.sheet("Cases", cases.rows, cases.header)
    remarks = [*studies.warnings_of(study), *study.notes]
    book.sheet(
        "Summary", spreadsheets.summary_rows(study.title, studies.headline(study), others, remarks)
    ).set_column(0, 0, 40)
    return book.closed()


@fragment_of.register(Result)
@fragment_of.register(StudyResult)
def _in_a_notebook(result: Result | StudyResult) -> str:
    from tolopt.reports import html

    if isinstance(result, StudyResult):
        return html.study_fragment(result)
    return html.result_fragment(result)
