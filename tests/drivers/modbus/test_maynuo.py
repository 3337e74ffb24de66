"""A Maynuo needs CV selected after each set point, which must never overwrite a mode that someone chose."""

import pytest
from structlog.testing import capture_logs

from drivers.emulators.faults import Fault
from drivers.instrument import ModeChanged
from drivers.interface import Ratings
from tests.drivers.modbus.simulated import Bench

PANEL = pytest.mark.parametrize(
    ("fault", "mode"), [(Fault.MODE_CHANGED, "CC"), (Fault.BATTERY_TEST, "battery test")]
)


@pytest.fixture
def bench(monkeypatch):
    bench = Bench(monkeypatch, "maynuo-m97").start()
    bench.hold_for(31, 1)
    return bench


@PANEL
@pytest.mark.parametrize("volts", [31, 30], ids=["at a steady set point", "just before a new one"])
def test_a_mode_chosen_on_the_panel_is_a_fault_and_stays(bench, fault, mode, volts):
    bench.device.inject(fault)
    with pytest.raises(ModeChanged):
        bench.hold_for(volts, 1.5)
    bench.session.make_safe()
    assert (bench.device.mode, bench.device.input_on) == (mode, False)


@PANEL
def test_a_reconnection_does_not_overwrite_it_either(bench, fault, mode):
    bench.session.close()
    bench.device.inject(fault)
    with pytest.raises(ModeChanged):
        bench.start()
    assert bench.device.mode == mode


def test_every_resent_cv_follows_straight_on_a_reading_of_the_mode(bench):
    bench.device.requests.clear()
    for volts in (30, None, 20):
        bench.hold_for(volts, 0.5)
    bench.session.make_safe()
    requests = [request[1:-2].hex() for request in bench.device.requests]
    before_cv = [
        requests[index - 1] for index, request in enumerate(requests) if request == "100a000001020002"
    ]
    assert before_cv == ["030b040001"] * 4


@pytest.mark.parametrize(("panel_watts", "watts"), [(310, 300), (120, 120)])
def test_its_rating_is_the_lower_of_its_models_and_the_panels_maximum(monkeypatch, panel_watts, watts):
    bench = Bench(monkeypatch, "maynuo-m97")
    bench.device.rated_watts = panel_watts
    assert bench.session.connect().ratings == Ratings(150, 30, watts)


@pytest.mark.parametrize("has_mode", [True, False])
def test_one_that_cannot_report_its_mode_is_warned_of(monkeypatch, has_mode):
    bench = Bench(monkeypatch, "maynuo-m97")
    registers = bench.device.registers
    bench.device.registers = lambda: {
        at: word for at, word in registers().items() if has_mode or at != 0x0B04
    }
    with capture_logs() as logs:
        bench.start()
    assert [entry["event"] for entry in logs] == ([] if has_mode else ["mode_unknown"])
