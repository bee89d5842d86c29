"""The site, as files and in a real browser. These tests share one build, so they run in one process."""

import os
import re
import shutil
from html import unescape
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from simlib import census, sequential, taxometric
from simlib._base.style import STYLE
from simlib.compendium import figures, guides, reports
from simlib.compendium.paper import write_site

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]

# Whatever sticks out of the article, or is cut off inside it, must lie in a box that scrolls and shows it.
CUT_WITH_NO_CUE = """() => {
    const edge = document.querySelector("article").getBoundingClientRect().right + 1;
    const sticksOut = (part) => !part.matches("div") && part.getBoundingClientRect().right > edge;
    const clips = (part) => getComputedStyle(part).overflowX != "visible";
    const hides = (part) => part.scrollWidth > part.clientWidth + 1 && clips(part);
    const parts = [...document.querySelectorAll("article :is(div, pre, table, math, img, code)")];
    const cut = parts.filter((part) => (sticksOut(part) || hides(part)) && part.checkVisibility());
    return cut.filter((part) => !part.closest("[data-more-right]"));
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site")).parent


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium and not os.environ.get("SIMLIB_NEEDS_BROWSER"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A page with no network, on which any failed request or error in a script fails the test."""
    context = browser.new_context(offline=True)
    page = context.new_page()
    faults = []
    page.on("pageerror", faults.append)
    page.on("requestfailed", lambda request: "ABORTED" in request.failure or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


def test_every_link_leads_somewhere_and_nothing_is_fetched(site):
    pages = {path.resolve(): path.read_text() for path in site.rglob("*.html") if "_static" not in path.parts}
    anchors = {path: set(re.findall(r'\bid="([^"]*)"', text)) for path, text in pages.items()}
    for path, text in pages.items():
        for tag, address in set(re.findall(r'<(\w+)[^<>]* (?:href|src|srcset)="([^"]*)"', text)):
            link = urlsplit(unescape(address))
            if link.scheme:
                assert tag == "a", (path, address)
                continue
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            assert target.exists(), (path, address)
            assert not link.fragment or link.fragment in anchors[target], (path, address)
    for name in reports():
        for section in set(
            re.findall(rf'\["{name}",[^\]]*,"([a-z][a-z0-9-]*)"\]', (site / "claims-data.js").read_text())
        ):
            assert section in anchors[site / f"{name}.html"]


def test_every_public_name_has_a_page(site):
    for package in (census, sequential, taxometric):
        for name in package.__all__:
            assert "Examples" in (site / f"reference/{package.__name__}.{name}.html").read_text()


@pytest.mark.parametrize("name", reports() + guides())
def test_a_notebook_is_offered_with_the_named_data_of_each_figure(name, site, root):
    text = (site / f"{name}.html").read_text()
    notebook = root / f"notebooks/{name}.ipynb"
    assert f'notebooks/{name}.ipynb"' in text
    assert (site / f"notebooks/{name}.ipynb").read_bytes() == notebook.read_bytes()

    outputs = [output for cell in nbformat.read(notebook, 4).cells for output in cell.get("outputs", ())]
    files = re.findall(r'(data/[\w/]+/figure_\w+\.csv)"', text)
    assert len(files) == sum("image/png" in output.get("data", {}) for output in outputs) > 0
    for file in files:
        assert pd.read_csv(site / file)[["series", "x_label", "y_label"]].notna().all(axis=None), file


@pytest.mark.parametrize("width, scheme", [(390, "dark"), (1280, "light")])
def test_nothing_is_cut_off_without_a_cue(width, scheme, site, page):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    for name in [
        "index",
        "claims",
        "manual/validation",
        "reference/simlib.census.tabulate",
        *reports(),
        *guides(),
    ]:
        page.goto((site / f"{name}.html").as_uri())
        page.wait_for_function(f"({CUT_WITH_NO_CUE})().length === 0")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.evaluate("document.documentElement.dataset.theme") == scheme


@pytest.mark.parametrize("name", reports())
def test_a_paper_has_a_slider_and_sharp_figures_and_prints_whole(name, site, page):
    page.goto((site / f"{name}.html").as_uri())
    assert page.locator("math").count() and not re.search(r"<m[io]>\\", page.content())
    assert page.locator('details.code a[href^="source/"]').count()
    image = page.locator("figure:has(.slider) img")
    assert image.evaluate("image => image.naturalWidth / image.width") >= 2
    before = image.screenshot()
    page.locator(".slider input").fill("0")
    page.wait_for_function("image => image.complete && image.naturalWidth > 0", arg=image.element_handle())
    assert image.screenshot() != before

    page.set_viewport_size({"width": 390, "height": 800})
    page.locator(".slider input").fill("1")
    is_shown = "image => image.currentSrc.endsWith('narrow/1.png') && image.naturalWidth > 0"
    page.wait_for_function(is_shown, arg=image.element_handle())

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})  # about the width of a sheet's text
    widest = "parts => Math.max(...parts.map(part => part.getBoundingClientRect().right))"
    assert page.locator("article :is(table, math, img)").evaluate_all(widest) <= 700
    # A PDF keeps the address of each link that it shows as plain bytes, so a link can mark the end.
    marker = '<p><a href="https://example.invalid/end">The end</a></p>'
    page.locator("article").evaluate("(part, marker) => part.insertAdjacentHTML('beforeend', marker)", marker)
    for paper in ("A4", "Letter"):
        assert b"example.invalid/end" in page.pdf(format=paper)


@pytest.mark.parametrize("name", ["index", *reports(), *guides()])
def test_the_text_of_every_figure_is_legible_and_sharp_on_a_phone(name, site, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((site / f"{name}.html").as_uri())
    scales = page.locator("article img").evaluate_all("all => all.map(it => it.width / it.naturalWidth)")
    pixels_in_a_point = figures.DENSITY * figures.SCREEN_DPI / 72
    assert min(scales) * STYLE["legend.fontsize"] * pixels_in_a_point > 10 and max(scales) <= 0.5


def test_the_claims_page_keeps_its_filters_in_the_address(site, page):
    def column(number):
        return page.locator(f"#ledger td:nth-child({number})").all_inner_texts()

    page.goto((site / "claims.html").as_uri())
    for number in (".5839", "0.5839", ".7089"):
        page.fill("[name=words]", number)
        assert ".5839" in column(4)

    page.fill("[name=words]", "")
    page.select_option("[name=report]", "sequential")
    page.select_option("[name=source]", "Table I")
    page.select_option("[name=verdict]", "explained")
    assert page.url.endswith("?report=sequential&source=Table+I&verdict=explained")
    rows = column(3)
    assert rows and set(column(2)) == {"Table I"}

    page.locator("#ledger a").first.click()
    assert page.url.endswith("sequential.html#the-runs-that-ran-out-of-time")
    page.go_back()
    assert column(3) == rows and page.input_value("[name=source]") == "Table I"


def test_back_keeps_the_rows_that_were_asked_for(site, page):
    page.goto((site / "claims.html").as_uri())
    page.click("#more")
    page.locator("#ledger a").last.click()
    page.go_back()
    assert page.locator("#ledger tbody tr").count() == 800


@pytest.mark.parametrize("name", ["census", "guides/recoding"])
def test_a_notebook_can_be_saved_from_a_site_on_disk(name, site, page, root):
    page.goto((site / f"{name}.html").as_uri())
    with page.expect_download() as started:
        page.get_by_text("Download this notebook").click()
    original = root / f"notebooks/{name}.ipynb"
    assert started.value.suggested_filename == original.name
    assert started.value.path().read_bytes() == original.read_bytes()
