import socket

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from controller.config.outputs import WebSettings
from controller.outputs.web.access import Access
from tests.controller.outputs.support import WEB, ask, daemon

TOKEN = "correct-horse"


async def test_only_the_page_itself_and_plain_clients_can_start_a_scan(tmp_path):
    async with daemon(tmp_path) as service:
        own = service.page_address.removesuffix("/")
        for headers in (
            {"Origin": "https://other.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
            {"Sec_Fetch_Site": "cross-site"},
            {"Sec_Fetch_Site": "same-site"},
            {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec_Fetch_Site": "same-origin"},
        ):
            assert (await ask(service, "api/scan", "POST", **headers)).status == 403, headers
        assert (await ask(service, "api/scan")).status == 405
        assert "scan_done" not in service.watcher.kinds
        assert (
            await ask(service, "api/scan", "POST", Origin=own, Sec_Fetch_Site="same-origin")
        ).status == 202


async def test_the_page_answers_only_to_its_own_names(tmp_path):
    machine = socket.gethostname().partition(".")[0]
    async with daemon(tmp_path, WEB + 'hosts = ["Roof.example.org"]') as service:
        for host in ("localhost:8750", "[::1]:8750", f"{machine}.local", "roof.example.org:8750"):
            assert (await ask(service, "api/status", Host=host)).ok, host
        for host in ("rebound.example", f"{machine}.rebound.example", "localhost.rebound.example", "[", ""):
            assert (await ask(service, "api/status", Host=host)).status == 403, host
        # By way of a proxy, so from beyond loopback.
        assert (await ask(service, "api/scan", "POST", Host="roof.example.org")).status == 403


async def test_a_token_guards_commands_and_not_readings(tmp_path):
    async with daemon(tmp_path, WEB + f'token = "{TOKEN}"') as service:
        assert (await ask(service, "api/status")).ok
        assert (await ask(service, f"api/scan?token={TOKEN}", "POST")).status == 401
        for offer in ("Bearer", "Bearer wrong", "Bearer \N{SNOWMAN}", f"Bearer {TOKEN}x", TOKEN):
            assert (await ask(service, "api/scan", "POST", Authorization=offer)).status == 401, offer
        assert (await ask(service, "api/scan", "POST", Authorization=f"Bearer {TOKEN}")).status == 202


@pytest.mark.parametrize("listen", ["0.0.0.0:8750", "[::]:8750", "gateway:8750"])
def test_beyond_loopback_there_are_no_commands_without_a_token(listen):
    request = make_mocked_request(
        "POST", "/api/scan", {"Host": "localhost", "Authorization": f"Bearer {TOKEN}"}
    )
    with pytest.raises(web.HTTPForbidden):
        Access(WebSettings(listen=listen)).check_command(request)
    Access(WebSettings(listen=listen, token=TOKEN)).check_command(request)


async def test_the_page_cannot_be_framed_and_serves_no_other_file(tmp_path):
    async with daemon(tmp_path) as service:
        assert "frame-ancestors 'none'" in (await ask(service, "")).headers["Content-Security-Policy"]
        assert (await ask(service, "static/..%2Froutes.py")).status == 404
