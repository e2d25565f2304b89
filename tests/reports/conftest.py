import pytest

import tolopt


@pytest.fixture
def opened(browser, tmp_path):
    def open_report(result):
        tolopt.save(result, tmp_path / "report.html")
        page, requests = browser.new_page(viewport={"width": 1000, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: requests.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        assert len(requests) == 1  # nothing else is fetched, and no picture is malformed
        assert page.evaluate("document.documentElement.scrollWidth") <= 1000
        return page

    return open_report
