"""The Morningstar TriStar, whose safe state is to go on charging."""

import pytest

from drivers.interface import LinkError
from tests.drivers.rig import driver_for, emulate, reading_at, running


@pytest.fixture
def charger():
    with emulate("morningstar-tristar") as emulator:
        yield emulator


async def test_handing_back_leaves_the_battery_charging(charger):
    async with running(charger) as driver:
        await driver.hold(36)
        charger.device.share_of_voc = 0xF000
        await driver.make_safe()
        await driver.measure()
    assert charger.device.share_of_peak > 0.99


async def test_only_its_ram_target_is_written(charger):
    async with running(charger) as driver:
        for volts in (30, None, 0):
            await reading_at(driver, volts)
        await driver.make_safe()
    assert set(charger.device.writes) == {0x005A}
    assert not charger.device.abuses


async def test_a_set_point_of_zero_does_not_hand_back(charger):
    async with running(charger) as driver:
        assert (await reading_at(driver, 0)).volts == pytest.approx(charger.device.battery_volts, abs=0.01)


async def test_current_comes_from_output_power_and_not_from_its_poor_sensor(charger):
    async with running(charger) as driver:
        assert (await reading_at(driver, 31)).amps == pytest.approx(8.07, rel=0.025)


async def test_a_full_battery_is_curtailment_and_no_fault(charger, eager_audit):
    async with running(charger) as driver:
        charger.inject("battery-full")
        reading = await reading_at(driver, 31)
        assert reading.curtailed
        assert reading.volts > 37
        charger.clear("battery-full")
        assert not (await driver.measure()).curtailed


async def test_firmware_without_the_target_register_is_refused(charger):
    charger.device.firmware = 0x08
    with pytest.raises(LinkError, match="V09 or later"):
        await driver_for(charger).connect()
