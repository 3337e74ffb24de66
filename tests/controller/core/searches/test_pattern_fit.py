import pytest

from controller import EventKind, State
from pvmodel.pattern_swarm import Swarm
from pvpeak.bench import scenes
from pvpeak.bench.tracking.race import race
from pvpeak.papers.rig import Rig, load_on
from tests.support import make_config

ARRAY = make_config(6, 2).array
SHADE = {"shadow": [{"light": [[6, 1], [7, 0.3], [16, 0.3], [17, 1]], "centre": 0.15, "width": 0.3}]}


def rig(scenario, period_s=0.1):
    return Rig.of(ARRAY, load_on(ARRAY, scenario), period_s, control={"search": "pattern-fit"})


def test_nine_in_ten_shade_arrivals_are_found_on_arrays_off_their_datasheet():
    name = "pvpeak pattern-fit"
    assert sum(race(scenes.arrival_case(f"test/{n}"), [name])[name].found for n in range(30)) >= 27


def test_shade_is_reported_once_and_cloud_is_not():
    kinds = [event.kind for _, event in rig(SHADE).run_until(15).events]
    assert kinds.count(EventKind.SHADE) == 1
    cloud = rig({"irradiance": [[6, 1000], [7, 300], [12, 300], [16, 900]]}).run_until(25)
    assert cloud.first(EventKind.SHADE) is None


@pytest.mark.parametrize(("period_s", "most_rounds"), [(0.1, 5), (0.01, 1)])
def test_the_swarm_is_spread_over_steps_and_power_is_drawn_meanwhile(monkeypatch, period_s, most_rounds):
    flights, fly, run = [], Swarm.fly, rig({}, period_s)

    def counted(swarm, rounds):
        flights.append((len(run.moments), rounds))
        fly(swarm, rounds)

    monkeypatch.setattr(Swarm, "fly", counted)
    run.run_until(100 * period_s)
    steps = [step for step, _ in flights]
    assert len(set(steps)) == len(steps) >= 10
    assert max(rounds for _, rounds in flights) == most_rounds
    for moment in (run.moments[step] for step in steps):
        assert moment.state is State.SEARCHING
        assert moment.volts * moment.amps > 0.95 * run.loop.load.source.peak_watts(0)


def test_the_same_samples_give_the_same_decisions():
    assert rig(SHADE).run_until(12).moments == rig(SHADE).run_until(12).moments


def test_darkness_in_mid_search_ends_in_idle():
    run = rig({"irradiance": [[0.5, 1000], [0.6, 0]]}).run_until(15)
    assert run.moments[-1].state is State.IDLE
