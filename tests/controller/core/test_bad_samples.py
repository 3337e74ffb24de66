import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller import Controller, Sample
from tests.controller.core.rig import SEARCHES, Rig, shadow
from tests.support import make_config

ANY = st.one_of(st.floats(), st.floats(-5, 130), st.sampled_from([0.0, 1e-320, 9.9e37, 65535.0]))
TABLES = [
    {},
    {"limits": {"amps": 6, "watts": 400}, "hotspot": {"interval": 3, "action": "avoid"}},
    {"limits": {"volts": 500}, "hotspot": {"interval": 2, "rule": "slope"}},
]


def assert_sound(decision, config):
    assert decision.setpoint is None or 0 <= decision.setpoint <= config.array.cold_v_oc
    assert decision.state != "fault" or decision.setpoint is None
    for event in decision.events:
        assert all(math.isfinite(value) for value in event.details.values() if isinstance(value, float))


@settings(max_examples=150)
@given(st.sampled_from(SEARCHES), st.sampled_from(TABLES), st.lists(st.tuples(ANY, ANY, ANY), max_size=40))
def test_no_samples_make_it_raise_or_leave_the_range(search, tables, samples):
    config = make_config(3, control={"search": search}, **tables)
    controller = Controller(config)
    for sample in [(0.0, 110.0, 0.0), (0.1, 88.0, 8.0), *samples]:
        assert_sound(controller.step(Sample(*sample)), config)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("seed", range(6))
def test_nor_do_bursts_of_nonsense_in_a_real_run(search, seed):
    """Plausible samples lead deep into searches and scans, where pure noise never gets."""
    rng = random.Random(seed)
    detectors = ["departure", "power-jump", "voltage-sign"]
    config = make_config(3, control={"search": search, "detectors": detectors}, **TABLES[seed % 3])
    rig = Rig(config, {"shadow": [shadow(falls=5, lifts=40)]})
    for _ in range(60):
        rig.run(rng.uniform(0, 3))
        key = rng.choice(["volts", "amps", "volts", "amps", "t"])
        odd = [0.0, -0.0, 1e-300, -3.0, math.nan, math.inf, rng.uniform(0, 10), rng.uniform(0, 130)]
        rig.run(rng.choice([0.1, 0.1, 0.3, 2]), **{key: rng.choice(odd[:6] if key == "t" else odd)})
        rig.controller.reset()
    for step in rig.steps:
        assert_sound(step.decision, config)


@pytest.mark.parametrize("search", SEARCHES)
def test_the_same_samples_give_the_same_decisions(search):
    config = make_config(2, control={"search": search}, hotspot={"interval": 15})
    first, second = (Rig(config, {"shadow": [shadow()]}).run(30) for _ in range(2))
    assert first.steps == second.steps


def test_one_unusable_reading_changes_nothing():
    rig = Rig(make_config()).run(5)
    before = rig.steps[-1].decision
    assert rig.step(volts=math.nan) == before
    assert rig.step(amps=9.9e37) == before


def test_running_blind_opens_the_circuit_until_readings_return():
    rig = Rig(make_config()).run(5).run(2, amps=math.nan)
    assert (rig.steps[-1].decision.state, rig.steps[-1].decision.setpoint) == ("idle", None)
    assert rig.run(10).efficiency(since=10) > 0.999


@pytest.mark.parametrize("search", SEARCHES)
def test_night_is_spent_idle_at_open_circuit(search):
    rig = Rig(make_config(control={"search": search}), {"irradiance": 0}).run(60)
    assert {(step.decision.state, step.decision.setpoint) for step in rig.steps} == {("idle", None)}


@pytest.mark.parametrize("search", SEARCHES)
def test_voltage_without_current_gives_no_peak_and_no_endless_search(search):
    rig = Rig(make_config(control={"search": search})).run(300, volts=37.0, amps=0.0)
    assert not rig.events("search_done")
    assert sum(step.decision.state == "idle" for step in rig.steps) > 0.95 * len(rig.steps)


@pytest.mark.parametrize("search", ["bounded", "slope-region"])
def test_dawn_and_dusk_raise_nothing_and_end_idle(search):
    day = {"irradiance": [[60, 0], [400, 10], [900, 150], [1400, 10], [1740, 0]]}
    rig = Rig(make_config(4, control={"search": search}), day, period=0.2).run(1800)
    assert {event.kind for step in rig.steps for event in step.decision.events} <= {
        "search_done",
        "scan_done",
    }
    assert rig.efficiency() > 0.98
    assert rig.states(since=1760) == {"idle"}


def test_a_pulled_cable_is_waited_out():
    rig = Rig(make_config()).run(5).run(20, volts=0.0, amps=0.0)
    assert rig.controller.state == "idle"
    assert rig.run(10).efficiency(since=30) > 0.999
