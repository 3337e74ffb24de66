"""A reload starts and stops the outputs while the loop goes on."""

import aiohttp

from tests.controller.daemon.support import MOCK, daemon, tracking
from tests.support import write_settings


async def test_the_page_comes_and_goes_with_its_table(tmp_path):
    async with daemon(tmp_path) as service, aiohttp.ClientSession() as browser:
        write_settings(tmp_path, MOCK + '[web]\nlisten = "127.0.0.1:0"\n')
        await service.reload()
        await tracking(service)
        async with browser.get(service.page_address.rstrip("/") + "/api/status") as response:
            assert (await response.json())["online"] is True
        write_settings(tmp_path)
        await service.reload()
        assert service.page_address is None
