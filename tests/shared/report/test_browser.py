"""The page, driven in headless Chromium with no network."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shared.network import Network
from shared.report import Analysis, Report
from shared.report.content import Content, Inputs
from shared.report.page import fill_page
from tests.shared.report.toys import AWKWARD, PLACES, SCRIPT, Given, mixed_network

PAINTED = """() => { const c = document.querySelector("canvas");
  return c.getContext("2d").getImageData(0, 0, c.width, c.height).data.some(Boolean); }"""


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs chromium on the PATH")
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--disable-quic"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=flags)
        yield browser.new_page(viewport={"width": 1200, "height": 1000}, offline=True)
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    errors = []
    tab.on("pageerror", lambda error: errors.append(error))

    def show(networks, regions, places=None, tables=None, framed=False):
        fit = Given(regions).fit()
        fit.networks = lambda: networks
        analysis = Analysis(fit, "A toy", "Methods.", [SCRIPT], tables=tables or {})
        content = Content(analysis, Inputs(regions_table=places))
        content.panels = []
        page = fill_page(content, [], {}, [SCRIPT])
        assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
        Report(Report(page)._repr_html_() if framed else page).save_as_html(tmp_path / "page.html")
        tab.goto((tmp_path / "page.html").as_uri())
        return tab

    yield show
    assert not errors


def rows(page):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator("#edges tbody tr").evaluate_all(cells)


def pairs(page):
    return [source + target for source, target, *_ in rows(page)]


def centre(page, region):
    node = page.locator(".regions circle").nth(region)
    node.scroll_into_view_if_needed()
    box = node.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def test_the_pointer_names_edges_and_isolates_regions(show):
    page = show([mixed_network()], "ABC", PLACES)
    assert pairs(page) == ["BC", "AC", "AB"]
    assert page.evaluate(PAINTED)
    b, c = centre(page, 1), centre(page, 2)
    page.mouse.move(*(b + c) / 2)
    tip = page.locator(".tip div").all_text_contents()
    assert tip[:4] == ["B \u2192 C", "standardized: -0.8", "supported: no", "weight: 2"]
    assert page.locator("#edges tr.lit td").first.text_content() == "B"
    page.mouse.move(*b)
    assert page.locator(".tip div").all_text_contents() == ["B", "2 edges, 2 shown"]
    page.mouse.click(*b)
    assert pairs(page) == ["BC", "AB"]
    page.mouse.click(*b)
    assert len(pairs(page)) == 3
    page.locator("#edges td", has_text="A").first.click()
    assert pairs(page) == ["AC", "AB"]
    page.locator("#edges tbody tr").last.hover()
    assert page.locator(".highlight").get_attribute("d").startswith("M")


def test_the_keyboard_reaches_everything(show):
    other = replace(mixed_network(), name="other", present=np.eye(3, k=1), marked=None)
    page = show([mixed_network(), other], "ABC")
    page.get_by_label("Threshold").press("ArrowRight")
    assert pairs(page) == ["BC", "AC"]
    assert "2 of 3 edges" in page.locator(".status").text_content()
    page.keyboard.press("Home")
    for key in ("Tab", "Space"):
        page.keyboard.press(key)
    assert pairs(page) == ["AB"]  # the supported one
    for key in ("Space", "Tab", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert page.locator(".tip div").first.text_content() == "C"
    page.keyboard.press("Enter")
    assert pairs(page) == ["BC", "AC"]
    page.keyboard.press("Escape")
    assert len(pairs(page)) == 3
    page.locator("[name=network]").press("ArrowDown")
    assert pairs(page) == ["BC", "AB"]


def test_names_stay_text_and_tables_sort_and_filter(show):
    weights = np.arange(-20.0, 29).reshape(7, 7)
    odd = np.where(weights > 0, np.inf, np.nan)
    table = pd.DataFrame({"name": AWKWARD * 3, "value": np.arange(21.0)[::-1]})
    page = show([Network(SCRIPT, weights, True, {SCRIPT: odd})], AWKWARD, tables={"own": table})
    page.mouse.move(*centre(page, 0))
    assert page.locator(".tip div").first.text_content() == SCRIPT
    assert {row[0] for row in rows(page)} == set(AWKWARD)
    assert (page.title(), page.locator("img").count()) == ("A toy", 0)
    assert page.locator("#warnings li").text_content() == SCRIPT
    expected = sorted(weights[~np.eye(7, dtype=bool) & (weights != 0)])
    for order in (expected, expected[::-1]):
        page.locator("#edges th button").nth(2).click()
        assert [float(row[2]) for row in rows(page)] == order
    page.locator("#edges input").fill("sept2")
    assert len(rows(page)) == 11  # six edges into SEPT2 and five out of it

    page.get_by_text("21 rows").click()
    page.locator("#table-own input").fill("sept2")
    page.locator("#table-own th button").last.click()
    assert page.locator("#table-own td.number:visible").all_text_contents() == ["4", "11", "18"]


def test_the_page_stays_small_at_400_regions(show):
    weights = np.random.default_rng(0).normal(size=(400, 400))
    page = show([Network("dense", weights, True)], [f"r{i}" for i in range(400)])
    assert "strongest 20,000 of 159,600" in page.locator(".status").text_content()
    page.get_by_label("Threshold").press("Home")
    assert "20,000 of 20,000" in page.locator(".status").text_content()
    assert page.locator("*").count() < 2000  # no element per edge, however many are drawn
    page.locator(".more").click()
    assert len(rows(page)) == 600


def test_the_view_works_in_a_notebook(show):
    frame = show([mixed_network()], "ABC", framed=True).frame_locator("iframe")
    frame.get_by_role("link", name="Explore").click()
    frame.locator("[name=region]").select_option(label="A")
    assert pairs(frame) == ["AC", "AB"]
