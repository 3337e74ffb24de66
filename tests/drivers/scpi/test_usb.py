"""USBTMC, through pyvisa-py and pyusb, on a stand-in for libusb."""

import importlib
from types import SimpleNamespace

import pytest

from drivers.emulators.faults import Fault
from drivers.interface import LinkError
from drivers.mock.timing import IDEAL
from tests.drivers.rig import connected, driver_for, reading_at, running, simulated_device
from tests.drivers.scpi.usb_backend import ADDRESS, BULK_IN, BULK_OUT, UsbBackend

ON_USB = SimpleNamespace(driver_settings={"kind": "scpi", "address": ADDRESS})


@pytest.fixture
def bus(monkeypatch):
    backend = UsbBackend(simulated_device("itech-it8800", timing=IDEAL)[0])
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: backend)
    importlib.import_module("pyvisa_py.usb")  # which failed at first on a machine with no libusb
    return backend


async def assert_reads_true(driver):
    for volts, amps in ((31, 8.07), (20, 8.55), (31, 8.07)):
        reading = await reading_at(driver, volts)
        assert (reading.volts, reading.amps) == pytest.approx((volts, amps), abs=0.05)


async def test_a_healthy_load_is_run_with_our_time_out_and_never_cleared(bus):
    async with running(ON_USB, timeout=7.0) as driver:
        await assert_reads_true(driver)
        await driver.make_safe()
    assert bus.device.is_safe
    assert (bus.write_timeouts_ms, bus.clears, bus.resets) == ({7000}, 0, 0)


@pytest.mark.parametrize("refuses_clear", [False, True])
async def test_a_late_reply_does_not_leave_it_one_behind(bus, refuses_clear):
    bus.refuses_clear = refuses_clear
    async with running(ON_USB) as driver:
        bus.device.inject(Fault.LATE, times=1)
        await assert_reads_true(driver)
    assert (len(bus.replies), bus.resets, bus.device.switched_on) == (0, refuses_clear, 1)


@pytest.mark.parametrize(
    "unread", [["MEAS:VOLT?"], ["*IDN?"], ["*IDN?", "*IDN?"], ["INP?", "*IDN?", "VOLT?"]]
)
async def test_replies_that_an_earlier_process_left_unread_are_dropped(bus, unread):
    bus.replies.extend(bus.device.exchange(query.encode(), "usb") for query in unread)
    async with running(ON_USB) as driver:
        await assert_reads_true(driver)
    assert not bus.replies


@pytest.mark.parametrize("needs_reset", [False, True])
@pytest.mark.parametrize("halted", [{BULK_OUT}, {BULK_IN}, {BULK_IN, BULK_OUT}])
async def test_a_halted_endpoint_stops_neither_tracking_nor_a_later_off(bus, halted, needs_reset):
    bus.halts_need_reset = needs_reset
    async with running(ON_USB) as driver:
        bus.halted |= halted
        await assert_reads_true(driver)
    bus.halted |= halted
    async with connected(ON_USB) as driver:
        await driver.make_safe()
    assert (bus.device.is_safe, bus.resets) == (True, 2 * needs_reset)


async def test_a_pulled_plug_is_a_link_error_and_the_load_is_found_again(bus):
    async with running(ON_USB) as driver:
        bus.plugged_in = False
        with pytest.raises(LinkError, match="No such device"):
            await driver.measure()
    driver = driver_for(ON_USB)
    with pytest.raises(LinkError, match="is it plugged in"):
        await driver.connect()
    bus.plugged_in = True
    await driver.connect()
    await driver.make_safe()
    await driver.close()
    assert bus.device.is_safe
