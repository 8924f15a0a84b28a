import pytest


@pytest.fixture(scope="module")
def browser():
    from tests.explorer.browser import CHROMIUM, FLAGS, playwright

    if not CHROMIUM:
        pytest.skip("the page tests need chromium on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, base_url):
    from tests.explorer.browser import open_page

    with open_page(browser, base_url) as tab:
        yield tab
