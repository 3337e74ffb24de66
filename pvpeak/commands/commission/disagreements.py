"""Where the figures disagree with the profile or the settings, and what an owner can do about it."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.config import Config
from controller.core.limits import BRIGHTEST_SUNS
from controller.core.response.calibration import NO_CURRENT
from controller.daemon.instrument import ratings
from drivers.interface import Identity
from drivers.modbus.profile import ModbusProfile
from pvpeak.commands.commission.figures import Figures
from pvpeak.simulation.instrument import named_profile

_SLOW_LINK = 1.25  # samples this much further apart than was meant are more than a busy host
_HARMLESS_DELAY_S = 0.2  # beyond the pace: less is not worth an owner's attention
_USUAL_ERROR = 0.01  # of the rated Voc: instruments seldom miss a set point by more
_LOWEST_VOC = 0.7  # of the rated Voc. Heat and weak light together take off less


class Disagreement(NamedTuple):
    about: str
    message: str


def disagreements(config: Config, identity: Identity, figures: Figures) -> list[Disagreement]:
    found = (*_on_timing(config, identity, figures), *_on_reach(config, identity, figures))
    return [*found, *_on_array(config, figures)]


def _on_timing(config: Config, identity: Identity, figures: Figures) -> Iterator[Disagreement]:
    period_s = ratings.fitted_to(config, identity).control.period or 0.0
    if figures.period_s > _SLOW_LINK * period_s:
        yield Disagreement(
            "period",
            f"Samples are meant to be {period_s:g} s apart, but the link needs {figures.period_s:.2f} s. "
            "Tracking is that much slower. A faster link or baud rate may help.",
        )
    expected_s = max(identity.pacing.settle_s, figures.period_s)
    if figures.delay_s > expected_s + max(figures.period_s / 2, _HARMLESS_DELAY_S):
        yield Disagreement(
            "delay",
            f"Readings take up to {figures.delay_s:.2f} s to answer, where the profile's pace allows "
            f"{expected_s:.2g} s. pvpeak learns that for itself, so change no setting. If the instrument "
            "can average less, searches and sweeps will be quicker.",
        )


def _on_reach(config: Config, identity: Identity, figures: Figures) -> Iterator[Disagreement]:
    array = config.array
    if abs(figures.setpoint_error_volts) > _USUAL_ERROR * array.v_oc:
        yield Disagreement(
            "setpoint",
            f"The reading lies {abs(figures.setpoint_error_volts):.2f} V from the set point. pvpeak allows "
            "for that, but one of the two is wrong: check the sense leads, and compare with a voltmeter.",
        )
    named = config.driver.model_copy(update={"profile": config.driver.profile or identity.profile})
    profile = named_profile(config.model_copy(update={"driver": named}))
    is_converter = isinstance(profile, ModbusProfile) and profile.converter is not None
    is_a_load = not (is_converter or (isinstance(profile, ModbusProfile) and profile.is_charger))
    if abs(amps := figures.open_circuit_amps) > NO_CURRENT * array.i_sc:
        cause = "Either its ammeter has that offset, or it cannot open the circuit, and then"
        if amps < 0:
            cause = "Unless something feeds the array, its ammeter has that offset, and then"
        elif is_converter:
            cause = "A boost converter's diode conducts whenever the array is above its output, so"
        elif not is_a_load:
            cause = "A charger is left at open circuit only briefly, so"
        yield Disagreement(
            "open_circuit",
            f"It reads {amps:.2f} A at its highest set point. {cause} sweeps may misplace Voc.",
        )
    # No converter or charger can short its input.
    min_volts = profile.min_volts if profile else 0.0
    stops_early = figures.is_partial and figures.lowest_volts > min_volts + _USUAL_ERROR * array.v_oc
    if is_a_load and stops_early and figures.lowest_set_by == "instrument":
        yield Disagreement(
            "reach",
            f"It stops at {figures.lowest_volts:.1f} V, where the profile expects it to go on to "
            f"{min_volts:g} V. Sweeps will be partial, and a peak below that is "
            "out of reach. Look for a current limit or a turn-on voltage on its panel, and at the leads.",
        )


def _on_array(config: Config, figures: Figures) -> Iterator[Disagreement]:
    array = config.array
    opens = figures.open_circuit_amps < NO_CURRENT * array.i_sc
    if figures.highest_volts > array.cold_v_oc or (
        opens and figures.highest_volts < _LOWEST_VOC * array.v_oc
    ):
        yield Disagreement(
            "array_volts",
            f"The array's Voc is {figures.highest_volts:.1f} V, where the settings give {array.v_oc:.1f} V, "
            f"and {array.cold_v_oc:.1f} V when cold. Check array.modules_per_string and the module's v_oc.",
        )
    if figures.highest_amps > BRIGHTEST_SUNS * array.i_sc:
        yield Disagreement(
            "array_amps",
            f"The array gives {figures.highest_amps:.2f} A, where the settings give an Isc of "
            f"{array.i_sc:.2f} A. The limits are held by that figure, so mend it before you run: "
            "check array.strings and the module's i_sc.",
        )
