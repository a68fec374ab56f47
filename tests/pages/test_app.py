"""The page in Chromium, served from the built wheel in a folder outside the checkout."""

import json
import os
import shlex
import subprocess
import sys
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.commands import invcal_command
from tools import ROOT
from tools.screenshot import served


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    settings = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder / "site")}}
    where = [sys.executable, "-c", "import invcal; print(invcal.__file__)"]
    assert subprocess.check_output(where, text=True, **settings).startswith(str(folder))
    with served(**settings) as found:
        yield found


@pytest.fixture
def page(browser, address, tmp_path, monkeypatch):
    """The test fails on any error, or any request to another host."""
    monkeypatch.chdir(tmp_path)
    page, faults = browser.new_page(viewport={"width": 1440, "height": 1000}), []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith(address.partition("?")[0]), block)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda note: note.type == "error" and faults.append(note.text))
    page.set_default_timeout(120_000)
    page.goto(address)
    yield page
    page.close()
    assert not faults


def settle(page):
    page.wait_for_selector(".invcal:not([aria-busy=true]) .sheet")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settle(page)


def drag(page, first, last):
    for name, then in ((first, page.mouse.down), (last, page.mouse.up)):
        row = page.locator(".sheet tbody tr").nth(int(name[1:]) - 1)
        row.locator("td").nth(ord(name[0]) - ord("A")).hover()
        then()


def assert_report_and_command_agree(page):
    """Give the estimates, which the page, its report and its command must all have."""
    shown = page.locator("td.estimate").all_text_contents()
    with page.expect_download() as download:
        press(page, "Download report")
    report = Path(download.value.path()).read_text("utf-8")
    assert shown and all(f">{text}<" in report for text in shown)
    words = shlex.split(page.locator(".command").text_content())
    again = json.loads(invcal_command(*words[1:], "--format", "json").out)["results"]
    for text, row in zip(shown, again, strict=True):
        assert f"{row['estimate']:.{len(text.partition('.')[2])}f}" == text
    return list(map(float, shown))


def test_a_plate_goes_from_upload_to_report(page):
    invcal_command("example")
    page.locator("input[type=file]").set_input_files("plate-simulated.txt")
    page.get_by_role("heading", name="Which readings are standards?").wait_for()
    drag(page, "B6", "D13")
    press(page, "Standards…")
    page.keyboard.type("0 5 12.5 30 75 150 300 600\n")
    settle(page)
    drag(page, "E6", "G13")
    press(page, "Sample…")
    page.keyboard.type("Serum")
    page.get_by_label("Replicates").select_option("rows")
    press(page, "Apply")
    page.get_by_title("Leave out cell D12").click()
    settle(page)
    assert page.get_by_title("2.859").text_content() == "2.859left out"
    assert len(assert_report_and_command_agree(page)) == 8
    violations = Axe().run(page, ".invcal").response["violations"]
    assert not [each["id"] for each in violations]


def test_a_chemists_table_goes_from_upload_to_report_by_the_keyboard(page):
    name = "<img src=x onerror=alert(1)>"
    rows = [
        "Vial,Made up to,Integral",
        "a,1,10.1",
        "b,2,19.9",
        "c,5,50.2",
        "d,10,99.8",
        f"{name},,30",
    ]
    Path("run 7.csv").write_text("\n".join(rows))  # Made up.
    page.locator("input[type=file]").set_input_files("run 7.csv")
    page.get_by_role("heading", name="Where are the readings?").wait_for()
    page.locator(".sheet td").first.focus()
    for key in ["ArrowRight"] * 2 + ["Shift+ArrowDown"] * 5 + ["Shift+Tab"] * 10 + ["Enter"]:
        page.keyboard.press(key)
    page.get_by_role("heading", name="Which readings are standards?").wait_for()
    for cells, tabs in (("A2:A", 2), ("B2:B", 3)):
        page.get_by_label("Selected").fill(cells)
        for key in ["Tab"] * tabs + ["Enter"]:
            page.keyboard.press(key)
        settle(page)
    assert assert_report_and_command_agree(page) == [pytest.approx(3.0, abs=0.01)]
    assert page.locator(".results td").first.text_content() == name


def test_the_page_is_on_the_loopback_address_and_needs_its_token(address):
    bare, _, token = address.partition("?token=")
    assert bare.startswith("http://127.0.0.1:") and len(token) >= 32
    try:
        reached = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(bare).url
    except urllib.error.HTTPError as error:
        reached = error.url if error.code != 403 else "/login"
    assert "/login" in reached
