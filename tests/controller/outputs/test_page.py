"""The page in real headless Chromium."""

import asyncio
import re
import shutil
from dataclasses import replace
from datetime import datetime

import pytest
import pytest_asyncio

from controller.config import load_config
from controller.core.messages import Event, EventKind
from controller.history.recorder import History, open_history
from pvmodel.array import Conditions
from pvmodel.files.curves import read_curves
from pvpeak.simulation.demo.weeks import write_weeks
from tests.controller.history.support import (
    CURVE,
    RELEASED,
    SettableClock,
    draw,
    scan_done,
    stored,
    sweep_done,
)
from tests.controller.outputs.support import DEADLINE_S, WEB, daemon, until
from tests.support import make_config, write_settings

playwright = pytest.importorskip("playwright.async_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed (apt install chromium)"),
    pytest.mark.asyncio(loop_scope="module"),
]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PHONE = {"width": 360, "height": 740}
MARKUP = "<img src=x onerror=alert(1)>"
expect = playwright.expect
expect.set_options(timeout=1000 * DEADLINE_S)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with playwright.async_playwright() as driver:
        chromium = await driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield chromium
        await chromium.close()


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser):
    """A phone's, on which any script error fails the test."""
    page, errors = await browser.new_page(viewport=PHONE, has_touch=True, locale="en-GB"), []
    page.set_default_timeout(1000 * DEADLINE_S)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    await page.close()
    assert errors == []


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def weeks(tmp_path_factory):
    """The address of a page with the demo's story in its history, from 10 to 20 June 2025."""
    folder = tmp_path_factory.mktemp("weeks")
    write_weeks(
        load_config(write_settings(folder, modules=4)), datetime(2025, 6, 20, 23).timestamp(), days=10
    )
    async with daemon(folder, modules=4) as service:
        yield service.page_address


async def pointed_at(page, chart, *keys):
    """The readout of a chart, after these keys."""
    plot = page.locator(f"{chart} .plot").first
    for key in keys:
        await plot.press(key)
    return plot.locator(".readout")


async def fits_the_screen(page):
    return await page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


async def test_a_technician_reads_the_power_scans_and_downloads_the_curve_with_no_internet(tmp_path, page):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    async with daemon(tmp_path) as service:
        await page.goto(service.page_address)
        await expect(page.locator("#state")).to_have_text("Tracking")
        assert float((await page.inner_text("#watts")).removesuffix(" W")) > 100
        await expect(page.locator("#day-chart canvas")).to_be_visible()

        await page.get_by_role("button", name="Scan now").click()
        await expect(page.locator("#curve-chart canvas")).to_be_visible()
        await expect(page.locator("#events")).to_contain_text("Scan")
        async with page.expect_download() as download:
            await page.get_by_role("link", name="Download curve").click()
        assert (await (await download.value).path()).read_text().startswith("volts,amps\n")
        assert await fits_the_screen(page)
    assert all(url.startswith(service.page_address) for url in requests)


async def test_an_array_that_is_held_is_not_said_to_follow_the_peak(tmp_path, page):
    held = load_config(write_settings(tmp_path, '[driver]\nkind = "mock"\n[control]\nhold = 20\n'))
    async with daemon(tmp_path) as service:
        service.history.configure(held)  # as a reload does
        await page.goto(service.page_address)
        await expect(page.locator("#meaning")).to_contain_text("Held at 20.00 V")


async def test_stale_readings_look_stale(tmp_path, page):
    await page.clock.install()
    async with daemon(tmp_path) as service:
        await page.goto(service.page_address)
        await expect(page.locator(".power")).to_have_css("opacity", "1")

        service.cable.plugged = False
        await expect(page.locator("#state")).to_have_text("Offline")
        await expect(page.locator("#watts")).to_have_text("\N{EN DASH}")
        await expect(page.locator("#scan")).to_be_disabled()

        service.cable.plugged = True
        await expect(page.locator(".power")).to_have_css("opacity", "1")
        await expect(page.locator("#notices")).to_be_empty()
    await page.clock.fast_forward(10_000)
    await expect(page.locator("#state")).to_have_text("No contact")
    await expect(page.locator(".power")).to_have_css("opacity", "0.35")
    await expect(page.locator("#notices")).to_contain_text("may still be live")


async def test_names_findings_and_instrument_text_stay_text(tmp_path, page):
    tables = f'rule = "slope"\n{WEB}'  # whose stored findings are taken up word for word
    async with daemon(tmp_path, tables, MARKUP + "W" * 200, f"{MARKUP}.toml") as service:
        findings = [{"kind": "hotspot_risk", "message": MARKUP}]
        scan = Event(EventKind.SCAN_DONE, MARKUP, {"findings": findings}, CURVE)
        service._loop.findings.amend({"slope_scan": findings}, scan)
        service._loop.trip(MARKUP)
        await page.goto(service.page_address)
        for place in ("#name", "#instrument", "#active-findings", "#events", "#notices"):
            await expect(page.locator(place)).to_contain_text(MARKUP)
        await expect(page.locator("#active-findings")).to_contain_text("Hotspot risk")
        await expect(page.locator("#state")).to_have_text("Fault")
        assert await fits_the_screen(page)
        await service.history.commit()
        for view, place in (
            ("Energy", "#power-events"),
            ("Curves", "#opened"),
            ("Findings", "#findings-view"),
        ):
            await page.get_by_role("link", name=view, exact=True).click()
            await expect(page.locator(place)).to_contain_text(MARKUP)
        assert await page.locator("img[onerror]").count() == 0


async def test_the_page_asks_for_the_token(tmp_path, page):
    async with daemon(tmp_path, WEB + 'token = "correct-horse"') as service:
        await page.goto(service.page_address)
        await page.get_by_role("button", name="Scan now").click()
        for token, outcome in (("wrong-horse", "That token is wrong."), ("correct-horse", "Scan asked for")):
            await page.get_by_label("Token").fill(token)
            await page.keyboard.press("Enter")
            await expect(page.locator("#outcome")).to_contain_text(outcome)
        await until(lambda: "scan_done" in service.watcher.kinds)


async def test_another_site_cannot_start_a_scan_from_the_browser(tmp_path, page):
    async with daemon(tmp_path) as service:
        other_site = "http://127.0.0.1:8/"  # answered below, inside the browser
        form = f'<form method="post" action="{service.page_address}api/scan"><button>Win</button></form>'
        await page.route(other_site, lambda route: route.fulfill(content_type="text/html", body=form))
        await page.goto(other_site)
        async with page.expect_response("**/api/scan") as response:
            await page.get_by_role("button").click()
        assert (await response.value).status == 403


async def test_the_page_shows_a_sweeps_progress(tmp_path, page):
    async with daemon(tmp_path) as service:
        await page.goto(service.page_address)
        await expect(page.locator("#state")).to_have_text("Tracking")
        await expect(page.locator("#progress")).to_be_hidden()
        sweeping = asyncio.create_task(service.commands["sweep"](points=1000))
        await expect(page.locator("#meaning")).to_have_text(re.compile(r"Sweep: [1-9]\d* of \d+ points"))
        assert 0 < await page.locator("#progress").evaluate("bar => bar.value") < 1
        sweeping.cancel()


async def test_energy_leads_by_touch_and_keyboard_from_the_year_to_a_day_with_its_fault_and_gap(weeks, page):
    await page.goto(f"{weeks}#energy?by=year")
    await expect(await pointed_at(page, "#energy-chart", "Home")).to_contain_text("2025")
    await page.keyboard.press("Enter")
    await expect(page.locator("#energy-title")).to_have_text("2025")
    months = page.locator("#energy-chart .u-over")
    june = {"x": 5.5 / 12 * (await months.bounding_box())["width"], "y": 50}
    await months.tap(position=june)
    await expect(page.locator("#energy-chart .readout")).to_contain_text(
        re.compile(r"June 2025Energy: \d+\.\d+ kWh")
    )
    await months.tap(position=june)
    await expect(page.locator("#energy-title")).to_have_text("June 2025")

    await page.get_by_label("Day", exact=True).fill("2025-06-18")
    await expect(page.locator("#power-totals")).to_contain_text("22.5 h")
    await expect(page.locator("#power-events")).to_contain_text("over-temperature")
    await expect(page.locator("#power-events")).to_contain_text("For 1.5 h, until 14:00")
    await expect(page.locator("#power-chart .key")).to_contain_text(re.compile("Search.*Fault.*No readings"))
    readout = await pointed_at(page, "#power-chart", "Home", *["PageDown"] * 4)
    await expect(readout).to_have_text(re.compile(r"\d\d:\d\d[\d.]+ W\d+ W/m²[\d.]+ °C"))
    assert await fits_the_screen(page)


async def test_stored_curves_open_beside_the_expected_one_overlay_and_download(weeks, page):
    await page.goto(f"{weeks}#curves?date=2025-06-10")
    await page.get_by_role("link", name="10 Jun 2025, 12:00").click()
    await expect(page.locator("#opened-details")).to_contain_text(re.compile(r"(99|100)\.\d % of its rating"))
    await expect(await pointed_at(page, "#opened-chart", "Home")).to_contain_text("Expected")
    async with page.expect_download() as download:
        await page.get_by_role("link", name="Download CSV").click()
    (saved,) = read_curves(await (await download.value).path())
    assert len(saved.curve) == 100
    await expect(page.locator("#opened-details")).to_contain_text(f"{saved.irradiance:.0f} W/m²")

    await page.get_by_label("Overlay 10 Jun 2025, 13:30").click()
    await expect(page.locator("#opened-chart .key")).to_have_text(re.compile("12:00.*13:30"))
    await page.get_by_role("link", name="At STC").click()
    await expect(page.locator("#opened-chart .key")).to_contain_text("Datasheet")
    assert await fits_the_screen(page)


async def test_curves_of_different_dates_are_overlaid_and_removed(weeks, page):
    await page.goto(f"{weeks}#curves?date=2025-06-10")
    await page.get_by_role("link", name="10 Jun 2025, 12:00").click()
    await page.get_by_label("Up to").fill("2025-06-20")
    await page.get_by_label("Overlay 20 Jun 2025, 12:00").click()
    await expect(page.locator("#opened-chart .key")).to_have_text(re.compile("10 Jun.*20 Jun"))
    await page.get_by_label("Remove 10 Jun 2025, 12:00").click()
    await expect(page.locator("#opened-title")).to_have_text("Sweep, 20 Jun 2025, 12:00")


async def test_a_finding_that_only_sweeps_show_is_on_the_page(tmp_path, page):
    async with daemon(tmp_path) as service:
        for irradiance in (700, 1000, 1000):  # the last two have too little current
            details = {"irradiance": irradiance, "temperature": 45}
            service.history.on_event(replace(sweep_done(700, 45), details=details))
        await service.history.commit()
        await page.goto(service.page_address)
        await expect(page.locator("#active-findings")).to_contain_text("Low current, on the latest sweep")
        await page.get_by_role("link", name="Causes and what to check").click()
        for words in ("On the latest sweep", "On 2 of the last 3 sweeps", "Even dirt"):
            await expect(page.locator("section.finding")).to_contain_text(words)


async def test_a_stored_scan_shows_the_steps_that_no_second_scan_confirmed(tmp_path, page):
    stepped = make_config().array.model().curve(Conditions([0.4, 1, 1], 25), points=40)
    async with daemon(tmp_path) as service:
        service.history.on_event(scan_done(stepped))
        await service.history.commit()
        await page.goto(f"{service.page_address}#curves")
        await expect(page.locator("#opened-details")).to_contain_text("Steps, on this scan alone")
        await expect(page.locator("#opened-details")).not_to_contain_text("--irradiance")
        await expect(page.locator("#curves-table thead")).not_to_contain_text("Irradiance")


async def test_a_gap_is_painted_on_a_day_with_no_irradiance_sensor(tmp_path, page):
    async with open_history(tmp_path / "roof.state", clock=SettableClock(tmp_path)) as history:
        draw(history, 1)
        draw(history, 1, start_s=3000)
    async with daemon(tmp_path) as service:
        await page.goto(f"{service.page_address}#energy?date=2026-06-01")
        await expect(page.locator("#power-chart .key")).to_contain_text("No readings")
        painted_share = """(canvas) => {
            const { width, height } = canvas;
            const pixels = canvas.getContext("2d").getImageData(0, 0, width, height).data;
            return pixels.filter((value, index) => index % 4 === 3 && value).length / (width * height);
        }"""
        assert await page.locator("#power-chart canvas").evaluate(painted_share) > 0.3


async def test_trends_give_each_figure_with_its_uncertainty(weeks, page):
    await page.goto(f"{weeks}#trends?date=2025-06-20")
    titles = ["Power at STC", "Isc at STC", "Voc at STC", "Fill factor at STC", "DC performance ratio"]
    await expect(page.locator("#trends-charts h2")).to_contain_text(titles)
    readout = await pointed_at(page, "#trends-charts", "Home")
    await expect(readout).to_have_text(re.compile(r"10 Jun 2025[\d.]+ k?W ± [34]\.\d %(99|100)\.\d % of the"))
    assert await fits_the_screen(page)


async def test_the_map_tells_the_chimney_from_the_soiled_cell(weeks, page):
    await page.goto(f"{weeks}#shade?date=2025-06-20")
    readout = await pointed_at(page, "#shade-chart", "Home")
    seen = {}
    for day, keys in {"10 Jun": [], "12 Jun": ["ArrowRight"] * 2}.items():
        await pointed_at(page, "#shade-chart", *keys)
        for hour in ("10:00", "14:00"):
            for _ in range(48):
                date, time, words = await readout.locator("p").all_inner_texts()
                if time.startswith(hour):
                    break
                await page.keyboard.press("ArrowDown" if time < hour else "ArrowUp")
            assert day in date
            seen[day, hour] = words.startswith("Shade")
    assert list(seen.values()) == [True, False, True, True]


async def test_a_finding_is_shown_in_full_with_its_times_and_on_its_curve(weeks, page):
    await page.goto(f"{weeks}#findings")
    hotspot = page.locator("section.finding", has=page.get_by_role("heading", name="Hotspot risk"))
    for words in ("From 11 Jun 2025", "to 15 Jun 2025", "Confidence", "One cell is dirty", "thermal camera"):
        await expect(hotspot).to_contain_text(words)
    await expect(hotspot.locator(".key")).to_contain_text("Hotspot risk")
    await hotspot.get_by_role("link").click()
    await expect(page.locator("#opened-details")).to_contain_text("straight ramp")


async def test_an_address_that_makes_no_sense_gets_the_reason(weeks, page):
    for address, reason in (("energy?date=June", "YYYY-MM-DD"), ("curves?ids=99999", "no curve")):
        await page.goto(f"{weeks}#{address}")
        await expect(page.locator("#view-error")).to_contain_text(reason)


async def test_every_view_of_an_empty_store_says_so(tmp_path, page, monkeypatch):
    monkeypatch.setattr(History, "on_sample", lambda *_: None)
    monkeypatch.setattr(History, "on_event", lambda *_: None)
    async with daemon(tmp_path) as service:
        for view, place in (
            ("energy", "#energy-chart"),
            ("energy", "#power-chart"),
            ("shade", "#shade-chart"),
        ):
            await page.goto(f"{service.page_address}#{view}")
            await expect(page.locator(f"{place}:empty[data-empty^=No]")).to_be_visible()
        for view, words in (
            ("curves", "No curve is"),
            ("trends", "No power at STC"),
            ("findings", "None has"),
        ):
            await page.goto(f"{service.page_address}#{view}")
            await expect(page.locator(f"#{view}-view:not([hidden])")).to_contain_text(words)


async def test_a_released_store_with_no_sensors_is_shown_with_what_it_lacks(tmp_path, page):
    (tmp_path / "roof.state").mkdir()
    shutil.copy(RELEASED, tmp_path / "roof.state" / "history.db")
    day = stored(tmp_path / "roof.state")["days"][0]["date"]
    async with daemon(tmp_path, modules=2) as service:
        for view, words in {
            f"energy?date={day}": "No sensor gave the irradiance or temperature",
            "curves?ids=1": "The expected curve needs the irradiance and temperature",
            "trends": "Power as measured",
            f"shade?date={day}": "Even light",
        }.items():
            await page.goto(f"{service.page_address}#{view}")
            await expect(page.locator(".view:not([hidden])")).to_contain_text(words)
            await expect(page.locator(".view:not([hidden]) canvas").first).to_be_visible()
