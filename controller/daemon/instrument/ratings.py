"""Does this instrument suit this array, and within what envelope?"""

from dataclasses import asdict

from controller.config import Config
from drivers.factory import modbus_profile
from drivers.instrument import REVERSED_VOLTS
from drivers.interface import Identity, InstrumentFault, Ratings
from pvmodel.errors import InputError

DISCONNECT = "Disconnect the array: switching the input off does not remove its voltage"
_CLEAR_OF_RATING = 0.8  # a trip with no delay is set 25 % above the limit, but never above the rating


class VoltageBeyondRating(InstrumentFault):
    """The array, as measured, can destroy the instrument even while it is off."""


def check_hold(config: Config) -> None:
    """Refuse to hold a charger's array away from its peak. Needs no connection."""
    held = config.control.hold != "mpp" and config.driver.kind == "modbus"
    if held and modbus_profile(config.driver, config.path.parent).is_charger:
        raise InputError(
            f"{config.path}: control.hold: a charger cannot hold a fixed voltage or open circuit, "
            'since that would starve its battery. Leave it at "mpp"'
        )


def check_ratings(config: Config, identity: Identity) -> None:
    """Refuse an array that the instrument is not known to withstand."""
    check_hold(config)
    missing = [name for name in identity.needs_limits if getattr(config.limits, name) is None]
    if missing:
        raise InputError(
            f"{config.path}: the ratings of {identity.name} are not known. "
            f"It runs once [limits] states {', '.join(missing)} from its datasheet"
        )
    rated, array = rated_volts(config, identity), config.array
    if rated is not None and array.cold_v_oc > rated:
        raise InputError(
            f"{config.path}: the array's cold Voc is {array.cold_v_oc:.1f} V at {array.min_temperature:g} C "
            f"(array.min_temperature), beyond the {rated:g} V rating of {identity.name}. {DISCONNECT}"
        )


def check_measured_volts(config: Config, identity: Identity, volts: float) -> None:
    if volts < REVERSED_VOLTS:
        raise VoltageBeyondRating(
            f"the array measures {volts:.1f} V, so it is wired in reverse. {DISCONNECT}"
        )
    rated = rated_volts(config, identity)
    if rated is not None and volts > rated:
        raise VoltageBeyondRating(
            f"the array measures {volts:.1f} V, beyond the {rated:g} V rating of {identity.name}. "
            f"{DISCONNECT}"
        )
    if config.limits.volts is not None and volts > config.limits.volts:
        raise InstrumentFault(
            f"the array measures {volts:.1f} V, over limits.volts ({config.limits.volts:g} V). {DISCONNECT}"
        )


def rated_volts(config: Config, identity: Identity) -> float | None:
    """The instrument's voltage rating, or limits.volts if that is not known."""
    return config.limits.volts if "volts" in identity.needs_limits else identity.ratings.volts


def envelope(config: Config, identity: Identity) -> Ratings:
    """The tighter of [limits] and the instrument's ratings."""
    return Ratings(
        **{
            name: min(filter(None, (rating, getattr(config.limits, name))), default=None)
            for name, rating in asdict(identity.ratings).items()
        }
    )


def fitted_to(config: Config, identity: Identity) -> Config:
    """The settings as the core must obey them, with what they leave open filled in from the instrument."""
    control, pacing = config.control, identity.pacing
    settle_s = pacing.settle_s if control.settle is None else control.settle
    timing = {
        "settle": settle_s,
        "period": max(control.period or pacing.period_s, settle_s),
        "max_slew": control.max_slew or pacing.max_slew_volts_per_s,
    }
    limits = config.limits.model_copy(update=asdict(envelope(config, identity)))
    return config.model_copy(update={"control": control.model_copy(update=timing), "limits": limits})


def cautions(config: Config, identity: Identity) -> list[str]:
    """Where the envelope will cost energy or stop the run, though it is safe to start."""
    array, limits, notes = config.array, envelope(config, identity), []
    if limits.volts is not None and array.cold_v_oc > limits.volts:
        notes.append(f"On a cold day the array can pass limits.volts ({limits.volts:g} V), which is a fault.")
    for name, unit, full_sun in (("amps", "A", array.i_sc), ("watts", "W", array.v_mp * array.i_mp)):
        limit, rating = getattr(limits, name), getattr(identity.ratings, name)
        if limit is not None and full_sun > limit:
            notes.append(
                f"In full sun the array can pass {limit:g} {unit}. "
                "It is then held just under that, and sweeps are partial."
            )
            if rating is not None and limit > _CLEAR_OF_RATING * rating:
                notes[-1] += (
                    " A cloud's edge may still trip the instrument. "
                    f"To leave room for one, set limits.{name} to {_CLEAR_OF_RATING * rating:g}."
                )
    return notes
