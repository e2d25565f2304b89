"""The page's files keep their media types, whatever the computer has registered for them."""

import asyncio
import mimetypes
from pathlib import Path

import pytest

from tolopt.workbench import app
from tolopt.workbench.jobs import Jobs

EXPECTED = {".js": "text/javascript", ".mjs": "text/javascript", ".css": "text/css"}


@pytest.fixture(autouse=True)
def _register_every_ending_as_plain_text(monkeypatch):
    """Imitate a damaged Windows registry, in a table that is thrown away after the test."""
    mimetypes.init()
    monkeypatch.setattr(mimetypes, "_db", mimetypes.MimeTypes())
    for ending in (*EXPECTED, ".svg"):
        mimetypes.add_type("text/plain", ending)


def fetch_media_type(application, route):
    """Ask the application in this process, since only here is the table of types damaged."""
    sent = []

    async def send(message):
        sent.append(message)

    scope = {
        "type": "http",
        "method": "GET",
        "path": route,
        "query_string": b"",
        "headers": [(b"host", b"127.0.0.1")],
    }
    asyncio.run(application(scope, asyncio.Event().wait, send))
    assert sent[0]["status"] == 200
    return dict(sent[0]["headers"])[b"content-type"].decode().partition(";")[0]


def test_every_file_of_the_page_and_the_editor_has_its_proper_type():
    application = app.create_app(Jobs())
    own = Path(app.__file__).with_name("static")
    routes = [f"/static/{path.name}" for path in own.iterdir()] + ["/editor/index.js"]
    for route in routes:
        assert fetch_media_type(application, route) == EXPECTED[Path(route).suffix], route


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.mjs", "text/javascript"), ("A.JS", "text/javascript"), ("a.svg", "image/svg+xml")],
)
def test_files_that_a_later_editor_may_ship_have_theirs(monkeypatch, tmp_path, name, expected):
    (tmp_path / name).touch()
    monkeypatch.setattr(app, "find_editor_folder", lambda: tmp_path)
    assert fetch_media_type(app.create_app(Jobs()), f"/editor/{name}") == expected


def test_the_table_of_the_host_program_is_left_alone():
    fetch_media_type(app.create_app(Jobs()), "/static/main.js")
    assert mimetypes.guess_type("main.js")[0] == "text/plain"
