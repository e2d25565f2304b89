import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.chromium import CHROMIUM, QUIET
from tolopt.cli.app import main

ROOT = Path(__file__).parent.parent
os.environ["TOLOPT_TRACEBACK"] = "1"


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _in_the_project_root(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture
def cli(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tolopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Run(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("this browser test was NOT run: there is no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
