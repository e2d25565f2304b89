import pytest

from tests.workbench.running import running


@pytest.fixture(scope="session")
def workbench():
    with running() as own:
        yield own
