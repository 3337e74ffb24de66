"""Zabihi, Sadeghkhani and Fani: shade or short circuit from skewness, and how far our two checks see."""

from bisect import bisect_left
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.core.messages import EventKind
from controller.core.settings import ArraySettings
from controller.core.short_circuit.recording import classify_recording
from controller.core.short_circuit.skewness import (
    DISTURBANCE,
    PERIOD_S,
    SKEWNESS_JUMP,
    Design,
    SuperimposedPower,
)
from drivers.mock.load import NOISE
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvpeak.papers.claims import Claim, Kind, Reproduction, Section
from pvpeak.papers.rig import Rig, array_of, load_on, shadow_on
from pvpeak.results import Column, ResultTable

CITATION = (
    "A. Zabihi, I. Sadeghkhani and B. Fani (2021). A partial shading detection algorithm for photovoltaic "
    "generation systems. Journal of Solar Energy Research 6(1), 678-687."
)
RATINGS = (64.2, 5.96, 54.7, 5.58, 96, 3)
NEW = array_of(RATINGS, 5, 5)
# The paper gives the aged Voc, Isc and 271.5 W. We split the loss of fill factor between Vmp and Imp.
AGED = array_of((62.2, 5.72, 51.8, 5.24, 96, 3), 5, 5)
EVENT_S, END_S = 0.7, 1.9
SHADE, SHORT = "shade", "short_circuit"
_ALARM = {True: "alarm", False: "no alarm"}
AS_PRINTED = Design(least_spread=0.0)


class Case(NamedTuple):
    array: ArraySettings
    scene: dict[str, Any]
    verdict: str
    disturbance: float | None
    skewness_change: float | None


def _shade(modules: int, strings: list[int], light: float, seconds: float) -> dict[str, Any]:
    return {
        "shadow": [shadow_on(NEW, 0, modules, [[EVENT_S, 1], [EVENT_S + seconds, light]], strings=strings)]
    }


_SEVERE_SHADE = _shade(4, [1, 2, 3], 0.1, 0.3)
CASES = {
    "Severe shade": Case(NEW, _SEVERE_SHADE, SHADE, 0.09, 1.07),
    "Mild shade": Case(NEW, _shade(3, [1], 0.2, 1.0), SHADE, 0.009, None),
    "Line to line": Case(
        NEW,
        {"line_to_line": [{"start": EVENT_S, "place": 0.2, "to_place": 0.8, "ohms": 0.1}]},
        SHORT,
        0.87,
        7.35,
    ),
    "Line to ground": Case(
        NEW, {"line_to_ground": [{"start": EVENT_S, "place": 0.2, "ohms": 15}]}, SHORT, 0.058, 1.94
    ),
    "Aged, in shade": Case(AGED, _SEVERE_SHADE, SHADE, None, None),
}
# The data set's label for each file's second string. Its first is healthy.
MEASURED = {
    "short-circuit": SHORT,
    "series-resistance": "added resistance",
    "open-circuit": "open_circuit",
}


def reproduce(data: Path | None = None) -> Reproduction:
    return Reproduction(CITATION, [cases(), measured(data)], (margins(), smallest_faults()))


def cases() -> Section:
    claims = []
    for name, case in CASES.items():
        seconds, volts, amps = record(case)
        disturbance, change = _largest(volts * amps, AS_PRINTED)
        printed_verdict = "normal" if not disturbance else SHORT if change > SKEWNESS_JUMP else SHADE
        ours = classify_recording(seconds, volts, amps, NEW)["verdict"]
        live = Rig.of(NEW, load_on(case.array, case.scene), PERIOD_S).run_until(END_S)
        alarmed = _ALARM[live.first(EventKind.SHORT_CIRCUIT) is not None]
        claims += [
            Claim(f"{name}: disturbance", case.disturbance, disturbance, Kind.IN_KIND, 3),
            Claim(f"{name}: skewness jump", case.skewness_change, change, Kind.IN_KIND),
            Claim(f"{name}: as printed", case.verdict, printed_verdict, Kind.IN_KIND),
            Claim(f"{name}: analyze", case.verdict, ours, Kind.IN_KIND),
            Claim(f"{name}: controller", _ALARM[case.verdict == SHORT], alarmed, Kind.IN_KIND),
        ]
    note = (
        "The paper gives no noise, filter, window step or capacitance, and the skewness depends on them. "
        f"Ours are {100 * NOISE:g} % of the ratings, 1 ms, one sample, and a 2 ms transient. "
        "The paper's jumps are smaller, as they are with more noise. Its converter moves the voltage, "
        "which we hold, except in the controller's rows."
    )
    return Section("5 x 5 modules of 305 W, at 1 kHz", claims, note)


def measured(data: Path | None) -> Section:
    title = "The operating-voltage check on measured faults, against the data set's labels"
    if data is None:
        return Section(title, [], "Skipped: give --data.")
    claims = []
    for name, label in MEASURED.items():
        path = data / "timeseries" / f"string-{name}-1s.csv"
        try:
            columns = np.genfromtxt(path, delimiter=",", names=True)
            strings = [(columns["seconds"], columns[f"volts{n}"], columns[f"amps{n}"]) for n in (1, 2)]
        except (OSError, ValueError, IndexError) as error:
            raise InputError(f"{data} is not the folder of measured data: {error}") from error
        healthy, faulty = (classify_recording(*string) for string in strings)
        claims += [
            Claim(f"{name}, faulty", label, faulty["verdict"], Kind.EXACT),
            Claim(f"{name}, healthy", "normal", healthy["verdict"], Kind.EXACT),
        ]
        if faulty["voltage_drop"]:
            claims.append(Claim(f"{name}, drop, %", None, 100 * faulty["voltage_drop"], Kind.EXACT, 1))
    note = (
        "Measured and labelled by Lazzaretti, da Costa and co-authors (Sensors 20(17), 4688, 2020). "
        "The check can say that a drop is not a short circuit, but not that it is a resistance."
    )
    return Section(title, claims, note)


def margins() -> ResultTable:
    rows: dict[str, dict[str, float | None]] = {}
    for noise in (1e-6, NOISE, 5 * NOISE):
        watts = {name: np.prod(record(case, noise)[1:], axis=0) for name, case in CASES.items()}
        for filter_s, step in ((0.001, 1), (0.005, 1), (0.001, 10)):
            row = rows[f"{100 * noise:g} %, {1000 * filter_s:g} ms, {step}"] = {}
            for key, design in (("printed", AS_PRINTED), ("ours", Design())):
                design = design._replace(filter_s=filter_s, window_step=step)
                changes = {name: _largest(watts[name], design)[1] for name in CASES}
                row[f"{key}_shade"] = max(changes[name] for name in CASES if CASES[name].verdict == SHADE)
                row[f"{key}_fault"] = min(changes[name] for name in CASES if CASES[name].verdict == SHORT)
    keys = product(("printed", "ours"), ("shade", "fault"))
    columns = tuple(Column(f"{key}_{what}", f"{key.capitalize()}: {what}", 2) for key, what in keys)
    note = (
        f"The highest of the shade cases should be under {SKEWNESS_JUMP}, and the lowest fault over it. "
        "As printed, clean shade reads as a fault, so ours puts a floor under the window's spread."
    )
    return ResultTable("margins", "Change in skewness, by noise, filter and window step", columns, rows, note)


def smallest_faults() -> ResultTable:
    arrays = {
        "15 x 1": array_of(RATINGS, 15, 1),
        "15 x 3": array_of(RATINGS, 15, 3),
        "5 x 5": NEW,
        "5 x 5, blocking diodes": NEW.model_copy(update={"blocking_diodes": True}),
    }
    rows: dict[str, dict[str, float | None]] = {
        name: {
            "groups": array.groups,
            "fast": smallest_fault(array, PERIOD_S, 1.0, 0.1),
            "slow": smallest_fault(array, 0.1, 15.0, 40.0),
        }
        for name, array in arrays.items()
    }
    columns = (
        Column("groups", "Groups in a string", 0),
        Column("fast", "At 1 kHz", 0),
        Column("slow", "At 10 Hz", 0),
    )
    note = (
        "Through the controller, for 0.1 ohm in steady full sun. The alarm must come within 0.1 s at 1 kHz, "
        "or 40 s at 10 Hz with a scan halfway. A dash: none is seen, up to two thirds of a string."
    )
    return ResultTable(
        "smallest_faults", "Fewest shorted bypass-diode groups that are seen", columns, rows, note
    )


def smallest_fault(array: ArraySettings, period_s: float, start_s: float, within_s: float) -> int | None:
    def seen(groups: int) -> bool:
        load = load_on(array, {"line_to_ground": [{"start": start_s, "place": groups / array.groups}]})
        rig = Rig.of(array, load, period_s).run_until(start_s + within_s / 2)
        rig.controller.request_scan()
        return bool(rig.run_until(start_s + within_s).first(EventKind.SHORT_CIRCUIT))

    sizes = range(1, 2 * array.groups // 3 + 1)
    index = bisect_left(sizes, True, key=seen)
    return sizes[index] if index < len(sizes) else None


def record(case: Case, noise: float = NOISE) -> tuple[Floats, Floats, Floats]:
    """Seconds, volts and amps, with the load holding the voltage of the unshaded peak."""
    load, seconds = load_on(case.array, case.scene, noise), np.arange(0, END_S, PERIOD_S)
    load.hold(case.array.v_mp)
    volts, amps = np.array([load.read(t) for t in seconds.tolist()]).T
    return seconds, volts, amps


def _largest(watts: Floats, design: Design) -> tuple[float, float]:
    """Superimposed power and change in skewness. The second may lead the first past its threshold."""
    power = SuperimposedPower(design)
    superimposed, changes = np.array([power.add(each / (NEW.v_oc * NEW.i_sc)) for each in watts.tolist()]).T
    disturbance = float(np.abs(superimposed).max())
    return disturbance if disturbance > DISTURBANCE else 0.0, float(changes.max())
