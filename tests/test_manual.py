"""The README, the manual's examples and examples/ all work as written."""

import re
import runpy
from pathlib import Path

import pytest
import yaml

import tolopt
from tolopt.reports.terminal import render_study

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(f"```{language}\n(.*?)```", re.DOTALL)
    return [
        pytest.param(block, id=page.stem)
        for page in PAGES
        for block in pattern.findall(page.read_text("utf-8"))
    ]


@pytest.mark.parametrize("block", blocks("console"))
def test_the_output_shown_is_real(cli, block):
    command, _, output = block.partition("\n")
    shown, is_cut, _ = output.partition("…\n")
    out = cli(*command.split()[2:]).out
    assert (out[: len(shown)] if is_cut else out) == shown


@pytest.mark.parametrize("block", blocks("yaml"))
def test_every_file_shown_works(cli, block, tmp_path):
    path = tmp_path / "shown.yaml"
    path.write_text(block.replace("../models", (ROOT / "models").as_posix()), "utf-8")
    commands = {"kind: study": ("study",), "kind: catalogue": ("processes", "--catalogue")}
    other = ("plan", "--workers", 1) if "\nsteps:" in block else ("solve",)
    assert cli(*commands.get(block.split("\n")[0], other), path).code == 0


@pytest.mark.parametrize("block", blocks("python"))
def test_every_script_shown_runs(block, tmp_path):
    (tmp_path / "shown.py").write_text(block, "utf-8")
    assert "tolopt" in runpy.run_path(str(tmp_path / "shown.py"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_between_pages_lead_somewhere(page):
    for name, anchor in re.findall(r"]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            assert anchor.replace("-", " ") in re.findall(
                "^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"`((?:tolopt|tests)/[a-z_/.]+)`", page.read_text("utf-8"))
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_planning_tool_example(capsys):
    runpy.run_path("examples/planning_tool.py", run_name="__main__")
    assert "widen end_play by 0.019" in capsys.readouterr().out


def test_the_spreadsheet_example_is_mitcalcs_stack():
    stack = tolopt.check("examples/end_play.csv").chains["stack"]
    assert (stack.min, stack.max, stack.ok) == (0.017, 0.783, True)
    assert tolopt.solve("examples/end_play.csv").savings["today"].saving > 0


def test_the_risk_study_example_follows_the_closed_form():
    cost = {
        case.point.get("chains.spindle_to_workpiece.risk"): case.cost
        for case in tolopt.study("examples/machine_risk.study.yaml").cases
    }
    assert cost["0.27%"] / cost["10%"] == pytest.approx(3 / 1.645, rel=2e-3)


def test_the_route_study_example():
    study = tolopt.study("examples/shaft_routes.study.yaml")
    assert max(map(len, render_study(study).splitlines())) <= 120
    cases = {case.name: case for case in study.cases}
    saved = sum(cases["base"].links[name].cost for name in ("P_J1", "P_J2"))
    assert cases["no rough grinding"].against_base == pytest.approx(-saved, rel=1e-3)
    assert "span" in cases["shoulder from the far end"].reason


def test_the_batch_study_example():
    """The same sizes at a tenth of the batch cost the set-ups' share ten times over."""
    path = ROOT / "examples/shaft_batches.study.yaml"
    plan = yaml.safe_load(path.read_text()) | {"base": "models/stepped_shaft.yaml"}
    plan["set"]["numbers"], plan["sweep"]["costing.batch"] = "fine", [1, 10]
    cases = {case.point.get("costing.batch"): case for case in tolopt.study(plan).cases}
    six_operations, cuts = 6 * 20, 2 * 4 + 7 * 3 + 5 * 4 + 6 + 6 + 2 * 8 + 3 * 10
    saved = cases[1].minutes - cases[10].minutes
    assert saved == pytest.approx(0.9 * (six_operations + cuts), rel=1e-3)
