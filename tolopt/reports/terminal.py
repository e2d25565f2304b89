"""Plain text for a terminal."""

import textwrap

from tolopt.kinds.result import Result
from tolopt.reports import studies
from tolopt.reports.columns import WIDTH, table_lines, wrapped
from tolopt.reports.tables import Table, clash_paragraphs, headline, remarks_of, tables_of
from tolopt.schema.study_result import StudyResult
from tolopt.util.text import printable

_TEXT_WIDTH, _MOST_CASES = 100, 60


def render_table(table: Table) -> str:
    return "\n".join([*wrapped(printable(table.title), WIDTH), *table_lines(table)])


def paragraph(text: str, lead: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _TEXT_WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def remarks(warnings: list[str], notes: list[str]) -> str:
    lines = [paragraph(warning, "WARNING: ") for warning in warnings]
    return "\n".join(lines + [paragraph(note, "Note: ") for note in notes])


def render(result: Result) -> str:
    blocks = ["\n".join(map(paragraph, filter(None, (result.title, headline(result)))))]
    for clash, remedies in clash_paragraphs(result):
        lines = [paragraph(clash), *(["Any one of these cures it:"] if remedies else [])]
        blocks.append("\n".join(lines + [paragraph(remedy, "  - ") for remedy in remedies]))
    blocks += map(render_table, tables_of(result))
    blocks.append(remarks(*remarks_of(result)))
    return "\n\n".join(filter(None, blocks)) + "\n"


def render_study(study: StudyResult) -> str:
    blocks = ["\n".join(map(paragraph, filter(None, (study.title, studies.headline(study)))))]
    blocks += map(render_table, studies.tables_of(study, most=_MOST_CASES))
    blocks.append(remarks(studies.warnings_of(study), study.notes))
    return "\n\n".join(filter(None, blocks)) + "\n"
