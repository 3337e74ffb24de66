"""One unit on a line: echoes, silences, busy replies, and what is said when nothing sensible comes back."""

import pytest

from controller.config import load_config
from controller.daemon.instrument.connection import NotConfirmedSafe
from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import with_crc
from drivers.interface import LinkError, Ratings
from drivers.modbus.profile import ModbusLinkTable
from pvpeak.commands.off import switch_off_alone
from tests.controller.daemon.support import until
from tests.drivers.modbus.simulated import Bench
from tests.drivers.rig import driver_for, emulate, reading_at, running, write_profile
from tests.support import write_settings


@pytest.mark.parametrize("profile", ["maynuo-m97", "ea-el", "morningstar-tristar", "boost"])
def test_an_adapter_that_echoes_is_named_and_then_works(monkeypatch, profile):
    bench = Bench(monkeypatch, profile)
    bench.device.inject(Fault.ECHO)
    with pytest.raises(LinkError, match="set echo = true"):
        bench.start()
    assert not bench.device.writes
    bench = Bench(monkeypatch, profile, output=Ratings(55, 10), echo=True)
    bench.device.inject(Fault.ECHO)
    assert bench.start().hold_for(30, 5).volts == pytest.approx(30, abs=0.1)
    bench.session.make_safe()
    assert bench.device.is_safe


async def test_an_echo_on_a_real_port_that_comes_in_pieces():
    with emulate("ea-el", link="serial") as emulator:
        emulator.inject("echo")
        async with running(emulator, echo=True) as driver:
            emulator.inject("split", times=4)
            assert (await reading_at(driver, 30)).volts == pytest.approx(30, abs=0.01)


def test_the_echo_of_a_write_does_not_pass_for_its_reply(monkeypatch):
    bench = Bench(monkeypatch, "ea-el", echo=True)
    bench.device.inject(Fault.ECHO)
    bench.start()
    bench.device.units = ()
    with pytest.raises(LinkError, match="did not answer a write"):
        bench.session.instrument.write_level(30)


def test_an_echo_that_is_expected_and_never_comes_is_named(monkeypatch):
    with pytest.raises(LinkError, match="leave out echo = true"):
        Bench(monkeypatch, "maynuo-m97", echo=True).start()


@pytest.mark.parametrize("adapter_echoes", [True, False])
async def test_off_reaches_the_device_though_echo_is_set_wrongly(tmp_path, adapter_echoes):
    with emulate("boost", link="serial") as emulator:
        async with running(emulator) as driver:
            await driver.hold(31)
        if adapter_echoes:
            emulator.inject("echo")
        keys = "" if adapter_echoes else "echo = true\ntimeout = 0.2\n"
        with pytest.raises(NotConfirmedSafe, match="echo = true"):
            await switch_off_alone(load_config(write_settings(tmp_path, emulator.driver_toml + keys)))
        await until(lambda: emulator.device.is_safe)


@pytest.mark.parametrize(("baud", "seconds"), [(4800, 0.00802), (9600, 0.00401), (115200, 0.00175)])
def test_the_silent_interval_is_the_specifications(baud, seconds):
    assert ModbusLinkTable(baud=baud).silent_interval_s == pytest.approx(seconds, abs=1e-5)


@pytest.mark.parametrize("link", ["serial", "rtu+tcp"])
async def test_the_silent_interval_is_kept(link):
    with emulate("ea-el", link=link) as emulator:
        emulator.device.least_gap_s = 0.00175
        async with running(emulator, timeout=2) as driver:
            await reading_at(driver, 30)
    assert len(emulator.device.requests) > 30
    assert not emulator.device.unheard


@pytest.mark.parametrize(("gap_s", "is_heard"), [(0.05, True), (0.0, False)])
def test_a_device_that_needs_quiet_gets_its_request_gap(monkeypatch, tmp_path, gap_s, is_heard):
    write_profile(tmp_path, f'extends = "ea-el"\nlink.request_gap = {gap_s}')
    bench = Bench(monkeypatch, "ea-el", mine=tmp_path / "mine.toml")
    bench.device.least_gap_s = 0.05
    if is_heard:
        assert bench.start().hold_for(30, 1).volts == pytest.approx(30, abs=0.01)
        assert not bench.device.unheard
    else:
        with pytest.raises(LinkError, match="request_gap"):
            bench.start()


@pytest.mark.parametrize("after_requests", range(0, 12, 2))
def test_a_busy_reply_while_connecting_costs_nothing(monkeypatch, after_requests):
    bench = Bench(monkeypatch, "maynuo-m97")
    device, answer = bench.device, bench.device.answer

    def busy_for_a_while(request, link):
        if len(device.requests) == after_requests + 1:
            device.faults.add(Fault.BUSY, times=5)
        return answer(request, link)

    device.answer, device.rated_watts = busy_for_a_while, 200
    assert bench.session.connect().ratings == Ratings(150, 30, 200)
    assert Fault.BUSY not in device.faults


def test_a_device_that_stays_busy_is_not_a_wrong_profile(monkeypatch):
    bench = Bench(monkeypatch, "maynuo-m97")
    bench.device.inject(Fault.BUSY)
    with pytest.raises(LinkError, match="is busy") as caught:
        bench.start()
    assert "profile" not in str(caught.value)


def test_a_programming_error_is_not_silence(monkeypatch):
    bench = Bench(monkeypatch, "maynuo-m97").start()
    monkeypatch.setattr("drivers.modbus.framing.FramerRTU.buildFrame", None)
    with pytest.raises(TypeError):
        bench.session.measure()


def rtu_whatever_is_asked(emulator):
    emulator.device.exchange = lambda *_: with_crc(bytes.fromhex("01 83 02"))


def tcp_whatever_is_asked(emulator):
    emulator.device.exchange = lambda *_: bytes.fromhex("0103 0000 0003 01 83 01")


@pytest.mark.parametrize(
    ("link", "scheme", "spoil", "cause"),
    [
        (
            "serial",
            None,
            lambda emulator: emulator.inject("wrong-baud"),
            r"baud rate and parity \(115200 8N1",
        ),
        ("rtu+tcp", None, lambda emulator: emulator.inject("wrong-baud"), "the gateway's baud rate"),
        ("serial", None, lambda emulator: emulator.inject("unplugged"), "unit number.*A and B"),
        ("rtu+tcp", "tcp", None, r"needs rtu\+tcp://"),
        ("tcp", "rtu+tcp", None, "needs tcp://"),
        ("tcp", None, rtu_whatever_is_asked, r"use rtu\+tcp://"),
        ("rtu+tcp", None, tcp_whatever_is_asked, "use tcp://"),
    ],
)
async def test_no_sensible_answer_names_the_likely_cause(link, scheme, spoil, cause):
    with emulate("boost", link=link) as emulator:
        if spoil:
            spoil(emulator)
        address = {"address": f"{scheme}://127.0.0.1:{emulator.port}"} if scheme else {}
        with pytest.raises(LinkError, match=cause):
            await driver_for(emulator, timeout=0.2, **address).connect()


async def test_a_device_that_hangs_up_on_the_wrong_framing_is_explained():
    with emulate("boost", link="tcp") as emulator:
        emulator.device.split_request, emulator.device.closes_after_reply = lambda data, _: len(data), True
        with pytest.raises(LinkError, match="needs tcp://"):
            await driver_for(emulator, address=f"rtu+tcp://127.0.0.1:{emulator.port}").connect()
