import pytest
from playwright.sync_api import expect, sync_playwright

from tests.deploy.tools import need

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = need("chromium", "chromium-browser", "google-chrome", install="apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A page that must raise no error and ask nothing of any other place."""
    page = browser.new_page(viewport={"width": 1280, "height": 1000}, timezone_id="Asia/Tokyo")
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [error for error in errors if "net::ERR_CONNECTION" not in error] == []
    assert all(url.startswith(requests[0]) for url in requests)
