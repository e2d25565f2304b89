"""A command that lacks a required argument says which, with every typer that may be installed."""

import tomllib
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "command",
    ["solve", "check", "plan", "study", "calibrate", "export examples/gap.yaml", "restore"],
)
def test_a_missing_argument_is_named(cli, command):
    run = cli(*command.split())
    assert run.code == 2
    assert "Missing argument" in run.err or "Missing option" in run.err


def test_no_typer_is_allowed_that_fails_to_ask():
    """Before 0.18, typer fails the test above if click is 8.3 or later."""
    needs = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (floor,) = (need.removeprefix("typer>=") for need in needs if need.startswith("typer"))
    assert tuple(map(int, floor.split("."))) >= (0, 18)
