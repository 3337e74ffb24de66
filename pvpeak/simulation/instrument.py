"""The instrument that a simulation assumes, from the profile in the settings. Nothing is opened."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any

from controller.config import Config
from controller.daemon.instrument import ratings
from drivers.emulators.catalogue import DEVICES, emulated_model
from drivers.factory import modbus_profile
from drivers.interface import Identity, Pacing, Ratings
from drivers.mock.driver import PACING
from drivers.mock.timing import IDEAL, KINDS, Timing
from drivers.modbus.profile import ModbusProfile
from drivers.profiles.common import Profile
from drivers.profiles.loading import INSTRUMENT_PROFILES, load_profile
from drivers.scpi.profile import ScpiProfile
from pvmodel.errors import InputError
from pvmodel.files.toml import read_toml

_TIME_CONSTANTS = 3  # after which a filter has passed 95 % of a step


@dataclass(frozen=True)
class AssumedInstrument:
    config: Config  # as the daemon would hand it to the core: with the ratings and the pace filled in
    profile: str | None
    timing: Timing
    min_volts: float
    notes: tuple[str, ...] = ()  # where the figures came from, and what is left out

    @property
    def period_s(self) -> float:
        return self.config.control.period or PACING.period_s

    @property
    def delay_s(self) -> float:
        """From a set point to a reading that answers it."""
        timing = self.timing
        dead_s = timing.delay_s + timing.delay_jitter_s + timing.refresh_s
        return dead_s + timing.average_s + _TIME_CONSTANTS * timing.filter_s

    @property
    def limits(self) -> Ratings:
        return _limits_of(self.config)

    def as_json(self) -> dict[str, Any]:
        return {
            "profile": self.profile,
            "limits": asdict(self.limits),
            "period_s": self.period_s,
            "delay_s": round(self.delay_s, 6),
            "notes": list(self.notes),
        }


def assumed_instrument(config: Config) -> AssumedInstrument:
    """A built-in profile has the timing of its emulator, and so has a profile that extends it."""
    driver, profile = config.driver, named_profile(config)
    family = _built_in_family(driver.profile or "", config.path.parent) if profile else None
    rated, pacing, timing = Ratings(), PACING, IDEAL
    notes: list[str] = []
    if profile:
        rated = _likely_ratings(config, profile, family)
        pacing = Pacing(profile.pacing.period, profile.pacing.settle, profile.pacing.max_slew)
        notes += _notes_on_ratings(profile, rated)
    elif driver.kind != "mock":
        notes.append("No driver.profile is named, so the instrument's ratings and pace are not known.")
    if "timing" in driver.model_fields_set:
        timing = KINDS.get(driver.timing, IDEAL)
    elif family:
        timing = emulated_model(family).timing
        notes.append("The timing is that of the profile's emulator. `pvpeak commission` measures your own.")
    elif profile:
        notes.append("This profile has no emulator, so its readings are taken to be as prompt as it says.")
    identity = Identity("the instrument that is assumed", profile.name if profile else "", rated, pacing, "")
    try:
        ratings.check_ratings(config, identity)
    except InputError:
        notes.append(f"`pvpeak run` would refuse this array: its cold Voc is beyond {rated.volts:g} V.")
    return AssumedInstrument(
        ratings.fitted_to(config, identity),
        profile.name if profile else None,
        timing,
        max(driver.min_volts, profile.min_volts if profile else 0.0),
        tuple(notes),
    )


def named_profile(config: Config) -> Profile | None:
    """None for the mock, and for a SCPI load that is left to name itself."""
    driver, directory = config.driver, config.path.parent
    if driver.kind == "mock" or not driver.profile:
        return None
    if driver.kind == "modbus":
        return modbus_profile(driver, directory)
    return load_profile(driver.profile, "scpi", ScpiProfile, directory)


def envelope_text(envelope: Ratings) -> str:
    """Such as "150 V, 60 A, 350 W"."""
    figures = zip(astuple(envelope), "VAW", strict=True)
    return ", ".join(f"{figure:g} {unit}" for figure, unit in figures if figure is not None)


def _built_in_family(name_or_path: str, directory: Path) -> str | None:
    """The built-in profile that this one is, or extends."""
    if (name := name_or_path.strip().lower()) in DEVICES:
        return name
    path = INSTRUMENT_PROFILES.find(name_or_path, directory)
    parent = {key.strip().lower(): value for key, value in read_toml(path).items()}.get("extends")
    return _built_in_family(str(parent), path.parent) if parent else None


def _likely_ratings(config: Config, profile: Profile, family: str | None) -> Ratings:
    """Of the models that could be meant, the first that suits the array's voltage and [limits]."""
    candidates = [Ratings(model.volts, model.amps, model.watts) for model in profile.models] or [Ratings()]
    if family and profile.models == _built_in_models(family, profile):
        candidates.insert(0, emulated_model(family).ratings)

    def misfits(rated: Ratings) -> tuple[bool, bool]:
        pairs = zip(astuple(_limits_of(config)), astuple(rated), strict=True)
        too_small = any(limit and rating and limit > rating for limit, rating in pairs)
        return rated.volts is not None and config.array.cold_v_oc > rated.volts, too_small

    return min(candidates, key=misfits)


def _built_in_models(family: str, like: Profile) -> object:
    kind = "modbus" if isinstance(like, ModbusProfile) else "scpi"
    return load_profile(family, kind, type(like)).models


def _limits_of(config: Config) -> Ratings:
    return Ratings(config.limits.volts, config.limits.amps, config.limits.watts)


def _notes_on_ratings(profile: Profile, rated: Ratings) -> Iterator[str]:
    if text := envelope_text(rated):
        yield f"The model is taken to be one of {text}. If yours is smaller, put its ratings in [limits]."
    else:
        yield "Only the instrument can tell its ratings, so [limits] stands for them."
    if isinstance(profile, ModbusProfile) and (profile.converter or profile.is_charger):
        yield "Its output is not simulated: no battery fills, and none limits the voltages within reach."
