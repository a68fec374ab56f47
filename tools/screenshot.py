"""Photograph the page, with a simulated plate on it: ``python -m tools.screenshot``."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import sync_playwright

from . import ROOT


@contextmanager
def served(*words: str, **settings: Any) -> Iterator[str]:
    """Run ``invcal app``, and give its address. ``settings`` are for the process."""
    command = [sys.executable, "-m", "invcal", "app", "--no-browser", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **settings) as server:
        try:
            found = (re.search(r"http://\S+", line) for line in server.stderr or ())
            yield next(filter(None, found))[0]
        finally:
            server.terminate()


def main() -> None:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with served() as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1440, "height": 1000})
        page.set_default_timeout(120_000)
        page.goto(address)
        page.get_by_role("button", name="an ELISA plate").click()
        page.get_by_title("Leave out cell D12").click()
        page.get_by_text("left out", exact=True).wait_for()
        page.get_by_title("0.210", exact=True).click()
        page.get_by_title("0.227", exact=True).click(modifiers=["Shift"])
        page.locator(".invcal").screenshot(path=ROOT / "book/_static/app.png")


if __name__ == "__main__":
    main()
