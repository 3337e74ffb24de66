"""Compares each scan and sweep with what the sensors read while it was taken."""

import asyncio
from collections.abc import Collection

import structlog

from controller.config import Config
from controller.core.messages import Event, EventKind, Sample, State
from controller.daemon.events import EventPublisher
from controller.daemon.findings import StoredFindings
from controller.daemon.sensors.agreement import SensorAgreement, irradiance_by_i_sc
from controller.daemon.sensors.levels import LevelFindings, extended_to_short_circuit
from controller.diagnosis.report.analysis import analyze_curve
from controller.view import Notice
from pvmodel.curve import Curve

log = structlog.stdlib.get_logger(__name__)


class SensorChecks:
    """An observer of the daemon."""

    _config: Config

    def __init__(self, levels: LevelFindings, findings: StoredFindings, events: EventPublisher) -> None:
        self._levels = levels
        self._findings = findings
        self._events = events
        self._agreement = SensorAgreement()
        self._light_is_even = False  # by the latest search
        self._judging: asyncio.Task[None] | None = None

    @property
    def warnings(self) -> list[str]:
        return [self._agreement.warning] if self._agreement.warning else []

    def configure(self, config: Config, quantities: Collection[str]) -> None:
        """`quantities` are those that the sensors in these settings give."""
        self.close()
        self._config, self._agreement = config, SensorAgreement()
        self._findings.publish(self._levels.keep_only(quantities))

    def close(self) -> None:
        if self._judging:
            self._judging.cancel()

    def on_sample(self, sample: Sample, state: State) -> None:
        """Only curves are judged."""

    def on_event(self, event: Event | Notice) -> None:
        if not isinstance(event, Event):
            return
        if event.kind is EventKind.SEARCH_DONE:
            self._light_is_even = event.details.get("shaded") is False
        if not event.curve or event.details.get("typed"):
            return
        irradiance, temperature = event.details.get("irradiance"), event.details.get("temperature")
        sensed = irradiance is not None or temperature is not None
        is_free = not self._judging or self._judging.done()
        if sensed and is_free and event.details.get("steady") is not False:
            self._judging = asyncio.create_task(self._judge(event.curve, irradiance, temperature))

    async def _judge(self, curve: Curve, irradiance: float | None, temperature: float | None) -> None:
        by_array = irradiance_by_i_sc(curve, self._config.array, temperature)
        if irradiance is not None and by_array is not None:
            self._compare(irradiance, by_array)
        if self._light_is_even:
            curve = extended_to_short_circuit(curve)
        try:
            analysis = await asyncio.to_thread(analyze_curve, curve, self._config, irradiance, temperature)
        except Exception as error:  # no curve is worth ending the loop for
            log.error("curve_not_analyzed", message=f"A curve was not compared with the sensors: {error!r}")
        else:
            self._findings.publish(self._levels.record(analysis.diagnosis))

    def _compare(self, by_sensor: float, by_array: float) -> None:
        if notice := self._agreement.compare(by_sensor, by_array, asyncio.get_running_loop().time()):
            self._events.publish_event(notice)
