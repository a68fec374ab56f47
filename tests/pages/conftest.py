import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright

from tools import BUILD

PREFIX = "/some/folder/"  # As on GitHub Pages, the book is not at the server's root.
BROWSERS = ("chromium", "google-chrome", "chromium-browser", "msedge")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class UnderPrefix(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        inside = path.removeprefix(PREFIX) if path.startswith(PREFIX) else "no-such-file"
        return super().translate_path(f"/{inside}")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def site():
    if not (BUILD / "html/index.html").exists():
        pytest.exit("There is no book to test; run python run.py book first.", 1)
    handler = partial(UnderPrefix, directory=str(BUILD / "html"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{PREFIX}"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.exit("Install Chromium, or set CHROMIUM to the path of it or of Chrome.", 1)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, site):
    """Open a page. The test fails on any error, missing file or request to another host."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith(site), block)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda note: note.type == "error" and faults.append(note.text))
    page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))

    def go(address):
        page.goto(site + address)
        page.evaluate("window.MathJax?.startup?.promise")
        return page

    yield go
    page.close()
    assert not faults
