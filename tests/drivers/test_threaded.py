"""Blocking I/O stays off the event loop, and has a deadline of its own."""

import asyncio
import threading

import pytest

from drivers.interface import LinkError
from tests.controller.daemon.support import until
from tests.drivers.rig import driver_for, emulate, running


def stall(device):
    """Holds up replies until the second event is set. The first says that one is being held."""
    reached, release, answer = threading.Event(), threading.Event(), device.answer

    def stalling(request, link):
        reached.set()
        release.wait(120)
        return answer(request, link)

    device.answer = stalling
    return reached, release


async def test_a_call_cancelled_in_mid_reply_leaves_the_link_fit_to_switch_off():
    with emulate("itech-it8800") as emulator:
        async with running(emulator) as driver:
            reached, release = stall(emulator.device)
            holding = asyncio.create_task(driver.hold(30))
            await until(reached.is_set)  # the event loop runs on while the driver blocks
            holding.cancel()
            release.set()
            await driver.make_safe()
        assert emulator.device.is_safe


async def test_a_library_that_ignores_its_time_out_is_abandoned(monkeypatch):
    release = threading.Event()
    with emulate("itech-it8800") as emulator:
        driver = driver_for(emulator)
        await driver.connect()
        with monkeypatch.context() as patch:
            patch.setattr(type(driver), "_deadline_s", 0.05)
            patch.setattr(driver._session, "measure", lambda: release.wait(120))
            with pytest.raises(LinkError, match="hung"):
                await driver.measure()
        await driver.connect()
        assert (await driver.measure()).volts == pytest.approx(37.9, abs=0.01)
        await driver.close()
    release.set()


async def test_a_driver_that_is_not_connected_says_so():
    with emulate() as emulator:
        driver = driver_for(emulator)
        await driver.close()
        with pytest.raises(LinkError, match="not connected"):
            await driver.make_safe()
