"""`pvpeak check`: do the settings, the instrument and the array suit each other? Changes nothing."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from controller.config import Config
from controller.core.response.model import Response
from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.instrument import ratings
from controller.daemon.instrument.connection import Connection
from controller.daemon.response import response_in
from controller.daemon.store.checked import read_checked
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.left_on import load_left_on
from controller.daemon.store.state import RESPONSE_NOTE
from controller.daemon.wording import as_rows, figure_text
from drivers.interface import Identity, InstrumentFault, Pacing, Ratings, Reading
from drivers.polarity import BODY_DIODE_VOLTS, ZeroBand
from pvpeak.commands.alone import run_alone
from pvpeak.commands.check_sensors import SensorCheck, check_sensors

_FLOWING_SHARE_OF_ISC = 0.02
_SMALL_ARRAY_WATTS = 10  # below this, figures may need milliamps; above it, those are only noise
# Just after `pvpeak off`, a slow meter still shows the current that was flowing.
_TRAILING_S, _POLL_S = 2.5, 0.1


@dataclass(frozen=True)
class Checkup:
    config: Config
    identity: Identity
    reading: Reading | None
    fault: str | None
    through_daemon: bool
    delay_s: float | None = None  # from a set point to a reading that answers it, as last measured
    sensors: SensorCheck = field(default_factory=lambda: SensorCheck([]))
    warnings: Sequence[str] = ()

    def raise_if_unsuitable(self) -> None:
        if self.reading and (reason := self._zero.reverse_flow(self.reading.volts, self.reading.amps)):
            raise InstrumentFault(reason)
        ratings.check_ratings(self.config, self.identity)
        if self.reading:
            ratings.check_measured_volts(self.config, self.identity, self.reading.volts)
        self.sensors.raise_if_failed()

    def describe(self) -> str:
        config, identity, array = self.config, self.identity, self.config.array
        control = ratings.fitted_to(config, identity).control
        settle = f", at least {control.settle:g} s to settle" if control.settle else ""
        slew = f", at most {control.max_slew:g} V/s" if control.max_slew else ""
        return as_rows(
            [
                ("Settings", config.path),
                ("Instrument", identity.name + (", in use by the daemon" if self.through_daemon else "")),
                ("Profile", f"{identity.profile}; its safe state is {identity.safe_state}"),
                ("Ratings", _envelope_text(identity.ratings) or "not known"),
                ("Limits", _envelope_text(ratings.envelope(config, identity)) or "none"),
                ("Array", self._array_text()),
                ("Cold Voc", f"{array.cold_v_oc:.1f} V at {array.min_temperature:g} C"),
                ("Measured", self._reading_text()),
                *self.sensors.rows,
                ("Pace", f"a sample every {control.period:g} s{settle}{slew}"),
                ("Delay", self._delay_text()),
                ("Fault", self.fault and f"latched until `pvpeak reset`: {self.fault}"),
                *(("Warning", warning) for warning in self.warnings),
                ("Note", self._note_on_reading()),
                *(("Note", caution) for caution in ratings.cautions(config, identity)),
            ]
        )

    @property
    def _zero(self) -> ZeroBand:
        return ZeroBand.of(self.config.array.v_oc, self.config.array.i_sc, self.identity.ratings)

    @property
    def _is_small(self) -> bool:
        return self.config.array.v_mp * self.config.array.i_mp < _SMALL_ARRAY_WATTS

    def _array_text(self) -> str:
        array = self.config.array
        watts, i_sc, v_oc = array.v_mp * array.i_mp, array.i_sc, array.v_oc
        if self._is_small:
            return f"{figure_text(watts, 'W')}, Isc {figure_text(i_sc, 'A')}, Voc {figure_text(v_oc, 'V')}"
        return f"{watts:.0f} W, Isc {i_sc:.2f} A, Voc {v_oc:.1f} V"

    def _reading_text(self) -> str | None:
        if not (reading := self.reading):
            return None
        if self._is_small:
            return f"{figure_text(reading.volts, 'V')}, {figure_text(reading.amps, 'A')}"
        return f"{reading.volts:z.2f} V, {reading.amps:z.2f} A"

    def _delay_text(self) -> str:
        if self.delay_s is None:
            return "not known yet; `pvpeak commission` measures it, as does every run"
        return f"a reading answers its set point within {self.delay_s:.2f} s"

    def _note_on_reading(self) -> str | None:
        reading = self.reading
        if not reading or self._zero.reverse_flow(reading.volts, reading.amps):
            return None
        if reading.volts < -self._zero.volts:
            return "The voltage is negative. If any sun is on the array, it is wired in reverse."
        if self.through_daemon:
            return None
        notes = []
        if _flows(self.config, reading):
            notes.append(
                f"Current flows with no daemon running. The safe state is: {self.identity.safe_state}."
            )
        # Not every instrument reads below zero. A single cell's Voc is less than a diode's drop.
        if reading.volts < min(self._zero.volts + BODY_DIODE_VOLTS, self.config.array.v_oc / 2):
            notes.append(
                "There is next to no voltage. If the array is lit and connected, check its polarity."
            )
        return " ".join(notes) or None


def check(config: Config) -> Checkup:
    sensors = check_sensors(config)
    try:
        answer = ask(config.path, "check")
    except NoDaemon:
        identity, first_reading = run_alone(config, partial(_read, config), interruptible=True)
        store = Store(store_directory(config))
        warnings = [
            f"{each} was left on, and may still be drawing power: run `pvpeak off`."
            for each in load_left_on(store, config.path)
        ]
        delay_s = _stored_delay_s(store, config, identity)
        return Checkup(config, identity, first_reading, store.fault(), False, delay_s, sensors, warnings)
    fields, status = answer["identity"], answer["status"]
    nested = {"ratings": Ratings(**fields["ratings"]), "pacing": Pacing(**fields["pacing"])}
    reading = None if status["volts"] is None else Reading(status["volts"], status["amps"])
    delay_s = status["response"] and status["response"]["delay_s"]
    identity = Identity(**fields | nested)
    return Checkup(config, identity, reading, status["fault"], True, delay_s, sensors, status["warnings"])


async def _read(config: Config, connection: Connection) -> tuple[Identity, Reading]:
    identity, reading = await connection.connect(), await connection.measure()
    for _ in range(round(_TRAILING_S / _POLL_S)):
        if not _flows(config, reading):
            break
        await asyncio.sleep(_POLL_S)
        reading = await connection.measure()
    return identity, reading


def _stored_delay_s(store: Store, config: Config, identity: Identity) -> float | None:
    period_s = ratings.fitted_to(config, identity).control.period
    response = Response.from_json(response_in(read_checked(store, RESPONSE_NOTE), identity, period_s))
    return response.delay_s if response else None


def _flows(config: Config, reading: Reading) -> bool:
    return reading.amps > _FLOWING_SHARE_OF_ISC * config.array.i_sc


def _envelope_text(envelope: Ratings) -> str:
    figures = ((envelope.volts, "V"), (envelope.amps, "A"), (envelope.watts, "W"))
    return ", ".join(f"{figure:g} {unit}" for figure, unit in figures if figure is not None)
