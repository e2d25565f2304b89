import pytest

from tests.support.running import running


@pytest.fixture(scope="session")
def workbench():
    with running() as own:
        yield own
