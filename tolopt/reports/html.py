"""Renders results as HTML with the Jinja templates in `templates/`.

A page is one file that works offline, has no scripts and prints well. A fragment is the same
headline and tables without styles or pictures, for a notebook.
"""

import datetime
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from tolopt.calibration.result import Calibration
from tolopt.kinds.result import Result, get_workings
from tolopt.readers.writing import to_yaml
from tolopt.reports import calibration, headlines, phrases, result_tables, studies, tables
from tolopt.reports.operations import build_operator_pages, sketch_finished_part
from tolopt.reports.pictures import plots
from tolopt.reports.pictures.chart import draw_tolerance_chart
from tolopt.schema.base import to_plain_data
from tolopt.schema.result import ChainResult
from tolopt.schema.study_result import StudyResult
from tolopt.util.text import escape_unprintable
from tolopt.version import __version__

_MOST_CHAINS_DRAWN = 300
_MOST_INPUT_CHARACTERS = 400_000
_VALID_STATUSES = ("optimal", "feasible", "pass")


@cache
def load_templates() -> jinja2.Environment:
    """Return the Jinja environment of the reports, which the workbench's templates extend.

    It escapes all text and spells out control characters, because names come from the user's files.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tolopt.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: escape_unprintable(value) if type(value) is str else value,
    )
    # The functions that templates may call, under the short names that they use there.
    environment.globals |= {
        "shown": tables.format_cell,
        "achieved": phrases.describe_achieved,
        "judged": phrases.get_judged_limits,
        "requirement": phrases.describe_requirement,
        "verdict": phrases.describe_verdict,
        "method": phrases.describe_method,
        "band_of": plots.draw_limit_strip,
    }
    return environment


def render_result_page(result: Result) -> str:
    """Return the whole report of a result, with its pictures and the operators' pages."""
    return _render_page(
        "result.html", get_workings(result).problem, collect_template_variables(result)
    )


def collect_template_variables(result: Result) -> dict[str, Any]:
    """Return the variables that the templates of a result use, in a report or in the workbench."""
    verdict = get_workings(result).verdict
    warnings, notes = headlines.reword_remarks(result)
    return {
        "title": result.title or "Tolerance report",
        "tone": _choose_tone(result.status in _VALID_STATUSES, result.warnings),
        "headline": headlines.summarise_result(result),
        "warnings": warnings,
        "notes": notes,
        "say": tables.make_reworder(result),
        "pages": build_operator_pages(result),
        "part": sketch_finished_part(result),
        "clashes": headlines.describe_clashes(result),
        "tables": result_tables.tabulate_result(result),
        "chart": draw_tolerance_chart(result),
        "chains": _select_chains_to_draw(result),
        "chains_left_out": max(len(result.chains) - _MOST_CHAINS_DRAWN, 0),
        "curves": plots.plot_cost_curves(result, verdict) if verdict else [],
        "histograms": plots.plot_histograms(result, verdict) if verdict else [],
        "most_plots": plots.MOST_PLOTS,
    }


def _select_chains_to_draw(result: Result) -> dict[str, ChainResult]:
    """Choose the chains to draw against their limits, leaving out those on the runouts' sheet.

    If there are too many, those that fail and then those with the highest prices are kept.
    """
    chains = result.chains
    by_urgency = sorted(chains, key=lambda name: (chains[name].ok, -(chains[name].price or 0)))
    selected = set(by_urgency[:_MOST_CHAINS_DRAWN])
    if "runouts" in result.sheets:
        selected -= set(result.sheets["runouts"].chains)
    return {name: chain for name, chain in chains.items() if name in selected}


def _choose_tone(is_usable: bool, warnings: Sequence[str]) -> str:
    """Return the CSS class that colours the headline."""
    if not is_usable:
        return "bad"
    return "doubt" if warnings else "good"


def render_study_page(study: StudyResult) -> str:
    """Return the report of a study, with the plots of its sweeps."""
    variables = {
        "title": study.title or "Study",
        "tone": "good" if study.best else "bad",
        "headline": studies.summarise_study(study),
        "warnings": studies.get_best_warnings(study),
        "notes": study.notes,
        "tables": studies.tabulate_study(study),
        "sweeps": studies.plot_sweeps(study),
    }
    return _render_page("study.html", study._input.value, variables)


def render_calibration_page(result: Calibration) -> str:
    """Return the report of a calibration, with the records plotted against the fitted curves."""
    variables = {
        "title": f"Calibration from {result.source}",
        "tone": _choose_tone(result.status != "unusable", result.warnings),
        "headline": calibration.summarise_calibration(result),
        "warnings": result.warnings,
        "notes": calibration.list_notes(result),
        "tables": calibration.tabulate_calibration(result),
        "plots": calibration.plot_calibration(result),
        "jobs": calibration.tabulate_jobs(result),
    }
    return _render_page("calibration.html", None, variables)


def _render_page(template_name: str, source: Any, variables: dict[str, Any]) -> str:
    """Fill a page's template. `source` is the user's input, which the page repeats as YAML."""
    inputs = []
    if source is not None:
        inputs = to_yaml(to_plain_data(source))[:_MOST_INPUT_CHARACTERS].splitlines()
    today = datetime.date.today().isoformat()
    template = load_templates().get_template(template_name)
    return template.render(inputs=inputs, version=__version__, today=today, **variables)


def render_result_fragment(result: Result) -> str:
    """Return a result's headline, clashes, remarks and tables as HTML for a notebook."""
    warnings, notes = headlines.reword_remarks(result)
    lines = [
        headlines.summarise_result(result),
        *headlines.list_clash_lines(result),
        *warnings,
        *notes,
    ]
    return _render_fragment(lines, result_tables.tabulate_result(result))


def render_study_fragment(study: StudyResult) -> str:
    """Return a study's headline, remarks and tables as HTML for a notebook."""
    lines = [studies.summarise_study(study), *studies.get_best_warnings(study), *study.notes]
    return _render_fragment(lines, studies.tabulate_study(study))


def _render_fragment(lines: Sequence[str], result_tables: Sequence[tables.Table]) -> str:
    """Return paragraphs and tables with no styles, because a notebook brings its own."""
    return load_templates().get_template("fragment.html").render(lines=lines, tables=result_tables)
