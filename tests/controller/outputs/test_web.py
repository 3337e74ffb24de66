import asyncio
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from controller.core.messages import Event, EventKind
from controller.history.recorder import open_history
from controller.outputs.web import server
from controller.outputs.web.views import live
from pvmodel.files.curves import read_curve
from tests.controller.history.support import DAY_S, NOON, SettableClock, draw
from tests.controller.outputs.support import WEB, ask, daemon, scanned, until


async def test_status_has_the_readings_and_nulls_while_the_instrument_is_offline(tmp_path):
    async with daemon(tmp_path) as service:
        status = await (await ask(service, "api/status")).json()
        assert status["online"]
        assert status["watts"] == pytest.approx(status["volts"] * status["amps"])
        service.cable.plugged = False
        await until(lambda: not service.status().online)
        offline = await (await ask(service, "api/status")).json()
    assert [offline[key] for key in ("online", "volts", "amps", "watts")] == [False, None, None, None]
    assert offline["energy_wh"] >= status["energy_wh"]


async def test_a_scan_gives_a_curve_to_download_which_outlives_a_restart(tmp_path):
    async with daemon(tmp_path) as service:
        assert (await ask(service, "api/curve.csv")).status == 404
        assert (await ask(service, "api/scan", "POST")).status == 202
        await until(lambda: "scan_done" in service.watcher.kinds)
        text = await (await ask(service, "api/curve.csv")).text()
    (tmp_path / "curve.csv").write_text(text)
    assert read_curve(tmp_path / "curve.csv").peak_watts == pytest.approx(250, rel=0.15)
    async with daemon(tmp_path) as service:
        assert await (await ask(service, "api/curve.csv")).text() == text


async def test_a_scan_in_a_fault_is_refused_with_the_reason(tmp_path):
    async with daemon(tmp_path) as service:
        await service.commands["off"]()
        response = await ask(service, "api/scan", "POST")
    assert response.status == 409
    assert "pvpeak reset" in (await response.json())["error"]


async def test_a_busy_port_does_not_stop_tracking_and_is_taken_once_free(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "RETRY_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        async with daemon(tmp_path, f'[web]\nlisten = "127.0.0.1:{port}"') as service:
            assert service.page_address is None
            squatter.close()
            service.page_address = f"http://127.0.0.1:{port}/"

            async def served():
                try:
                    return (await ask(service, "api/status")).ok
                except OSError:
                    return False

            await until(served)


def stalled_client(service, request):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.settimeout(30)
    client.connect(("127.0.0.1", urlsplit(service.page_address).port))
    client.sendall(request)
    return client


async def test_stalled_browsers_hold_up_neither_the_loop_nor_other_browsers_nor_a_stop(tmp_path):
    never_read = b"GET /static/uPlot.iife.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100
    never_finished = b"POST /api/scan HTTP/1.1\r\nHost: localhost\r\nContent-Le"
    with ExitStack() as clients:
        async with asyncio.timeout(60), daemon(tmp_path) as service, service.watcher.keeping_pace():
            for request in (never_read, never_finished, b""):
                clients.enter_context(stalled_client(service, request))
            await scanned(service)
            assert (await ask(service, "api/status")).ok


async def test_forgotten_connections_make_way_for_new_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 4)
    with ExitStack() as clients:
        async with daemon(tmp_path) as service:
            oldest = clients.enter_context(stalled_client(service, b""))
            for _ in range(4):
                assert (await ask(service, "api/status")).ok
                clients.enter_context(stalled_client(service, b""))
            assert (await ask(service, "api/status")).ok
            assert await asyncio.to_thread(oldest.recv, 1) == b""


async def test_a_reload_moves_the_page(tmp_path):
    async with daemon(tmp_path, "") as service:
        assert service.page_address is None
        settings = tmp_path / "roof.toml"
        settings.write_text(settings.read_text() + WEB)
        await service.reload()
        assert (await ask(service, "")).content_type == "text/html"


async def test_the_day_holds_24_hours_stored_or_not_in_a_few_hundred_points(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path)) as history:
        draw(history, 5, start_s=-1.5 * DAY_S)
        draw(history, 1000, start_s=-DAY_S / 2)
        await history.commit()
        draw(history, 2.5, start_s=-30)
        points = await live.day(history)
    assert sum(point["watts"] * point["seconds"] for point in points) / 3600 == pytest.approx(1002.5)
    assert len(points) < 300


async def test_the_day_never_runs_backwards_after_the_clock_did(tmp_path):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock) as history:
        draw(history, 20, start_s=-200)
        await history.commit()
        clock.set(NOON - 100)
        draw(history, 3, start_s=-30)
        ages = [point["age_s"] for point in await live.day(history)]
    assert ages == sorted(ages, reverse=True)
    assert 9 < ages[-1] < 60


async def test_a_cloudy_hour_does_not_push_a_fault_off_the_page(tmp_path):
    async with open_history(tmp_path) as history:
        history.on_event(Event(EventKind.FAULT, "Over 12 A."))
        for batch in range(2):
            for index in range(50):
                history.on_event(Event(EventKind.SEARCH_DONE, f"Search {batch}.{index}"))
            if not batch:
                await history.commit()
        events = (await live.latest(history))["events"]
    assert (events[0]["message"], events[-1]["kind"]) == ("Search 1.49", "fault")
    assert len(events) == 4
