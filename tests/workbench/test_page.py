"""The page in Chromium, used as a newcomer would."""

import re

import pytest

from tests.support.running import running

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

GAP = """# My own note
links:
  housing: {nominal: 50, placement: hole, process: {cost: {b: 0.9}}}   # bored
  bearing: {dim: 20 0/-0.12}
  spacer:  {placement: shaft, process: {cost: {b: 0.1}}}
chains:
  gap: {equation: housing - bearing - spacer, min: 0.1, max: 0.42}
"""
PASTE = """text => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def visit(browser):
    context, troubles = browser.new_context(viewport={"width": 1280, "height": 720}), []

    def opened(workbench):
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on(
            "request", lambda r: r.url.startswith((workbench.url, "blob:")) or troubles.append(r)
        )
        page.goto(workbench.url)
        page.wait_for_selector("#models button", state="attached")
        return page

    yield opened
    for page in context.pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    context.close()
    assert troubles == []


@pytest.fixture
def gap(visit, workbench):
    page = visit(workbench)
    page.evaluate(DROP, ["gap.yaml", GAP])
    shows(page, "Optimal: cost 8,")
    return page


def shows(page, words):
    expect(page.locator("#result[data-answer=final] #headline")).to_contain_text(words)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def downloaded(page, *clicks):
    with page.expect_download() as download:
        for selector in clicks:
            page.click(selector)
    return download.value.path().read_text("utf-8")


def test_from_a_pasted_table_to_a_report(visit, workbench):
    page = visit(workbench)
    rows = ["Part\tNominal\tTol\tDir", "Housing\t50\t0.1\t+", "Bearing\t49.7\t0.05\t-"]
    page.evaluate(PASTE, "\r\n".join(rows))
    expect(page.locator("#questions")).to_contain_text("could be ± that much or the whole width")
    press(page, "For the whole width")
    expect(page.locator("#questions")).to_contain_text("'Tol' as the whole width")
    page.get_by_label("Role of column C").select_option("±")
    expect(page.locator("#questions")).to_contain_text("'Tol' as ±")
    press(page, "Use this table")
    page.get_by_label("Limits of stack").fill("0.1 to 0.5")
    shows(page, "Pass")
    report = downloaded(page, "#reports summary", "[data-ending='.html']")
    assert "0.15 to 0.45" in report
    assert "Approved by" in report


def test_from_an_infeasible_problem_through_a_remedy(gap):
    gap.get_by_label("Size of bearing").fill("20 0/-0.4")
    shows(gap, "Cannot be made")
    press(gap, "Apply: widen gap")
    shows(gap, "Optimal")
    expect(gap.get_by_label("Limits of gap")).to_have_value("0.1 to 0.502")  # 0.4 and a step each
    assert downloaded(gap, "#download-problem") == GAP.replace("0.12", "0.4").replace(
        "0.42", "0.502"
    )
    press(gap, "Undo")
    shows(gap, "Cannot be made")


def test_from_a_list_of_steps_to_operation_sheets(visit, workbench):
    page = visit(workbench)
    press(page, "A new turned part")
    page.get_by_label("Diameter of new row").fill("20h9")
    expect(page.locator("#faults")).to_contain_text("this step has no length")
    page.get_by_label("Length of row 3").fill("15 ±0.2")
    expect(page.locator("#outline")).to_contain_text("Ø20h9")
    press(page, "Plan the route")
    shows(page, "Planned")
    page.get_by_role("tab", name="Operation sheets").click()
    expect(page.locator("#operations")).to_contain_text("20 0/-0.052")
    press(page, "Edit this route")
    shows(page, "Optimal")
    expect(page.locator(".cm-content")).to_contain_text("kind: route")


def test_a_fault_shows_at_its_cell_and_line_while_the_old_answer_is_marked(gap):
    (cell := gap.get_by_label("Size of bearing")).fill("20 -0.1/+0.1")
    expect(cell).to_have_attribute("aria-invalid", "true")
    expect(gap.locator("#verdict")).to_contain_text(
        re.compile(r"Out of date\s+Optimal: cost 8,"), use_inner_text=True
    )
    expect(gap.locator("[data-ending='.html']")).to_be_disabled()
    gap.get_by_role("tab", name="Text").click()
    expect(gap.locator(".has-fault")).to_contain_text("bearing: {dim: 20 -0.1/+0.1}")
    gap.locator(".has-fault").click()
    gap.keyboard.press("End")
    for key in ["ArrowLeft", *["Backspace"] * 9]:
        gap.keyboard.press(key)
    gap.keyboard.type("0/-0.22, dist")
    expect(gap.locator(".cm-tooltip-autocomplete")).to_contain_text("distribution")
    gap.keyboard.type("ribution: uniform")
    shows(gap, "Optimal: cost 16,")  # (√0.9 + √0.1)² / 0.1
    expect(cell).to_have_value("20 0/-0.22")


def test_an_old_answer_never_shows_as_current(gap):
    gap.evaluate("""() => {
      const seen = (window.seen = []), $ = (id) => document.getElementById(id);
      const now = () => [$("cell-chains-0-limits").value, $("headline").textContent];
      const note = () => $("stale").hidden && seen.push(now());
      new MutationObserver(note).observe($("result"), {subtree: true, attributes: true});
      addEventListener("input", note);
    }""")
    for most, pause in (("0.32", 0), ("0.62", 75), ("0.32", 90), ("0.62", 130), ("1.02", 0)):
        gap.get_by_label("Limits of gap").fill(f"0.1 to {most}")
        gap.wait_for_timeout(pause)
    shows(gap, "cost 2,")
    for limits, headline in gap.evaluate("seen"):
        cost = float(re.search(r"cost ([\d.]+)", headline)[1])
        assert cost == pytest.approx(1.6 / (float(limits[7:]) - 0.22), rel=0.06)


def test_what_if(gap):
    press(gap, "Pin")
    gap.get_by_role("slider", name="gap max").fill("0.62")
    shows(gap, "cost 4,")
    expect(gap.locator("#against")).to_have_text("Pinned: cost 8. Now -4 (-50 %).")
    expect(gap.locator("#comparison")).to_contain_text("50 +0.15/050 +0.3/0")
    gap.get_by_role("tab", name="Sweep").click()
    gap.locator("#sweep-path").select_option("chains.gap.max")
    gap.fill("#sweep-from", "0.12"), gap.fill("#sweep-to", "1.12")
    gap.keyboard.press("Enter")
    expect(gap.locator("#sweep-result .series circle")).to_have_count(9)
    expect(gap.locator("#sweep-result .cross")).to_have_count(2)
    press(gap, "Undo")
    expect(gap.locator("#sweep-status")).to_contain_text("Out of date")


def test_by_keyboard_alone(visit, workbench):
    page = visit(workbench)

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    def tab_to(selector):
        for _ in range(80):
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
            keys("Tab")
        raise AssertionError(f"{selector} is not reached")

    tab_to("#new-chain"), keys("Enter")
    shows(page, "cost 8,")
    tab_to("#cell-links-0-name"), keys("ArrowDown", "ArrowDown", "ArrowDown")
    page.keyboard.type("ring"), keys("Tab"), page.keyboard.type("2 ±0.05")
    tab_to("#cell-chains-0-equation"), keys("End")
    page.keyboard.type(" - ring")
    shows(page, "cost 16,")
    tab_to("[type=range]"), keys(*["ArrowLeft"] * 10)
    shows(page, "cost 8,")
    keys("Control+z")
    shows(page, "cost 16,")
    tab_to("#reports summary"), keys("Enter", "Tab")
    with page.expect_download() as download:
        keys("Enter")
    assert download.value.suggested_filename == "chain-answer.html"


def text_of(page):
    return downloaded(page, "#download-problem")


def test_rows_are_typed_and_pasted_as_in_a_spreadsheet(gap):
    gap.get_by_label("Name of new row in links").focus()
    gap.keyboard.type("washer\nnut\n")
    gap.evaluate(PASTE, "bolt\t8 ±0.1\r\npin\t4h8\r\n")
    gap.get_by_label("Size of washer").focus()
    gap.evaluate(PASTE, "1 ±0.1\n2 ±0.2\n")
    shows(gap, "cost 8,")
    sizes = {"washer": "1 ±0.1", "nut": "2 ±0.2", "bolt": "8 ±0.1", "pin": "4h8"}
    rows = "".join(f"  {name}: {{dim: {size}}}\n" for name, size in sizes.items())
    assert text_of(gap) == GAP.replace("chains:", f"{rows}chains:")


def test_a_half_typed_value_leaves_no_trace(gap):
    gap.get_by_label("Other keys of housing").press_sequentially("tolerance: 0.15", delay=10)
    expect(gap.get_by_label("Size of housing")).to_have_value("50 +0.15/0")
    gap.get_by_label("Other keys of housing").fill("")
    (size := gap.get_by_label("Size of bearing")).fill("2x")
    expect(size).to_have_attribute("aria-invalid", "true")
    size.press("Escape")
    expect(size).to_have_value("20 0/-0.12")
    assert text_of(gap) == GAP


def test_a_slider_stays_in_hand_when_its_limits_are_spelled_out(gap):
    gap.get_by_label("Limits of gap").fill("0.3 ±0.2")
    shows(gap, "Optimal")
    gap.get_by_role("slider", name="gap min").focus()
    for least in ("0.11", "0.12"):
        gap.keyboard.press("ArrowRight")
        expect(gap.get_by_label("Limits of gap")).to_have_value(f"{least} to 0.5")


def test_a_guess_at_a_table_with_no_header_can_be_corrected(visit, workbench):
    page = visit(workbench)
    page.evaluate(PASTE, "Date\t12.03.2024\n\nbore\t50\t0.2\t+\nshaft\t49\t0.1\t-\n")
    expect(page.get_by_label("Role of column B")).to_have_value("Nominal")
    page.get_by_label("Role of column C").select_option("Width")
    press(page, "Use this table")
    expect(page.locator("#answer")).to_contain_text("0.85 to 1.15")


def test_a_tables_warning_stays_in_view(visit, workbench):
    page = visit(workbench)
    page.evaluate(PASTE, "Name\tDim\tDirection\tWear\nA\t5 ±0.1\t+\t0.07\nB\t4 ±0.1\t-\t0.02\n")
    press(page, "Use this table")
    expect(page.locator("#note")).to_contain_text("Wear")


def test_a_users_text_stays_text(visit, workbench):
    page, name = visit(workbench), "<img src=x onerror=alert(1)>"
    page.evaluate(PASTE, f"Name\tDim\tDirection\n{name}\t5 ±0.1\t+\n")
    expect(page.locator("#preview")).to_contain_text(name)
    press(page, "Use this table")
    page.get_by_label("Title").fill(name)
    page.get_by_label("Limits of stack").fill("4.95 to 5.05")
    shows(page, "Fail")
    press(page, "Find what cures it")
    expect(page.locator("#answer")).to_contain_text(f"hold {name} to 0.1")
    page.get_by_label("Equation of stack").fill(f"`{name}2`")
    expect(page.locator("#faults")).to_contain_text(name)
    assert page.locator("img[src=x]").count() == 0


def test_no_edit_is_lost_and_saving_asks_first(visit, tmp_path):
    (path := tmp_path / "own.yaml").write_text(GAP, "utf-8")
    with running(path) as own:
        page = visit(own)
        page.get_by_label("Limits of gap").fill("0.1 to 0.62")
        page.reload()
        shows(page, "cost 4,")

        own.stop()
        page.get_by_label("Cost of spacer").fill("0.9")
        expect(page.locator("#offline")).to_be_visible()
        expect(page.locator("#stale")).to_be_visible()
        page.get_by_label("Name of housing").press("Control+a")
        page.keyboard.press("Control+Delete")
        expect(page.locator("#cell-links-0-name")).to_have_value("bearing")
        page.keyboard.press("Control+z")
        expect(page.get_by_label("Cost of spacer")).to_have_value("0.9")
        own.start(own.port)
        shows(page, "cost 9,")

        page.keyboard.press("Control+s")
        expect(page.locator("#saved")).to_have_text("saved")
        mine = GAP.replace("0.42", "0.62").replace("b: 0.1", "b: 0.9")
        assert path.read_text("utf-8") == mine

        path.write_text(GAP, "utf-8")
        page.get_by_label("Title").fill("Mine")
        press(page, "Save")
        expect(page.locator("#changed")).to_be_visible()
        assert path.read_text("utf-8") == GAP
        press(page, "Load it from disk")
        shows(page, "cost 8,")
        press(page, "Undo"), press(page, "Save")
        press(page, "Cancel")  # the older text is still asked about
        page.close()

        page = visit(own)
        press(page, "Unsaved, from")
        press(page, "Save")
        press(page, "Write over it")
        expect(page.locator("#saved")).to_have_text("saved")
        assert path.read_text("utf-8") == mine + "title: Mine\n"

        press(page, "Open…"), press(page, "Stepped shaft")
        shows(page, "Optimal")
        expect(page.locator("#save")).to_be_hidden()  # a model is never saved over the file
