"""The page in real headless Chromium."""

import shutil

import pytest
import pytest_asyncio

from controller.core.messages import Event, EventKind
from tests.controller.history.support import CURVE
from tests.controller.outputs.support import DEADLINE_S, WEB, daemon, until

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
    page, errors = await browser.new_page(viewport=PHONE), []
    page.set_default_timeout(1000 * DEADLINE_S)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    await page.close()
    assert errors == []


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
        assert await page.locator("img[onerror]").count() == 0
        assert await fits_the_screen(page)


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
