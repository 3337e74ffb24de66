"""Made-up weather for any date, with seasons and cloud. The same date always gives the same."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np

from pvmodel.diode import Floats

_LATITUDE = math.radians(35)  # north. The array faces south at this tilt, and the clock shows solar time
_EARTH_TILT = math.radians(23.44)
_SPRING_EQUINOX, _WARMEST_DAY = 80, 205  # days of the year
_SOLAR_CONSTANT_W_M2 = 1353
_CLEAR_DIFFUSE_W_M2, _CLOUDY_DIFFUSE_W_M2 = 110, 260  # with the sun overhead
_MODULE_KELVIN_PER_W_M2 = 0.028
# Each kind of day, as the share of its time under cloud.
_CLOUD_COVERS = (0.0, 0.0, 0.0, 0.1, 0.25, 0.5, 0.9)
_CLOUD_HOURS = 0.3


class Weather(NamedTuple):
    """At each of some times of one day."""

    irradiance: Floats  # W/m2 in the array's plane
    diffuse: Floats  # the part of it that reaches a shadow
    celsius: Floats  # of the cells


def weather(day: date, hours: Floats) -> Weather:
    rng = np.random.default_rng(day.toordinal())
    day_number = day.timetuple().tm_yday
    declination = _EARTH_TILT * math.sin(math.tau * (day_number - _SPRING_EQUINOX) / 365)
    facing = np.maximum(math.cos(declination) * np.cos(math.tau * (hours - 12) / 24), 0)
    height = np.maximum(math.sin(_LATITUDE) * math.sin(declination) + math.cos(_LATITUDE) * facing, 0)
    height[facing == 0] = 0
    # Meinel's clear sky, in which the air mass is one over the sine of the sun's height.
    beam = _SOLAR_CONSTANT_W_M2 * 0.7 ** (np.maximum(height, 1e-3) ** -0.678) * facing

    knots = np.arange(0, 24, _CLOUD_HOURS)
    cloud = np.interp(hours, knots, rng.random(len(knots)) < rng.choice(_CLOUD_COVERS))
    diffuse = np.interp(cloud, (0, 1), (_CLEAR_DIFFUSE_W_M2, _CLOUDY_DIFFUSE_W_M2)) * np.sqrt(height)
    irradiance = (1 - cloud) * beam + diffuse

    season = math.cos(math.tau * (day_number - _WARMEST_DAY) / 365)
    air = 15 + 10 * season + rng.normal(0, 2) + 5 * np.cos(math.tau * (hours - 15) / 24)
    return Weather(irradiance, diffuse, air + _MODULE_KELVIN_PER_W_M2 * irradiance)
