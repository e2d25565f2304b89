"""Saves a result in the format that the file's ending names, and shows it in a notebook.

The modules for HTML and spreadsheets are imported only when they are needed, because their
libraries are slow to import.
"""

import json
from pathlib import Path

from pydantic import BaseModel

from tolopt.kinds.result import Result, get_workings
from tolopt.readers.documents import name_file_in_faults
from tolopt.readers.writing import to_yaml, write_atomically
from tolopt.reports.route_file import render_route_file
from tolopt.schema.base import render_notebook_html
from tolopt.schema.study_result import StudyResult
from tolopt.util.errors import make_refusal
from tolopt.util.text import join_names

STUDY_FORMATS = (".html", ".xlsx", ".csv", ".json")
NEED_SIZES = (".yaml", ".yml")
"""The formats that hold the problem with its answer filled in, and so need an answer."""
FORMATS = (*STUDY_FORMATS, *NEED_SIZES)


def render_json(result: BaseModel) -> str:
    """Return a result as JSON in ASCII, which reads the same in any pipe's or reader's encoding."""
    return json.dumps(result.model_dump(mode="json"), indent=2) + "\n"


def detect_format(path: Path, formats: tuple[str, ...] = FORMATS) -> str:
    """Return a path's ending in lower case. Raise `InputError` if it is not one of `formats`."""
    suffix = path.suffix.lower()
    if suffix not in formats:
        message = f"the ending names the format. End the name in {join_names(formats, 'or')}."
        raise make_refusal(message, file=str(path))
    return suffix


def write_result(result: Result | StudyResult, path: Path) -> None:
    """Write a result to `path`, in the format that the ending names.

    Raises `InputError` if the ending is unknown, or if this result cannot be saved in that format.
    """
    suffix = detect_format(path, FORMATS if isinstance(result, Result) else STUDY_FORMATS)
    with name_file_in_faults(str(path)):
        content = render_file_content(result, suffix)
    write_atomically(path, content)


def render_file_content(result: Result | StudyResult, suffix: str) -> str | bytes:
    """Return what a file with this ending holds for a result.

    YAML holds the planned route, or else the problem with the answer filled in. It raises
    `InputError` if the result has no sizes.
    """
    if suffix == ".json":
        return render_json(result)
    if isinstance(result, StudyResult):
        return _render_study_report(result, suffix)
    if suffix not in NEED_SIZES:
        return _render_report(result, suffix)
    if result.planning and result.planning.route:
        return render_route_file(result, result.planning.route)
    fill_in = get_workings(result).fill_in
    if fill_in is None:
        raise make_refusal("this result has no sizes to fill in. Save it as .json.")
    return to_yaml(fill_in())


def _render_report(result: Result, suffix: str) -> str | bytes:
    from tolopt.reports import html
    from tolopt.reports.workbook import spreadsheets

    if suffix == ".html":
        return html.render_result_page(result)
    if suffix == ".csv":
        return spreadsheets.render_csv(spreadsheets.flatten_result(result))
    return spreadsheets.render_workbook(result)


def _render_study_report(study: StudyResult, suffix: str) -> str | bytes:
    from tolopt.reports import html, studies
    from tolopt.reports.workbook import spreadsheets

    if suffix == ".html":
        return html.render_study_page(study)
    cases = studies.tabulate_all_cases(study)
    if suffix == ".csv":
        return spreadsheets.render_csv(cases)
    workbook = spreadsheets.Workbook()
    workbook.add_worksheet("Cases", cases.rows, cases.header)
    summary_rows = spreadsheets.build_summary_rows(
        title=study.title,
        summary=studies.summarise_study(study),
        tables=studies.tabulate_study(study)[1:],  # The cases have a worksheet of their own.
        remark_lines=[*studies.get_best_warnings(study), *study.notes],
    )
    workbook.add_worksheet("Summary", summary_rows).set_column(0, 0, 40)
    return workbook.finish()


@render_notebook_html.register(Result)
@render_notebook_html.register(StudyResult)
def _render_for_notebook(result: Result | StudyResult) -> str:
    from tolopt.reports import html

    if isinstance(result, StudyResult):
        return html.render_study_fragment(result)
    return html.render_result_fragment(result)
