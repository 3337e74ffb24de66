"""Gosumbonggot and Fujita: the slope-region search through passing shade, and the hotspot scan."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from controller.core.messages import EventKind, State
from controller.core.settings import ArraySettings
from pvpeak.papers.claims import Claim, Kind, Reproduction, Section
from pvpeak.papers.rig import Rig, array_of, load_on, shadow_on

CITATION = (
    "J. Gosumbonggot and G. Fujita (2019). Global maximum power point tracking under shading condition and "
    "hotspot detection algorithms for photovoltaic systems."
)
# The paper names its modules but gives no ratings. These are typical of their power, with one bypass diode.
MODULES = {
    "85 W": (21.9, 5.2, 17.8, 4.79, 36, 1),
    "250 W": (37.3, 8.66, 30.7, 8.15, 60, 1),
    "335 W": (49.9, 9.0, 41.5, 8.07, 80, 1),
}
# The paper gives no sample period. The first brings our times near its own; the second is a bench load's.
PASSING_PERIOD_S, BENCH_PERIOD_S = 0.02, 0.1
STAGE_SAMPLES = 200
# The suns on each module of a string, and the paper's seconds to the peak.
STAGES = {
    "case I to II": ((1.0, 1.0, 0.9, 0.3), 0.90),
    "case II to III": ((1.0, 0.7, 0.45, 0.2), 0.51),
    "case III to I": ((1.0, 1.0, 1.0, 1.0), 0.27),
}
FAULT_S, FAULT_OHMS = 10.0, 1.0
# Tables 1 and 2: the mean slope in A/V, and the seconds to detection.
SMALL = {"85 W": (0.79, 2.44), "250 W": (0.44, 4.40), "335 W": (0.34, 5.44)}
MEDIUM = {"A": (0.49, 3.63), "B": (0.72, 3.94), "C": (0.79, 3.96), "D": (1.02, 4.02)}
FOUND, QUIET = "found", "quiet"


def reproduce() -> Reproduction:
    return Reproduction(CITATION, [tracking(), hotspots(), other_arrays()])


def tracking() -> Section:
    claims = []
    fast, slow = _passing_shade(PASSING_PERIOD_S), _passing_shade(BENCH_PERIOD_S)
    for name, (_, paper_s) in STAGES.items():
        claims += [
            Claim(f"{name}: % of the global peak", 100, 100 * fast[name][0], Kind.IN_KIND, 1),
            Claim(f"{name}: seconds", paper_s, fast[name][1], Kind.IN_KIND),
            Claim(f"{name}: seconds at {1000 * BENCH_PERIOD_S:g} ms", paper_s, slow[name][1], Kind.IN_KIND),
        ]
    claims += [
        Claim("Accuracy over ten curves, %", 98.62, None, Kind.NOT_REPRODUCIBLE),
        Claim("More energy over ten hours, %", 8.55, None, Kind.NOT_REPRODUCIBLE),
    ]
    note = (
        "The shade and the sample period are not in the paper's text. Ours is a 1023 W array of 4 x 3. "
        f"The times agree only at the {1000 * PASSING_PERIOD_S:g} ms that we chose, as those at "
        f"{1000 * BENCH_PERIOD_S:g} ms show. Equations 8 and 9 miss the peaks, so our search mends them. "
        "The last two figures are from earlier papers."
    )
    return Section("Tracking through passing shade", claims, note)


def _passing_shade(period_s: float) -> dict[str, tuple[float, float | None]]:
    """For each change of shade, the share of the global peak that is held, and the seconds to reach it."""
    array, stage_s = array_of(MODULES["85 W"], modules=4, strings=3), STAGE_SAMPLES * period_s
    shadows = []
    for module in range(array.modules_per_string):
        light = [[0.0, 1.0]]
        for index, (suns, _) in enumerate(STAGES.values(), start=1):
            light += [[index * stage_s, light[-1][1]], [index * stage_s + 0.1, suns[module]]]
        shadows.append(shadow_on(array, module, 1, light))
    load = load_on(array, {"shadow": shadows})
    rig = Rig.of(array, load, period_s, control={"search": "slope-region"}).run_until(stage_s)
    results = {}
    for index, name in enumerate(STAGES, start=1):
        first = len(rig.moments)
        moments = rig.run_until((index + 1) * stage_s).moments[first:]
        shares = [moment.volts * moment.amps / load.source.peak_watts(moments[-1].t) for moment in moments]
        searched_at = max((m.t for m in moments if m.state is State.SEARCHING), default=moments[0].t)
        on_peak = (
            m.t for m, share in zip(moments, shares, strict=True) if m.t > searched_at and share > 0.98
        )
        results[name] = median(shares[-20:]), next((t - moments[0].t for t in on_peak), None)
    return results


def hotspots() -> Section:
    cases = [
        (f"3 x 2 of {name}", array_of(MODULES[name], 3, 2), 1, printed) for name, printed in SMALL.items()
    ]
    medium = array_of(MODULES["85 W"], 5, 5)
    cases += [
        (f"5 x 5, case {name}", medium, n, printed) for n, (name, printed) in enumerate(MEDIUM.items(), 1)
    ]
    claims = []
    for name, array, faulty, (paper_slope, paper_s) in cases:
        short = {"start": FAULT_S, "place": faulty / array.modules_per_string, "ohms": faulty * FAULT_OHMS}
        shorts = [{**short, "string": string + 1} for string in range(array.strings)]
        seconds, slope = _scan(array, {"line_to_ground": shorts})
        claims.append(Claim(f"{name}: hotspot", FOUND, QUIET if seconds is None else FOUND, Kind.IN_KIND))
        if seconds is not None:
            claims += [
                Claim(f"{name}: A/V", paper_slope, slope, Kind.IN_KIND),
                Claim(f"{name}: seconds", paper_s, seconds, Kind.IN_KIND),
            ]
    note = (
        "The paper's hotspot is a small resistance in a module, of no stated value or place. Ours is "
        f"{FAULT_OHMS:g} ohm across one module of each string, or one to four in cases A to D, sampled "
        f"every {1000 * BENCH_PERIOD_S:g} ms. The times agree only at that period, which we chose. "
        "The rule looks from three voltages only, and is quiet if the curve is flat there."
    )
    return Section("Hotspots, by the slope rule", claims, note)


def other_arrays() -> Section:
    array = array_of((*MODULES["250 W"][:5], 3), modules=3, strings=2)
    shades = [
        {"shadow": [{"centre": groups / 18, "width": groups / 9, "light": light}]}
        for groups in range(1, 7)
        for light in (0.1, 0.4)
    ]
    weak_cells = [
        {"cell_fault": [{"light": light, "shunt_ohms": ohms}]} for light in (0.2, 0.5) for ohms in (2, 5)
    ]
    claims = [
        Claim(f"{name}: warnings in {len(scenes)}", paper, _warnings(array, scenes), Kind.IN_KIND, 0)
        for name, scenes, paper in (
            ("Healthy array", [{"temperature": celsius} for celsius in (5, 25, 60)], 0),
            ("Plain shade", shades, None),
            ("One dim, leaky cell", weak_cells, None),
        )
    ]
    note = "The paper does not try the last two. They are why the slope rule is not pvpeak's default."
    return Section("The slope rule on 3 x 2 with three bypass diodes to a module", claims, note)


def _warnings(array: ArraySettings, scenes: Sequence[Mapping[str, Any]]) -> int:
    return sum(_scan(array, {**scene})[0] is not None for scene in scenes)


def _scan(array: ArraySettings, scene: dict[str, Any]) -> tuple[float | None, float | None]:
    """Seconds to the warning and its slope, for a search and scan asked for as the fault begins."""
    tables = {"control": {"search": "slope-region"}, "hotspot": {"rule": "slope"}}
    rig = Rig.of(array, load_on(array, scene), BENCH_PERIOD_S, **tables).run_until(FAULT_S)
    rig.controller.request_scan()
    found = rig.run_until(FAULT_S + 15).first(EventKind.HOTSPOT_RISK)
    return (found[0] - FAULT_S, found[1].details["amps_per_volt"]) if found else (None, None)
