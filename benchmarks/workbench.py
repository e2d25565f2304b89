"""From a keystroke to the new answer on the screen, in Chromium, against the library's time."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import tolopt
from benchmarks.timing import Row, timed
from tests.support.chromium import CHROMIUM, QUIET
from tests.support.running import running
from tolopt.readers.documents import read_document
from tolopt.readers.models import list_model_files

_GAP, _ALLOWED, _RUNS = 0.005, 0.3, 5
# Each answer's gap in %, and the seconds from the last key to the frame after it was drawn.
_STOPWATCH = """() => {
  const $ = (id) => document.getElementById(id);
  let pressed;
  addEventListener("keydown", (event) => ([pressed, window.answers] = [event.timeStamp, []]), true);
  new MutationObserver(() => {
    const gap = Number(/gap ([\\d.]+) %/.exec($("headline").textContent)?.[1] ?? Infinity);
    const note = () => window.answers?.push([gap, (performance.now() - pressed) / 1000]);
    requestAnimationFrame(() => setTimeout(note));
  }).observe($("answer"), { childList: true });
}"""


def workbench() -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    solved = {
        name: path
        for name, path in list_model_files().items()
        if "steps" not in read_document(path).data
    }
    with running() as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        page.goto(server.url)
        page.evaluate(_STOPWATCH)
        for count, (name, path) in enumerate(solved.items()):
            if count:
                page.click("#open")
            page.get_by_text(read_document(path).data["title"], exact=True).click()
            solve = partial(tolopt.solve, tolopt.load(path), gap=_GAP)
            runs = [(_after_a_key(page), timed(solve, runs=1)[0][0]) for _ in range(_RUNS)]
            close, library = map(statistics.median, zip(*runs, strict=True))
            yield Row(
                f"Workbench, {name}",
                close,
                f"The library, plus {_ALLOWED} s",
                library + _ALLOWED,
                1,
            )


def _after_a_key(page: Any) -> float:
    """To the first answer within the gap. Nothing is cached between solves."""
    page.wait_for_selector("#result[data-answer=final]")
    if page.is_visible("#grids"):
        page.get_by_label("Title").press("x")
    else:
        page.locator(".cm-line").first.click()
        page.keyboard.press("End")
        page.keyboard.press("x")
    page.wait_for_selector("#result[data-answer=final]")
    page.wait_for_timeout(300)
    answers = page.evaluate("answers")
    return next(seconds for gap, seconds in answers if gap <= 100 * _GAP)
