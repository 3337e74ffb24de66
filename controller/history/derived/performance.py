"""The DC performance ratio, corrected to 25 C, following IEC 61724-1."""

from controller.core.settings import CoreSettings
from controller.history.derived.summaries import Summary
from controller.history.reader import Day


def performance_ratio(sums: Day | Summary, settings: CoreSettings | None) -> float | None:
    """The energy, over what the rated power would give at the irradiance and temperature that were read.

    None without both sensors, and for an array that is not held at its maximum power point.
    """
    if settings is None or settings.control.hold != "mpp" or not sums.sun_hours:
        return None
    array = settings.array
    # The sum of P0 (1 + gamma (T - 25)) G t / 1000, taken apart so that the stored sums need no datasheet.
    rated_wh = array.p_mp * (sums.sun_hours + array.module.power_coefficient * sums.sun_kelvin_hours)
    return sums.sensed_wh / rated_wh
