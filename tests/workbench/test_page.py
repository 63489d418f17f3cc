"""The real page, in Chromium."""

import re
import shutil
from pathlib import Path

import pytest

from gtfs_sync.workbench import fields
from tests.support.workbench import MARKUP, Tab, run_command, write_town

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

QUIET = """--disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""
PATIENCE = 300_000  # milliseconds: the first run compiles


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def elsewhere():
    """The addresses on other sites that a page asks for. None of them leaves the browser."""
    return []


@pytest.fixture
def visit(browser, served, elsewhere):
    """Open the page. The test fails on a script's error, or on a request to another site."""
    context, errors = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(PATIENCE)
    address = Tab(served[1]).address

    def intercept(route):
        elsewhere.append(route.request.url)
        route.abort()

    context.route(re.compile(f"^(?!{re.escape(address)}|blob:)"), intercept)

    def open_page(tab=None):
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.goto(address + (f"#study={tab.option['study']}" if tab else ""))
        page.wait_for_selector(".timetable" if tab else "#start")
        return page

    yield open_page
    context.close()
    assert errors == [] and elsewhere == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_change(page, text):
    page.fill("#change-text", text)
    page.press("#change-text", "Enter")


def assert_changes(page, *texts):
    expect(page.locator("#changes li > span")).to_have_text(list(texts))


def test_from_the_empty_page_to_a_downloaded_feed(visit, town):
    """A bad feed and a bad demand file on the way get a message. The feed is the command's."""
    page = visit()
    page.set_input_files("#feed-file", town.with_name("od.csv"))
    expect(page.locator("#message")).to_contain_text("od.csv is not a")
    page.set_input_files("#feed-file", town)
    page.wait_for_selector("#setup[open]")
    page.set_input_files("#demand-file", {"name": "x.csv", "mimeType": "", "buffer": b"a,b\n1,2"})
    expect(page.get_by_label("Demand", exact=True)).to_have_value("x.csv")
    press(page, "Open")
    expect(page.locator("#setup .problem")).to_contain_text("x.csv")
    page.set_input_files("#demand-file", town.with_name("od.csv"))
    expect(page.get_by_label("Demand", exact=True)).to_have_value("od.csv")
    page.fill("[name=costPerHour]", "100")
    page.check("[name=days][value=fri]")
    press(page, "Open")

    expect(page.locator("#scope")).to_have_text("00:30–04:30 · Fri · od.csv")
    expect(page.locator("#study-folder")).to_have_text(str(Path("work/feed/2430-2830_fri")))
    page.get_by_role("option", name="two").click()
    expect(page.locator("#headway")).to_have_value("30")
    page.fill("#headway", "15")
    press(page, "Set the headway")
    expect(page.locator("#saving")).to_contain_text(re.compile(r"Riders save .* ± .*shorter"))
    expect(page.locator("#figures")).to_contain_text("a year")
    expect(page.locator("#timetables tr.added")).to_have_count(12)
    press(page, "Download…")
    for label in "the feed", "the report":
        with page.expect_download() as download:
            press(page, f"Download {label}")
        download.value.save_as(f"got-{download.value.suggested_filename}")
    run_command(page.inner_text("#command code"))
    assert Path("got-feed.option-1.zip").read_bytes() == Path("feed.option-1.zip").read_bytes()
    assert "every 15 minutes" in Path("got-feed.option-1.html").read_text(encoding="utf-8")


def test_the_sample_city_from_the_keyboard(visit):
    """No mouse is used, and on a laptop's screen the page itself never scrolls."""
    page = visit()

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("own => document.activeElement.matches(own)", selector):
                return
        pytest.fail(f"the Tab key never reaches {selector}")

    tab_to("#open-sample")
    page.keyboard.press("Enter")
    page.wait_for_selector(".timetable")
    expect(page.locator("#notes")).to_contain_text("synthetic")
    tab_to("[role=option]")
    page.keyboard.press("ArrowDown")
    tab_to("[data-shift='1']")
    for _ in range(3):
        page.keyboard.press("Enter")
    assert_changes(page, "2 shift +3")
    expect(page.locator("#limits")).to_contain_text("The pulse at Central Station")
    page.keyboard.press("Control+z")
    assert_changes(page, "2 shift +2")
    page.keyboard.press("Control+Shift+z")
    assert_changes(page, "2 shift +3")
    tab_to("[role=tab]")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#hub-chart svg")).to_contain_text("With this option")
    tab_to("#open-download")
    page.keyboard.press("Enter")
    page.wait_for_selector("#download[open]")
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1366, 768]


def test_each_control_writes_its_change(visit, tab):
    """A new shift replaces the old one, a dropped trip stays dropped, and a reload keeps all."""
    page = visit(tab)
    press(page, "5 minutes later")
    page.select_option("#drop-time", "01:50")
    press(page, "Drop")
    press(page, "1 minute later")
    assert_changes(page, "one shift +6", "one drop 01:51")
    page.select_option("#direction", "A")
    for name in "5 minutes earlier", "1 minute earlier", "Set the hold":
        press(page, name)
    page.fill("#add-time", "0122")
    press(page, "Add")
    press(page, "Drop only the 03:05 to A")
    made = ["one shift +6 towards C", "one drop 01:51", "one hold 2 at B towards A"]
    made += ["one add 01:22 towards A", "one drop 03:05 towards A"]
    assert_changes(page, *made)
    page.reload()
    assert_changes(page, *made)
    press(page, "Remove one drop 01:51")
    press(page, "↶ Undo")
    assert_changes(page, *made)


def test_errors_are_said_and_lose_nothing(visit, tab, town, monkeypatch):
    """A mistake, an edit from another tab, a failed search, an oversized file and short hours."""
    page, other = visit(tab), visit(tab)
    message = page.locator("#message")
    type_change(page, "two shfit +8")
    expect(message).to_contain_text("Did you mean 'two shift +8'?")
    expect(page.locator("#change-text")).to_have_value("two shfit +8")
    type_change(other, "two shift +8")
    assert_changes(other, "two shift +8")
    type_change(page, "one every 15")
    expect(message).to_contain_text("changed in another tab")
    assert_changes(page, "two shift +8")

    page.click("#tab-search")
    page.check("[name=keepBlocks]")
    page.click("#start-search")
    expect(page.locator("#search-outcome")).to_contain_text(re.compile("failed.*no block_id"))
    monkeypatch.setitem(fields.MOST_BYTES, "feed", 10)
    page.click("#go-home")
    page.set_input_files("#feed-file", town)
    expect(message).to_contain_text("feed.zip is larger than the limit")
    page.click("#saved-list button")
    type_change(page, "one add 04:45")
    page.get_by_role("button", name=re.compile("Use 00:30–05:")).click()
    assert_changes(page, "two shift +8", "one add 04:45")


def test_a_suggestion_and_a_search_side_by_side(visit, tab):
    """Each becomes an option with its own column. One is then renamed, and one deleted."""
    page = visit(tab)
    page.click("#tab-suggestions")
    change = page.get_attribute("#suggestion-list li button", "aria-label").partition(": ")[2]
    press(page, f"Try it: {change}")
    assert_changes(page, change)
    press(page, "New")
    assert_changes(page)
    page.click("#tab-search")
    page.check("#locks [value=one]")
    page.select_option("[name=effort]", "0.2")
    expect(page.locator("#search-command")).to_contain_text("--lock one --effort 0.2")
    page.click("#start-search")
    expect(page.locator("#option-choice")).to_have_value("Optimized 1")
    expect(page.locator("#route-list small")).to_have_text(["locked", "retimed"])
    page.click("#manage-option")
    page.fill("#option-name", "Best")
    press(page, "Rename")
    page.click("#tab-compare")
    expect(page.locator("#comparison thead th")).to_have_text(["Best", "Option 1", "Option 2"])
    savings = [re.compile("Riders save"), re.compile("Riders save"), "As published"]
    expect(page.locator("#comparison tbody tr:first-child td")).to_have_text(savings)
    press(page, "Option 2")
    expect(page.locator("#option-choice")).to_have_value("Option 2")
    for selector in "#manage-option", "#delete-option", "#delete-option":
        page.click(selector)
    expect(page.locator("#comparison thead th")).to_have_text(["Best", "Option 1"])


def test_the_stop_button_ends_a_search(visit, tab):
    """This one would run for days."""
    tab.ask("search-settings", effort=1e6)
    page = visit(tab)
    page.click("#tab-search")
    page.click("#start-search")
    expect(page.locator("#search-stage")).to_contain_text("Searching")
    page.click("#stop-search")
    expect(page.locator("#search-outcome")).to_contain_text(re.compile("so far|was stopped"))


def test_feed_text_stays_text_and_streets_are_opt_in(visit, served, elsewhere, tmp_path):
    """Names that look like markup make no element, in any view."""
    page = visit(Tab(served[1]).open(write_town(tmp_path, markup=True), "town"))
    expect(page.locator("#route-name")).to_have_text(MARKUP)
    expect(page.locator("#hold-stop")).to_have_value(MARKUP)
    press(page, "Set the hold")
    assert_changes(page, f"{MARKUP} hold 2 at {MARKUP}")
    page.click("#map [data-hub=B]")
    expect(page.locator("#hub-chart")).to_contain_text("<img src=x")
    page.click("#tab-compare")
    expect(page.locator("#comparison")).to_contain_text(f"longer at {MARKUP}")
    assert page.locator("img:not([src='icon.svg'])").count() == 0
    run_command(page.inner_text("#command code"))

    assert elsewhere == []
    page.click("#tab-route")
    with page.expect_event("requestfailed"):
        page.check("#streets")
    expect(page.locator("#attribution")).to_be_visible()
    page.uncheck("#streets")
    expect(page.locator("#map image")).to_have_count(0)
    page.close()
    tile = r"https://tile\.openstreetmap\.org/\d+/\d+/\d+\.png"
    assert elsewhere and all(re.fullmatch(tile, own) for own in elsewhere)
    elsewhere.clear()
