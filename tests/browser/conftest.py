import pytest

from tests.browser.harness import chromium, serve, visit


@pytest.fixture(scope="session")
def server():
    with serve() as started:
        yield started


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def app(browser, server):
    """A new visitor to the dashboard. The test fails if anything crashed or reached for the internet."""
    with visit(browser, server) as visitor:
        yield visitor
        visitor.assert_no_errors()


def pytest_itemcollected(item):
    if "browser" in item.fixturenames:
        item.add_marker(pytest.mark.browser)
