"""The session's order of work, where no fault of a single instrument shows it."""

import math
from unittest.mock import Mock

import pytest

from drivers.emulators.faults import Fault
from drivers.instrument import BadReply, NotObeyed
from drivers.interface import InstrumentFault, Ratings
from tests.drivers.simulated import Bench


@pytest.fixture
def bench(monkeypatch):
    bench = Bench(monkeypatch, "keysight-el30000")
    bench.start(Ratings(volts=50))
    bench.hold(30, 1)
    return bench


def garble_readings(bench):
    bench.session.instrument.read = Mock(side_effect=BadReply("9.9E37"))
    with pytest.raises(BadReply):
        bench.session.measure()
    del bench.session.instrument.read


@pytest.mark.parametrize(("volts", "level"), [(None, 55), (math.nan, 55), (999, 55), (-1, 0.02)])
def test_a_set_point_stays_between_the_instruments_lowest_and_open_circuit(bench, volts, level):
    bench.session.hold(volts)
    assert bench.device.level == pytest.approx(level)


def test_a_new_start_goes_through_the_safe_state(bench):
    bench.start()
    assert (bench.device.switched_on, bench.device.input_on) == (2, True)


def test_a_start_writes_open_circuit_though_it_was_the_last_set_point(bench):
    bench.session.hold(None)
    bench.session.make_safe()
    bench.device.level = 5.0
    bench.start(Ratings(volts=50))
    assert bench.device.level == pytest.approx(55)


def test_a_start_that_fails_after_the_input_went_on_switches_it_off(bench):
    instrument = bench.session.instrument
    switch_on = instrument.switch_on

    def switch_on_and_garble():
        switch_on()
        instrument.read = Mock(side_effect=BadReply("9.9E37"))

    instrument.switch_on = switch_on_and_garble
    with pytest.raises(BadReply):
        bench.start()
    assert (bench.device.switched_on, bench.device.input_on) == (2, False)


def test_a_start_that_is_refused_takes_no_set_points(bench):
    bench.device.inject(Fault.INPUT_OFF)
    with pytest.raises(InstrumentFault, match="found off"):
        bench.start()
    bench.session.hold(20)
    assert bench.device.level == pytest.approx(30)


def test_clearing_a_trip_hands_the_panel_back_and_excuses_no_later_trip(monkeypatch):
    bench = Bench(monkeypatch, "itech-it8800")
    bench.start()
    bench.session.clear_trip()
    assert (bench.device.input_on, bench.device.remote) == (False, False)
    bench.start()
    bench.session.make_safe()
    bench.device.inject(Fault.TRIP)
    switch_on = bench.session.instrument.switch_on = Mock()
    with pytest.raises(InstrumentFault, match="trip"):
        bench.start()
    switch_on.assert_not_called()


def test_clearing_a_trip_lets_a_mended_query_be_tried_again(monkeypatch):
    bench = Bench(monkeypatch, "keysight-el30000")
    bench.device.inject(Fault.QUERY_SWITCHES_ON)
    with pytest.raises(InstrumentFault, match="switched its input on"):
        bench.session.measure()
    bench.device.clear(Fault.QUERY_SWITCHES_ON)
    bench.session.clear_trip()
    assert bench.session.measure().volts > 37


def test_an_order_that_is_not_answered_switches_off_and_is_not_blamed_on_a_person(bench):
    bench.session.close()
    bench.session.switch_off_unheard()
    assert not bench.device.input_on
    bench.session.connect()
    bench.start()
    assert bench.device.input_on


def test_an_old_reply_does_not_confirm_the_safe_state(bench):
    bench.device.inject(Fault.STUCK_ON)
    bench.session.instrument.resync = resync = Mock(wraps=bench.session.instrument.resync)
    answer = bench.session.instrument.is_safe
    bench.session.instrument.is_safe = lambda: answer() if resync.called else True
    with pytest.raises(NotObeyed, match="does not confirm its safe state"):
        bench.session.make_safe()


def test_with_no_readings_a_load_goes_to_open_circuit_and_stays_on(bench):
    garble_readings(bench)
    assert (bench.device.input_on, bench.device.level) == (True, pytest.approx(55))


def test_if_it_refuses_that_it_is_switched_off_and_can_be_started_again(bench):
    bench.device.inject(Fault.REFUSED)
    garble_readings(bench)
    assert not bench.device.input_on
    bench.device.clear(Fault.REFUSED)
    bench.start()
    assert bench.device.input_on


def test_with_no_readings_an_instrument_that_is_safe_is_sent_no_order(bench):
    bench.session.make_safe()
    switch_off = bench.session.instrument.switch_off = Mock()
    garble_readings(bench)
    switch_off.assert_not_called()
    assert bench.device.level == pytest.approx(30)
