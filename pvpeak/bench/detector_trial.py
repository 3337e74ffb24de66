"""The shade detectors, alone and together: what they catch, how soon, and how often cloud fools them."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean, median

from controller.assembly import DETECTORS, Controller
from controller.core.messages import State
from controller.core.settings import CoreSettings
from pvpeak.bench import scenes
from pvpeak.bench.scenes import SHADE_FALLS_S, Case
from pvpeak.results import Column, Mapper, ResultTable
from pvpeak.simulation.closed_loop import ClosedLoop

SLOW_FALL_S = 12.0
LINEUPS = {name: [name] for name in DETECTORS} | {
    "power-jump and voltage-sign": ["power-jump", "voltage-sign"]
}
COLUMNS = (
    Column("caught", "Shade caught %"),
    Column("delay_s", "Delay s", 2),
    Column("caught_slow", "Slow shade caught %"),
    Column("false_alarms_per_hour", "False alarms an hour"),
)

Alarms = dict[str, list[float]]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    arrivals, clouds = (20, 1) if quick else (160, 6)
    sudden = [scenes.arrival_case(f"report/arrival/{n}") for n in range(arrivals)]
    cloudy = [scenes.cloud_case(f"report/cloud/{n}", data) for n in range(clouds)]
    alarms = list(mapper(alarm_times, [*cloudy, *sudden, *map(_slowly, sudden)]))
    hours = sum(case.scenario.duration for case in cloudy) / 3600
    rows: dict[str, dict[str, float | None]] = {}
    for name in LINEUPS:
        delays = [_delay_s(times[name]) for times in alarms[clouds:]]
        caught = [delay for delay in delays[:arrivals] if delay is not None]
        rows[name] = {
            "caught": 100 * len(caught) / arrivals,
            "delay_s": median(caught) if caught else None,
            "caught_slow": 100 * fmean(delay is not None for delay in delays[arrivals:]),
            "false_alarms_per_hour": sum(len(times[name]) for times in alarms[:clouds]) / hours,
        }
    note = (
        f"Simulated, with no search to follow an alarm. Shade falls in 1 s, or slowly in {SLOW_FALL_S:g} s. "
        "Delay is the median from when it begins to fall. "
        f"False alarms are under {'measured' if data else 'synthetic'} broken cloud."
    )
    return [ResultTable("detectors", "Shade detectors", COLUMNS, rows, note)]


def alarm_times(case: Case) -> Alarms:
    """When each line-up of detectors put the controller in `suspect`."""
    source = case.source()
    alarms: Alarms = {name: [] for name in LINEUPS}
    loops = {
        name: ClosedLoop(_watching(case, names), case.load(source), case.period_s)
        for name, names in LINEUPS.items()
    }
    states = dict.fromkeys(loops, State.IDLE)
    for _ in range(round(case.scenario.duration / case.period_s)):
        for name, loop in loops.items():
            was, states[name] = states[name], loop.step().state
            if states[name] is State.SUSPECT and was is not State.SUSPECT:
                alarms[name].append(loop.t)
    return alarms


def _watching(case: Case, detectors: list[str]) -> Controller:
    control = {"search": "none", "detectors": detectors}
    return Controller(
        CoreSettings.model_validate({"array": case.told, "control": control, "hotspot": {"interval": 0}})
    )


def _slowly(case: Case) -> Case:
    shadows = [
        shadow.model_copy(
            update={"light": [shadow.light[0], [SHADE_FALLS_S + SLOW_FALL_S, shadow.light[-1][1]]]}
        )
        for shadow in case.scenario.shadow
    ]
    return replace(case, scenario=case.scenario.model_copy(update={"shadow": shadows}))


def _delay_s(times: list[float]) -> float | None:
    return next((t - SHADE_FALLS_S for t in times if t > SHADE_FALLS_S), None)
