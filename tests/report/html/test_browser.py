import shutil

import pytest

from gtfs_sync import optimize
from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.html.page import write_report
from tests.support.comparisons import hub_feed, scored
from tests.support.long_names import muddled_town
from tests.support.plans import random_plans
from tests.support.pulse_town import pulse_town
from tests.support.schedules import stops_at

QUIET = """--disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def visit(browser):
    """Open a file offline. The test fails if the page logs anything or asks for anything else."""
    complaints, pages = [], []

    def open_page(path, **options):
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda r: r.url == path.as_uri() or complaints.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert complaints == []


@pytest.fixture(scope="module")
def riverton(tmp_path_factory):
    inputs = Inputs.open("sample_feeds/riverton.zip", Settings(), "sample_feeds/riverton-night.csv")
    revised = revise_feed(inputs.schedule, random_plans(inputs.nights[:2], 0, share=0.5))
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(compare_nights(inputs, revised, Settings()), path)
    return path


def test_the_controls(visit, riverton):
    """The day type, the hub, the line filter and the links each show what they should."""
    page = visit(riverton)
    night = page.locator(".night:visible")
    assert "Sun–Thu" in night.locator(".first-page .eyebrow").inner_text()
    page.select_option("#day-type", index=1)
    assert "51 dates" in night.locator(".first-page .eyebrow").inner_text()

    assert "Central Station" in night.locator(".hub:visible h3").inner_text()
    night.locator(".hub-choice").select_option(index=1)
    assert night.locator(".hub:visible .pin").inner_text() == "2"
    night.locator(".map-panel table a").nth(2).click()
    assert night.locator(".hub:visible .pin").inner_text() == "3"

    night.locator(".line-filter").fill("1")
    assert night.locator(".line:visible .name b").all_inner_texts() == ["1", "1"]
    night.locator(".line-filter").fill("no such line")
    assert night.locator(".no-match").is_visible()
    link = night.locator(".map a").last
    link.dispatch_event("click")
    assert page.locator(f"{link.get_attribute('href')} .timetable").is_visible()


def test_ids_are_unique_and_references_resolve(visit, riverton):
    """Pictures in one page must not borrow each other's clips and markers."""
    page = visit(riverton)
    ids = page.eval_on_selector_all("[id]", "all => all.map(e => '#' + e.id)")
    links = page.eval_on_selector_all("[href^='#']", "all => all.map(e => e.getAttribute('href'))")
    assert len(ids) == len(set(ids))
    assert links
    assert set(links) <= set(ids)


def test_without_javascript(visit, riverton):
    """Everything is there to scroll to, and no dead control is shown."""
    page = visit(riverton, java_script_enabled=False)
    assert page.locator(".night:visible").count() == 2
    assert page.locator(".hub:visible").count() == 12
    assert page.locator(".control:visible").count() == 0
    page.locator(".line summary").first.click()
    assert page.locator(".timetable:visible").count() == 1


def test_on_a_phone(visit, riverton):
    """The page never scrolls sideways, even with every timetable open."""
    page = visit(riverton, viewport={"width": 360, "height": 740})
    page.eval_on_selector_all("details", "all => all.forEach(e => e.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_in_print(visit, riverton):
    """Paper gets every hub and changed timetable of the chosen night, and no controls."""
    page = visit(riverton)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".hub:visible").count() == 6
    assert page.locator(".control:visible").count() == 0
    changed = page.locator(".night:visible .line.changed").count()
    assert page.locator(".timetable:visible").count() == changed > 0


def test_names_stay_text(visit, tmp_path):
    """Markup, formulas, control characters and Japanese in a name are shown as they are."""
    name = "<b>東$x^2$</b>&\x07"
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 0), E=(4000, 0)).replace("C,C", f"C,{name}")
    routes = "route_id,route_short_name,route_type\nN1,</svg><hr>,3\nN2,two,3"
    feeds = (hub_feed(minute, stops=stops, routes=routes) for minute in (23, 21))
    write_report(scored(*feeds, tmp_path), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    shown = name.replace("\x07", "\\x07")
    assert page.locator(".hub h3").inner_text() == f"1 {shown}"
    assert f"</svg><hr> to {shown}" in page.locator(".timeline text").all_text_contents()
    assert page.locator("hr").count() == 0


def test_printing_the_timetables_gives_a_page_for_each_changed_line(visit, riverton):
    """Nothing else of the report is on those pages, and no table is wider than the paper."""
    page = visit(riverton, viewport={"width": 688, "height": 1000})
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')) }")
    changed = page.locator(".night:visible .line.changed").count()
    page.locator(".night:visible .print-timetables").click()
    page.emulate_media(media="print")
    assert page.locator(".timetable:visible").count() == changed > 3
    assert page.locator(".first-page:visible, .masthead:visible, .rest:visible").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert page.pdf(format="A4").count(b"/Type /Page\n") == changed


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_page_prints_on_one_sheet(visit, tmp_path, paper):
    """However many routes change and limits break. What has no room follows on the next sheet."""
    write_report(muddled_town(tmp_path), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator(".first-page .notice li").count() > 2
    assert page.locator(".changes b").count() == 30 > page.locator(".first-page .changes b").count()
    assert sheets_of_the_first_page(page, paper) == 1


def test_a_diagnosis_prints_on_one_sheet_and_fits_a_phone(visit, tmp_path):
    """It stands where a plan has its changes."""
    feed, demand = pulse_town(tmp_path), tmp_path / "od.csv"
    write_report(optimize(feed, Settings(effort=0.05), demand=demand), tmp_path / "report.html")
    page = visit(tmp_path / "report.html", viewport={"width": 360, "height": 740})
    assert page.locator(".first-page .command").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert sheets_of_the_first_page(page, "A4") == 1


def sheets_of_the_first_page(page, paper):
    rest = ".first-page ~ *, main > section, footer"
    page.eval_on_selector_all(rest, "all => all.forEach(e => e.remove())")
    return page.pdf(format=paper).count(b"/Type /Page\n")
