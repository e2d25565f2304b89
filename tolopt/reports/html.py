"""One offline page, with no scripts, that prints well."""

import datetime
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from tolopt.calibration.result import Calibration
from tolopt.kinds.result import Result
from tolopt.readers.writing import to_yaml
from tolopt.reports import calibration, studies, tables
from tolopt.reports.operations import finished_part, pages_of
from tolopt.reports.pictures import plots
from tolopt.reports.pictures.chart import chart_of
from tolopt.schema.base import plain
from tolopt.schema.study_result import StudyResult
from tolopt.util.text import printable
from tolopt.version import __version__

_MOST_CHAINS, _MOST_INPUT = 300, 400_000
_GOOD = ("optimal", "feasible", "pass")


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tolopt.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    helpers = ("shown", "achieved", "judged", "requirement", "verdict", "method")
    environment.globals |= {name: getattr(tables, name) for name in helpers} | {
        "band_of": plots.band_of
    }
    return environment


def _page(template: str, source: Any, **keys: Any) -> str:
    inputs = to_yaml(plain(source))[:_MOST_INPUT].splitlines() if source is not None else []
    today = datetime.date.today().isoformat()
    return (
        templates()
        .get_template(template)
        .render(inputs=inputs, version=__version__, today=today, **keys)
    )


def result_page(result: Result) -> str:
    return _page("result.html", result._input.value, **sections_of(result))


def sections_of(result: Result) -> dict[str, Any]:
    """What the templates of a result draw from."""
    verdict = result._verdict.value
    drawn_elsewhere = result.sheets["runouts"].chains if "runouts" in result.sheets else ()
    # If not all can be drawn, those that fail or cost most come first.
    urgent = sorted(
        result.chains, key=lambda n: (result.chains[n].ok, -(result.chains[n].price or 0))
    )
    drawn = set(urgent[:_MOST_CHAINS]) - set(drawn_elsewhere)
    warnings, notes = tables.remarks_of(result)
    return {
        "title": result.title or "Tolerance report",
        "tone": "bad" if result.status not in _GOOD else "doubt" if result.warnings else "good",
        "headline": tables.headline(result),
        "warnings": warnings,
        "notes": notes,
        "say": tables.wording(result),
        "pages": pages_of(result),
        "part": finished_part(result),
        "clashes": tables.clash_paragraphs(result),
        "tables": tables.tables_of(result),
        "chart": chart_of(result),
        "chains": {name: chain for name, chain in result.chains.items() if name in drawn},
        "chains_left_out": max(len(result.chains) - _MOST_CHAINS, 0),
        "curves": plots.cost_curves(result, verdict) if verdict else [],
        "histograms": plots.histograms(result, verdict) if verdict else [],
        "most_plots": plots.MOST_PLOTS,
    }


def study_page(study: StudyResult) -> str:
    return _page(
        "study.html",
        study._input.value,
        title=study.title or "Study",
        tone="good" if study.best else "bad",
        headline=studies.headline(study),
        warnings=studies.warnings_of(study),
        notes=study.notes,
        tables=studies.tables_of(study),
        sweeps=studies.sweep_plots(study),
    )


def calibration_page(found: Calibration) -> str:
    return _page(
        "calibration.html",
        None,
        title=f"Calibration from {found.source}",
        tone="bad" if found.status == "unusable" else "doubt" if found.warnings else "good",
        headline=calibration.headline(found),
        warnings=found.warnings,
        notes=calibration.notes_of(found),
        tables=calibration.tables_of(found),
        plots=calibration.plots_of(found),
        jobs=calibration.jobs_table(found),
    )


def fragment(lines: Sequence[str], parts: Sequence[tables.Table]) -> str:
    """For a notebook, which brings its own styles."""
    return templates().get_template("fragment.html").render(lines=lines, tables=parts)


def result_fragment(result: Result) -> str:
    clashes = [line for text, cures in tables.clash_paragraphs(result) for line in (text, *cures)]
    warnings, notes = tables.remarks_of(result)
    lines = [tables.headline(result), *clashes, *warnings, *notes]
    return fragment(lines, tables.tables_of(result))


def study_fragment(study: StudyResult) -> str:
    return fragment(
        [studies.headline(study), *studies.warnings_of(study), *study.notes],
        studies.tables_of(study),
    )
