"""Renders results and studies as plain text for a terminal."""

import textwrap
from collections.abc import Iterable

from tolopt.kinds.result import Result
from tolopt.reports import studies
from tolopt.reports.columns import WIDTH, lay_out_table, wrap_text
from tolopt.reports.headlines import describe_clashes, reword_remarks, summarise_result
from tolopt.reports.result_tables import tabulate_result
from tolopt.reports.tables import Table
from tolopt.schema.study_result import StudyResult
from tolopt.util.text import escape_unprintable

_TEXT_WIDTH = 100
_MOST_CASES = 60


def render_result(result: Result) -> str:
    """Return a result as text: its headline, clashes, tables, warnings and notes."""
    blocks = [_render_heading(result.title, summarise_result(result))]
    for clash, remedies in describe_clashes(result):
        lines = [render_paragraph(clash)]
        if remedies:
            lines.append("Any one of these cures it:")
        lines += [render_paragraph(remedy, lead="  - ") for remedy in remedies]
        blocks.append("\n".join(lines))
    blocks += map(render_table, tabulate_result(result))
    blocks.append(render_remarks(*reword_remarks(result)))
    return join_blocks(blocks)


def render_study(study: StudyResult) -> str:
    """Return a study as text. A large study shows only a selection of its cases."""
    blocks = [_render_heading(study.title, studies.summarise_study(study))]
    blocks += map(render_table, studies.tabulate_study(study, most=_MOST_CASES))
    blocks.append(render_remarks(studies.get_best_warnings(study), study.notes))
    return join_blocks(blocks)


def render_table(table: Table) -> str:
    """Return a table as aligned columns of text under its title."""
    return "\n".join([*wrap_text(escape_unprintable(table.title), WIDTH), *lay_out_table(table)])


def render_paragraph(text: str, lead: str = "") -> str:
    """Wrap text at its spaces. `lead` starts the first line, and the others are indented to it."""
    return textwrap.fill(
        escape_unprintable(text),
        _TEXT_WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def render_remarks(warnings: list[str], notes: list[str]) -> str:
    """Return the warnings and then the notes, each as a paragraph that says which it is."""
    paragraphs = [render_paragraph(warning, lead="WARNING: ") for warning in warnings]
    paragraphs += [render_paragraph(note, lead="Note: ") for note in notes]
    return "\n".join(paragraphs)


def join_blocks(blocks: Iterable[str]) -> str:
    """Join the blocks that are not empty with blank lines, and end with a newline."""
    return "\n\n".join(filter(None, blocks)) + "\n"


def _render_heading(title: str | None, summary: str) -> str:
    return "\n".join(render_paragraph(text) for text in (title, summary) if text)
