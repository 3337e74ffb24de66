"""Warns when the irradiance sensor and the array's own Isc disagree for long."""

from statistics import median

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import expected_i_sc
from controller.view import Notice
from pvmodel.curve import Curve
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE

# Wider than the errors of a cheap sensor and of the datasheet together.
MOST_DIFFERENCE = 0.15
LEAST_IRRADIANCE = 200.0  # W/m2. At a low sun, angle and spectrum part a clean sensor from a clean array
LONG_S, LEAST_CURVES = 1800.0, 3  # longer than a pole's shadow takes to cross the sensor
CURVES_TO_CLEAR = 2
_PLATEAU_VOLTS = 0.7  # of Voc: the current below it is within a few per cent of Isc


def irradiance_by_i_sc(curve: Curve, array: ArraySettings, celsius: float | None) -> float | None:
    """In W/m2. None if the curve does not reach its plateau."""
    if curve.volts[0] > _PLATEAU_VOLTS * curve.volts[-1]:
        return None
    in_full_sun = expected_i_sc(array, 1.0, STC_CELSIUS if celsius is None else celsius)
    return STC_IRRADIANCE * max(float(curve.amps.max()), 0.0) / in_full_sun


class SensorAgreement:
    def __init__(self) -> None:
        self.warning: str | None = None
        self._disagreeing_since = 0.0
        self._differences: list[float] = []  # in a row and of one sign, as shares of the higher figure
        self._agreements = 0  # in a row

    def compare(self, by_sensor: float, by_array: float, now: float) -> Notice | None:
        """Take the two irradiances of one steady curve. Returns a notice when the warning comes or goes."""
        if max(by_sensor, by_array) < LEAST_IRRADIANCE:
            return None
        difference = (by_sensor - by_array) / max(by_sensor, by_array)
        if abs(difference) <= MOST_DIFFERENCE:
            return self._agree()
        if not self._differences or self._differences[-1] * difference < 0:
            self._differences, self._disagreeing_since = [], now
        self._differences, self._agreements = [*self._differences[1 - LEAST_CURVES :], difference], 0
        if len(self._differences) < LEAST_CURVES or now - self._disagreeing_since < LONG_S:
            return None
        is_new, self.warning = not self.warning, _in_words(median(self._differences))
        return Notice("sensor", self.warning) if is_new else None

    def _agree(self) -> Notice | None:
        self._differences, self._agreements = [], self._agreements + 1
        if not self.warning or self._agreements < CURVES_TO_CLEAR:
            return None
        self.warning = None
        return Notice("sensor_agrees", "The irradiance sensor and the array's Isc agree again.")


def _in_words(difference: float) -> str:
    if difference > 0:
        return (
            f"The array's Isc implies {100 * difference:.0f} % less irradiance than the sensor reads. "
            "The array may be dirty or shaded, or the sensor out of its plane."
        )
    return (
        f"The sensor reads {-100 * difference:.0f} % less irradiance than the array's Isc implies. "
        "The sensor may be dirty, shaded or out of the array's plane."
    )
