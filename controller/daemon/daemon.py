"""A running control loop as others see it: the view for the outputs, and the control socket's commands."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from controller.core.short_circuit import finding as short_circuit
from controller.daemon.control.server import Commands
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.loop import ControlLoop
from controller.daemon.wording import OFF_REASON, latch_promise
from controller.view import Observer, Refused, Status, finding_title
from drivers.interface import DriverError

if TYPE_CHECKING:
    from controller.history.recorder import History


class Daemon:
    def __init__(self, loop: ControlLoop, history: "History | None" = None) -> None:
        self._loop = loop
        self._history = history

    def status(self) -> Status:
        loop, events, history = self._loop, self._loop.events, self._history
        sample = events.sample if loop.online and events.fresh else None
        identity = loop.instrument.identity
        return Status(
            name=loop.config.path.stem,
            state=loop.core.state,
            online=sample is not None,
            volts=sample.volts if sample else None,
            amps=sample.amps if sample else None,
            watts=sample.watts if sample else None,
            energy_wh=history.energy_wh if history else 0.0,
            reading_age_s=events.reading_age_s,
            period_s=loop.period_s,
            instrument=identity.name if identity else None,
            fault=loop.stored.fault,
            link_error=loop.link_error,
            history_error=history.error if history else None,
            findings=tuple({"title": finding_title(each["kind"]), **each} for each in events.findings),
            warnings=(*loop.former.warnings(loop.instrument), *loop.stored.warnings),
        )

    def subscribe(self, observer: Observer) -> None:
        self._loop.events.observers.append(observer)

    def unsubscribe(self, observer: Observer) -> None:
        if observer in self._loop.events.observers:
            self._loop.events.observers.remove(observer)

    def scan(self) -> None:
        self._refuse_unless_working()
        self._loop.core.request_scan()

    @property
    def commands(self) -> Commands:
        return {
            "status": self._status,
            "scan": self._scan,
            "sweep": self._sweep,
            "check": self._check,
            "off": self._off,
            "reset": self._reset,
        }

    async def _status(self) -> dict[str, Any]:
        return self.status().as_json()

    async def _scan(self) -> dict[str, Any]:
        self.scan()
        return {}

    async def _sweep(self, points: int) -> dict[str, Any]:
        self._refuse_unless_working()
        curve = await self._loop.sweeps.request(int(points))
        return {"volts": curve.volts.tolist(), "amps": curve.amps.tolist(), "partial": curve.partial}

    async def _check(self) -> dict[str, Any]:
        identity = self._loop.instrument.identity
        if not (self._loop.online and identity):
            raise Refused(f"the daemon is waiting for the instrument: {self._loop.link_error}")
        return {"identity": asdict(identity), "status": self.status().as_json()}

    async def _off(self) -> dict[str, Any]:
        stored = self._loop.stored
        try:
            identity = await self._loop.switch_off(OFF_REASON)
        except NotConfirmedSafe as error:
            if not_stored := await stored.wait_for_fault():
                raise DriverError(f"{error}. {latch_promise(not_stored)}") from error
            raise
        not_stored = await stored.wait_for_fault()
        return {"instrument": identity.name, "safe_state": identity.safe_state, "not_stored": not_stored}

    async def _reset(self) -> dict[str, Any]:
        loop, fault = self._loop, self._loop.stored.fault
        reached = await loop.reset()
        dismissed = [] if fault else self._dismiss()
        not_stored = await (loop.stored.wait_for_fault() if fault else loop.stored.wait_for_all())
        return {"fault": fault, "reached": reached, "dismissed": dismissed, "not_stored": not_stored}

    def _dismiss(self) -> list[str]:
        """Drop what only a person can vouch for, and return it in words."""
        loop = self._loop
        dismissed = loop.former.dismiss(loop.instrument)
        if any(finding["kind"] == short_circuit.KIND for finding in loop.core.findings):
            loop.findings.amend(short_circuit.DISMISSED, short_circuit.DISMISSAL)
            dismissed.append(short_circuit.IN_WORDS)
        return dismissed

    def _refuse_unless_working(self) -> None:
        self.refuse_in_a_fault()
        if not self._loop.online:
            raise Refused(f"the instrument is offline: {self._loop.link_error or 'not connected yet'}")

    def refuse_in_a_fault(self) -> None:
        if fault := self._loop.stored.fault:
            raise Refused(f"a fault is latched until `pvpeak reset`: {fault}")
