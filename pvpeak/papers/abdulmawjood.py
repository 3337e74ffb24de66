"""Abdulmawjood et al.: nine patterns on two layouts, and where equation 5 holds."""

from bisect import bisect_left

import numpy as np

from pvmodel.array import Array, Conditions
from pvmodel.curve import Curve
from pvmodel.layouts import shaded_layout
from pvmodel.module import BOLTZMANN_EV_PER_K, REFERENCE_KELVIN, Module
from pvpeak.papers.claims import Claim, Kind, Reproduction, Section
from pvpeak.results import Column, ResultTable

CITATION = (
    "K. Abdulmawjood, S. Alsadi, S. S. Refaat and W. G. Morsi (2022). Characteristic study of solar "
    "photovoltaic array under different partial shading conditions. IEEE Access. "
    "doi:10.1109/ACCESS.2022.3142168"
)

# Table 1.
THERMAL_VOLTS = 0.99132 * 60 * BOLTZMANN_EV_PER_K * REFERENCE_KELVIN
MODULE = Module(8.6307, 1.4176e-10, 0.098625, 82.1161, THERMAL_VOLTS, cells_in_series=60, bypass_diodes=3)
LONG, WIDE = Array(MODULE, 7, 3), Array(MODULE, 3, 7)
# Table 2: the shaded modules in each string.
PATTERNS = {
    "P1": (2,),
    "P2": (1, 1),
    "P3": (3,),
    "P4": (2, 1),
    "P5": (1, 1, 1),
    "P6": (4,),
    "P7": (3, 1),
    "P8": (2, 2),
    "P9": (2, 1, 1),
}
# The irradiance, in per cent, above which the text has the highest-voltage peak beating the lowest on 7 x 3.
CROSSOVERS = {"P1": 20, "P2": 75, "P3": 0, "P5": 75, "P6": 0, "P7": 35, "P8": 50}
IRRADIANCE_PERCENTS = (0, 20, 40, 60, 80)

Pattern = tuple[int, ...]


def reproduce() -> Reproduction:
    sections = [module(), low_peaks(LONG), low_peaks(WIDE), crossovers()]
    return Reproduction(CITATION, sections, (equation_five_map(),))


def module() -> Section:
    curve = Array(MODULE).curve(Conditions())
    claims = [
        Claim("Module peak, W", 250, curve.peak_watts, Kind.EXACT, 1),
        Claim("Module peak, V", 30.96, curve.peak_volts, Kind.EXACT),
        Claim("Voc of 7 x 3, V", 265, LONG.open_circuit_volts(Conditions()), Kind.EXACT, 1),
        Claim("Voc of 3 x 7, V", 113, WIDE.open_circuit_volts(Conditions()), Kind.EXACT, 1),
        Claim("One module dark on 7 x 3, W", 4680, shaded(LONG, (1,), 0).peak_watts, Kind.EXACT, 0),
        Claim("Outdoor trial with cloth, W", 211.5, None, Kind.NOT_REPRODUCIBLE, 1),
    ]
    note = (
        "The diode parameters of Table 1 do not give the ratings beside them; we use the parameters. "
        "The outdoor trial gives no cell temperature, nor the cloth's share of light."
    )
    return Section("Table 1 and single figures", claims, note)


def low_peaks(array: Array) -> Section:
    claims = []
    for name, pattern in PATTERNS.items():
        case, paper = f"{name} on {_name(array)}, W", equation_five(array, pattern)
        if max(pattern) >= array.modules_per_string:
            claims.append(Claim(case, paper, None, Kind.NOT_REPRODUCIBLE, 0))
        else:
            curve = shaded(array, pattern, 20)
            claims.append(Claim(case, paper, float(curve.watts[_lowest_peak(curve)]), Kind.IN_KIND, 0))
    note = "The paper's own figure for each pattern is only in a plot, so its column here is equation 5."
    if array is WIDE:
        note += (
            " P6 shades four modules of a string that has three. In P3 and P7 a whole string is shaded, "
            "so there is no low peak for equation 5 to describe."
        )
    return Section(
        f"Equation 5 against the lowest-voltage peak on {_name(array)}, at 20 % irradiance", claims, note
    )


def crossovers() -> Section:
    claims = [
        Claim(f"{name} crossover, %", percent, crossover_percent(LONG, PATTERNS[name]), Kind.EXACT, 0)
        for name, percent in CROSSOVERS.items()
    ]
    spread = crossover_percent(WIDE, (1, 1, 1, 1))
    claims.append(Claim("One module in four strings of 3 x 7, %", 20, spread, Kind.EXACT, 0))
    note = (
        "The paper tries five irradiances, and we try every per cent. On 3 x 7 at 20 %, three "
        "strings and a fifth of four more cannot beat two thirds of all seven, so we disagree there."
    )
    return Section("The irradiance above which the highest-voltage peak beats the lowest", claims, note)


def equation_five_map() -> ResultTable:
    rows: dict[str, dict[str, float | None]] = {
        f"{name} on {_name(array)}": {
            f"light_{percent}": 100
            * (equation_five(array, pattern) / shaded(array, pattern, percent).peak_watts - 1)
            for percent in IRRADIANCE_PERCENTS
        }
        for array in (LONG, WIDE)
        for name, pattern in PATTERNS.items()
        if max(pattern) <= array.modules_per_string
    }
    columns = tuple(Column(f"light_{percent}", f"{percent} % irradiance") for percent in IRRADIANCE_PERCENTS)
    note = "It holds while the low peak is the global one: deep shade on few modules of each string."
    return ResultTable("equation_5", "Error of equation 5 against the global peak, %", columns, rows, note)


def equation_five(array: Array, pattern: Pattern) -> float:
    return 5450 - 5495 * max(pattern) / array.modules_per_string


def shaded(array: Array, pattern: Pattern, irradiance_percent: float) -> Curve:
    suns = np.ones((array.strings, array.modules_per_string))
    for string, modules in enumerate(pattern):
        suns[string, :modules] = irradiance_percent / 100
    return shaded_layout(array, suns.ravel()).curve


def crossover_percent(array: Array, pattern: Pattern) -> int:
    """The irradiance above which the high peak wins. Only that peak depends much on it."""
    # Above the Voc of a string's lit modules, its bypass diodes are off.
    high_peak_volts = (array.modules_per_string - min(pattern)) * Array(MODULE).open_circuit_volts(
        Conditions()
    )

    def high_peak_wins(irradiance_percent: int) -> bool:
        curve = shaded(array, pattern, irradiance_percent)
        return bool(curve.watts[curve.volts > high_peak_volts].max() > curve.watts[_lowest_peak(curve)])

    return bisect_left(range(101), True, key=high_peak_wins)


def _lowest_peak(curve: Curve) -> int:
    return int(np.argmax(np.diff(curve.watts) < 0))


def _name(array: Array) -> str:
    return f"{array.modules_per_string} x {array.strings}"
