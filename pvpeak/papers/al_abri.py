"""Al Abri et al.: opaque and translucent shade on two arrays, against the 10 % power-jump rule."""

from statistics import median, mode
from typing import Any, NamedTuple

from controller.core.messages import State
from controller.core.settings import ArraySettings
from pvpeak.papers.claims import Claim, Kind, Reproduction, Section
from pvpeak.papers.rig import Rig, array_of, load_on, shadow_on

CITATION = (
    "W. Al Abri, R. Al Abri, H. Yousef and A. Al-Hinai (2021). A simple method for detecting partial shading "
    "in PV systems. Energies 14, 4938. doi:10.3390/en14164938"
)
# Table 1.
SERIES = array_of((46.9, 9.42, 38.4, 8.91, 72, 3), modules=15, strings=1)
SERIES_PARALLEL = array_of((64.9, 6.58, 54.7, 6.09, 96, 3), modules=2, strings=6)
ARRAYS = {"15 x 1": SERIES, "2 x 6": SERIES_PARALLEL}

IRRADIANCE, CELSIUS = 550, 50
OPAQUE, FILM = 0.03, 0.7
BEGINS_S, ENDS_S = 15.0, 40.0
QUICK_S, SLOW_S = 0.5, 10.0
SEEDS = 5
CAUGHT, MISSED = "caught", "missed"

_NOTES = {
    "15 x 1": (
        f"The paper prints no figures. Our card passes {OPAQUE:.0%} of the light and our film {FILM:.0%}; "
        f"quickly is {QUICK_S:g} s, and slowly, as for the film, {SLOW_S:g} s. One cell moves the peak less "
        "than the six steps of 0.45 % that the detector needs. Noise can tip the slow cases either way, so "
        f"each row is the median, or the usual outcome, of {SEEDS} runs."
    ),
    "2 x 6": (
        "Five healthy strings keep the peak where it was, so a tracker that stays on it has no reason to "
        "move, and voltage-sign sees nothing. The paper's voltage fell, but it does not describe its tracker."
    ),
}


class Trial(NamedTuple):
    fired: bool
    volts_change: float  # as a share


def reproduce() -> Reproduction:
    return Reproduction(CITATION, [_section(name, array) for name, array in ARRAYS.items()])


def _section(name: str, array: ArraySettings) -> Section:
    def on_one_module(light: float, seconds: float) -> dict[str, Any]:
        return {"shadow": [shadow_on(array, 0, 1, [[BEGINS_S, 1], [BEGINS_S + seconds, light]], strings=[1])]}

    # The scene, then what the paper saw of the power rule and of the voltage. None: it does not say.
    cases = {
        "Card on a cell": ({"cell_fault": [{"start": BEGINS_S, "light": OPAQUE}]}, None, "falls"),
        "Card on a module, quickly": (on_one_module(OPAQUE, QUICK_S), CAUGHT, "falls"),
        "Card on a module, slowly": (on_one_module(OPAQUE, SLOW_S), MISSED, "falls"),
        "Film on a module": (on_one_module(FILM, SLOW_S), MISSED, "rises" if array is SERIES else None),
    }
    claims = []
    for case, (scene, power_rule, direction) in cases.items():
        sign, jump = (
            [_trial(array, scene, detector, seed) for seed in range(SEEDS)]
            for detector in ("voltage-sign", "power-jump")
        )
        percents = [100 * trial.volts_change for trial in sign]
        percent = median(percents)
        moved = "holds" if abs(percent) < 1 else "rises" if percent > 0 else "falls"
        claims += [
            Claim(f"{case}: voltage", direction, moved, Kind.IN_KIND),
            Claim(f"{case}: by %", None, percent, Kind.IN_KIND, 1, (min(percents), max(percents))),
            Claim(f"{case}: voltage-sign", CAUGHT, _usual_outcome(sign), Kind.IN_KIND),
            Claim(f"{case}: power-jump", power_rule, _usual_outcome(jump), Kind.IN_KIND),
        ]
    return Section(f"{name} (modules in series x strings)", claims, _NOTES[name])


def _usual_outcome(trials: list[Trial]) -> str:
    return mode(CAUGHT if trial.fired else MISSED for trial in trials)


def _trial(array: ArraySettings, scene: dict[str, Any], detector: str, seed: int) -> Trial:
    load = load_on(array, {"irradiance": IRRADIANCE, "temperature": CELSIUS, **scene}, seed=seed)
    rig = Rig.of(array, load, control={"search": "none", "detectors": [detector]}).run_until(ENDS_S)
    before = [moment for moment in rig.moments if moment.t < BEGINS_S]
    volts_before, volts_after = (sum(moment.volts for moment in run[-10:]) for run in (before, rig.moments))
    fired = any(moment.state is State.SUSPECT for moment in rig.moments[len(before) :])
    return Trial(fired, volts_after / volts_before - 1)
