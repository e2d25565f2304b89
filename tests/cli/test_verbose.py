"""`-v` shows the library's log on stderr, and changes nothing else."""

import io
import logging
import sys
import time

import pytest

from tolopt import api
from tolopt.cli import clusters, session
from tolopt.cli.verbosity import log_to_terminal

TABLE = "examples/end_play.csv"
logger = logging.getLogger("tolopt.example")


@pytest.fixture
def chatty_check(monkeypatch):
    """Make `check` log one line at each level."""
    check = api.check

    def log_and_check(*arguments, **keywords):
        logger.info("a step in %s", "red\x1b[31m\nforged\u202e")
        logger.debug("a detail")
        return check(*arguments, **keywords)

    monkeypatch.setattr(api, "check", log_and_check)


def describe_logger():
    package = logging.getLogger("tolopt")
    return list(package.handlers), package.level, package.propagate


@pytest.mark.parametrize("command", ["solve", "check", "plan", "study", "calibrate"])
def test_each_command_logs_and_cleans_up_even_after_bad_input(cli, command):
    before = describe_logger()
    run = cli(command, "missing.csv", "-v")
    assert run.code == 2
    assert " s tolopt.cli." in run.err
    assert describe_logger() == before


def test_serve_logs_while_it_runs(cli, monkeypatch):
    monkeypatch.setattr("tolopt.workbench.server.serve", lambda *_, **__: logger.info("serving"))
    assert "tolopt.example: serving" in cli("serve", "--verbose").err


@pytest.mark.parametrize(
    ("flags", "has_steps", "has_details"),
    [
        ([], False, False),
        (["-v"], True, False),
        (["--verbose"], True, False),
        (["-vv"], True, True),
        (["-vvv"], True, True),
    ],
)
def test_each_v_shows_one_more_level(cli, chatty_check, flags, has_steps, has_details):
    log = cli("check", TABLE, *flags).err
    assert ("a step" in log, "a detail" in log) == (has_steps, has_details)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_stdout_is_unchanged_and_the_next_run_is_quiet(cli, chatty_check, flags):
    verbose, quiet = cli("check", TABLE, "-vv", *flags), cli("check", TABLE, *flags)
    assert (verbose.code, verbose.out) == (quiet.code, quiet.out)
    assert "a step" not in quiet.err


def test_control_characters_are_spelled_out(cli, chatty_check):
    log = cli("check", TABLE, "-v").err
    assert r"tolopt.example: a step in red\x1b[31m\nforged\u202e" in log
    assert "\x1b" not in log


def test_the_log_is_not_silenced_along_with_dask(capsys):
    with log_to_terminal(1), clusters._silence_logs():
        logger.info("on a cluster")
    assert "on a cluster" in capsys.readouterr().err


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, ending):
        deadline = time.monotonic() + 30
        while not self.getvalue().endswith(ending):
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def read_screen(self):
        """Return the lines as they look once each carriage return has had its effect."""
        lines = []
        for written in self.getvalue().split("\n"):
            visible = ""
            for piece in written.split("\r"):
                visible = piece + visible[len(piece) :]
            lines.append(visible.rstrip())
        return lines


def test_log_lines_and_the_progress_line_do_not_mix(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(session, "_QUIET_SECONDS", 0)
    with log_to_terminal(1), session.track_work("an activity that is longer than the log line"):
        for word in ("one", "two"):
            terminal.wait_for("keeps it)")
            logger.info(word)
        terminal.wait_for("keeps it)")
    *logged, last = terminal.read_screen()
    assert [line.split()[1:] for line in logged] == [
        ["s", "tolopt.example:", "one"],
        ["s", "tolopt.example:", "two"],
    ]
    assert last == ""
