import io
import json
import re
from functools import cache
from urllib.parse import unquote, urldefrag

import pytest
from axe_playwright_python.sync_playwright import Axe
from matplotlib.image import imread
from playwright.sync_api import expect

import invcal
from tools import BOOK, BUILD, ROOT
from tools.numbering import equation_numbers

PAGES = sorted(path.stem for path in BOOK.glob("*.md"))
EXPLORERS = [name for name in PAGES if "explorer(" in (BOOK / f"{name}.md").read_text("utf-8")]
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
# Whatever sticks out of the screen, unless it is inside a box that scrolls and can reach it.
CUT_OFF = """article => [...article.querySelectorAll("td, th, pre, p, img, mjx-math, textarea")]
    .filter(item => {
        const box = item.getBoundingClientRect();
        if (!box.width) return false;
        for (let outer = item.parentElement; outer; outer = outer.parentElement) {
            const around = outer.getBoundingClientRect(), style = getComputedStyle(outer).overflowX;
            if (box.left < around.left - 3 && style != "visible") return true;
            if (["auto", "scroll"].includes(style)) return around.right > innerWidth + 1;
            if (style != "visible" && box.right > around.right + 3) return true;
        }
        return box.left < -1 || box.right > innerWidth + 1;
    }).map(item => item.outerHTML.slice(0, 120))"""
STILL = "* { transition: none !important; animation: none !important }"


@cache
def anchors(file):
    return set(re.findall(r' id="([^"]+)"', (BUILD / "html" / file).read_text("utf-8")))


def serious_findings(page):
    options = {"resultTypes": ["violations"], "preload": False}  # It misplaces CSS imports.
    found = Axe().run(page, context="article.bd-article", options=options).response["violations"]
    return [
        (finding["id"], node["html"][:120], node["failureSummary"])
        for finding in found
        if finding["impact"] in ("serious", "critical")
        for node in finding["nodes"][:2]
    ]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_accessible_and_fits_a_phone(visit, site, name):
    page = visit(f"{name}.html")
    for link in set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if link.startswith("http://127.0.0.1"):
            address, anchor = urldefrag(link)
            file = unquote(address.removeprefix(site))
            assert address.startswith(site) and (BUILD / "html" / file).is_file(), link
            assert not anchor or unquote(anchor) in anchors(file), link

    article = page.locator("article.bd-article")
    assert article.locator(".math").count() == article.locator(".math mjx-container").count()
    assert article.locator("mjx-merror, .stderr, .traceback").count() == 0
    assert not re.search(r" at 0x[0-9a-f]+>|np\.float64|\$\\", article.inner_text())
    pictures = article.locator("img")
    assert all(len(alt.split()) > 4 for alt in pictures.evaluate_all("all => all.map(i => i.alt)"))
    assert pictures.count() == article.locator(".figure-caption").count()

    page.add_style_tag(content=STILL)
    article.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    assert serious_findings(page) == []
    page.set_viewport_size({"width": 375, "height": 700})
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.wait_for_timeout(400)  # The theme waits for resizing to stop.
    assert page.evaluate(OVERFLOW) <= 0
    assert article.evaluate(CUT_OFF) == []
    assert serious_findings(page) == []


def test_a_table_that_cannot_be_scrolled_is_noticed(visit):
    page = visit("command-line.html")
    page.set_viewport_size({"width": 375, "height": 700})
    page.add_style_tag(content=".bd-article div { overflow: hidden } td { min-width: 300px }")
    assert page.locator("article.bd-article").evaluate(CUT_OFF)


def test_figures_turn_dark_with_the_theme(visit):
    page = visit("reading-a-curve.html")
    for scheme, is_light in (("light", True), ("dark", False)):
        page.emulate_media(color_scheme=scheme)
        expect(page.locator("html")).to_have_attribute("data-theme", scheme)
        for picture in page.locator("article img").all():
            assert (imread(io.BytesIO(picture.screenshot()))[..., :3].mean() > 0.5) == is_light


def test_a_readers_notebook_has_the_pages_equation_numbers(visit):
    for name in ("reading-a-curve", "elisa", "logistic-curves"):
        equations = visit(f"{name}.html").locator("div.math[id]").all()
        assert equations
        for equation in equations:
            label = equation.get_attribute("id").removeprefix("equation-")
            assert f"({equation_numbers()[label]})" in equation.locator(".eqno").text_content()


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ("api.html#invcal.Curve.invert", "api-curves.html#invcal.Curve.invert"),
        ("api.html#mixtures", "api-bioassays.html#mixtures"),
        ("api.html#module-invcal.plot", "api-plots.html#module-invcal.plot"),
        ("zinc.html#pooling-the-variance", "replicates.html#pooling-the-variance"),
        ("zinc.html#fig-zinc-split", "replicates.html#fig-zinc-split"),
        ("elisa.html#reproducing-the-paper", "elisa.html#the-result"),
    ],
)
def test_an_old_link_still_arrives(visit, site, then, now):
    page = visit("index.html")
    page.goto(site + then, wait_until="commit")
    page.wait_for_url(site + now)
    expect(page.locator(f'[id="{urldefrag(now).fragment}"]')).to_be_in_viewport()


def leads_somewhere(file, anchor):
    text = (BUILD / "html" / file).read_text("utf-8")
    script = re.search(r'id="moved-anchors"[^>]*>(.*?)</script>', text)
    moved = json.loads(script[1]) if script else {}
    if anchor not in anchors(file) and anchor in moved:
        file, anchor = urldefrag(moved[anchor])
    return anchor in anchors(file)


def test_every_released_section_equation_and_figure_is_there_or_forwarded(site):
    released = json.loads((ROOT / "tests/released/samples/anchors-0.3.0.json").read_text("utf-8"))
    links = [(f"{page}.html", anchor) for page, own in released.items() for anchor in own.split()]
    assert [link for link in links if not leads_somewhere(*link)] == []
    assert not leads_somewhere("zinc.html", "no-such-section")


def test_every_public_name_has_its_entry():
    entries = set().union(*(anchors(f"{name}.html") for name in PAGES if name.startswith("api-")))
    assert {f"invcal.{name}" for name in invcal.__all__} <= entries


def test_the_ledger_is_folded_and_can_be_filtered(visit):
    page, ledger = visit("ledger.html"), invcal.papers.ledger()
    assert page.locator("#every-cell").bounding_box()["height"] < 4000
    rows = page.locator("#every-cell tbody tr:visible")
    assert rows.count() == 0
    page.get_by_label("Verdict").select_option("differs")
    assert rows.count() == (ledger.verdict == "differs").sum()
    page.get_by_label("Words").fill("irwin")
    assert rows.count() == len(ledger.query("verdict == 'differs' and paper == 'irwin'"))


def test_maths_is_typeset(visit):
    assert visit("zinc.html").locator("div.math mjx-mfrac").first.is_visible()


def test_search_finds_fieller(visit):
    page = visit("search.html?q=Fieller")
    expect(page.locator("#search-results a[href^='vitamin-e.html']").first).to_be_visible()


def test_the_menu_opens_on_a_phone(visit):
    page = visit("index.html")
    page.set_viewport_size({"width": 375, "height": 700})
    link = page.locator(".bd-docs-nav a[href='elisa.html']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").first.click()
    link.scroll_into_view_if_needed()
    expect(link).to_be_in_viewport()


def test_the_hundred_intervals_arrive_one_at_a_time(visit):
    page = visit("reading-a-curve.html")
    page.clock.install()
    explorer = page.locator(".explorer", has=page.get_by_role("button", name="Play"))
    slider, button = explorer.locator("input").element_handle(), explorer.locator("button")
    slider.press("End")
    button.click()
    page.clock.run_for(3000)
    assert 0 < int(slider.input_value()) < 99
    page.clock.run_for(12000)
    assert slider.input_value() == "99"
    expect(button).to_have_text("Play")


def test_the_decimal_points_of_a_column_are_aligned(visit):
    point = """cell => {
        const text = cell.querySelector("p").firstChild, range = new Range();
        range.setStart(text, 0);
        range.setEnd(text, text.data.split(".")[0].length);
        return [text.data.split(".")[1].length, range.getBoundingClientRect().right];
    }"""
    printed = visit("chemcal.html").locator("table.table").first.locator("td:nth-child(2)")
    decimals, places = zip(*(cell.evaluate(point) for cell in printed.all()), strict=True)
    assert len(set(decimals)) > 1
    assert max(places) - min(places) < 1


@pytest.mark.parametrize("name", EXPLORERS)
def test_the_keyboard_moves_a_slider_and_its_figure(visit, name):
    page = visit(f"{name}.html")
    for explorer in page.locator(".explorer").all():
        seen = set()
        for key in ("Home", "ArrowRight", "End"):
            explorer.locator("input").press(key)
            picture = explorer.locator(".explorer-picture").screenshot()
            seen |= {picture, explorer.locator(".explorer-value").inner_text()}
        assert len(seen) == 6
        page.emulate_media(color_scheme="dark")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        expect(explorer.locator("img")).to_have_css("padding", "0px")
        assert (
            explorer.locator("img").bounding_box()
            == explorer.locator(".explorer-frame").bounding_box()
        )
        page.emulate_media(media="print")
        expect(explorer.locator("input")).to_be_hidden()
        expect(explorer.locator("img")).to_be_visible()
        page.emulate_media(media="screen")


def test_a_solution_is_folded_until_asked_for(visit):
    solution = visit("replicates.html").locator(".tag_solution").first
    expect(solution.locator(".cell_output")).to_be_hidden()
    solution.get_by_text("Show the solution").click()
    expect(solution.locator(".cell_output")).to_be_visible()
