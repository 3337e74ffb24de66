"""A running control loop as others see it: the view for the outputs, and the control socket's commands."""

import asyncio
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from controller.core.messages import Event, Sample, State
from controller.core.short_circuit import finding as short_circuit
from controller.daemon.control.server import Commands
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.loop import ControlLoop
from controller.daemon.scans import AskedScan
from controller.daemon.sweeps import SweepRequest
from controller.daemon.wording import OFF_REASON, latch_promise
from controller.diagnosis.report.analysis import analyze_curve
from controller.view import Observer, Refused, Status, finding_title
from drivers.interface import DriverError
from drivers.polarity import ZeroBand


class Daemon:
    def __init__(self, loop: ControlLoop) -> None:
        self._loop = loop
        self._asked_scan = AskedScan()
        self.subscribe(self._asked_scan)

    def status(self) -> Status:
        loop, events, sensed = self._loop, self._loop.events, self._loop.sensors.latest()
        sample = events.sample if loop.online and events.fresh else None
        identity = loop.instrument.identity
        return Status(
            name=loop.config.path.stem,
            state=loop.core.state,
            online=sample is not None,
            volts=sample.volts if sample else None,
            amps=sample.amps if sample else None,
            watts=sample.watts if sample else None,
            reading_age_s=events.reading_age_s,
            period_s=loop.period_s,
            instrument=identity.name if identity else None,
            fault=loop.stored.fault,
            link_error=loop.link_error,
            findings=tuple({"title": finding_title(each["kind"]), **each} for each in events.findings),
            warnings=(*self._hazards(sample), *loop.former.warnings(loop.instrument), *loop.stored.warnings),
            sensors=loop.sensors.monitor.gives,
            irradiance=sensed.irradiance,
            temperature=sensed.temperature,
            response=loop.response.shown,
            progress=self._progress(),
            hold=loop.config.control.hold,
        )

    def _hazards(self, sample: Sample | None) -> Iterator[str]:
        """What neither the state nor a fault's reason says about the instrument."""
        loop = self._loop
        instrument, array = loop.instrument, loop.config.array
        if loop.link_error and instrument.may_be_on:
            yield "The instrument is not confirmed safe, and may be drawing power with nobody watching it."
        # Only the first fault is latched, and an array is rewired during one.
        if sample and instrument.identity:
            zero = ZeroBand.of(array.v_oc, array.i_sc, instrument.identity.ratings)
            if reason := zero.reverse_flow(sample.volts, sample.amps):
                yield f"At present {reason}."

    def _progress(self) -> dict[str, Any] | None:
        loop = self._loop
        readings, expected = loop.core.progress or (None, None)
        scanning = self._asked_scan.is_pending or loop.core.state is State.SCANNING
        task = "sweep" if loop.sweeps.is_busy else "scan" if scanning else None
        return {"task": task, "readings": readings, "expected": expected} if task else None

    def subscribe(self, observer: Observer) -> None:
        self._loop.events.observers.append(observer)

    def unsubscribe(self, observer: Observer) -> None:
        if observer in self._loop.events.observers:
            self._loop.events.observers.remove(observer)

    def scan(self) -> None:
        self._refuse_unless_working()
        self._loop.core.request_scan()
        self._asked_scan.begin()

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

    async def _scan(self, wait: bool = False) -> dict[str, Any]:
        self.scan()
        if not wait:
            return {}
        done = await self._asked_scan.result()
        assert done.curve is not None
        conditions = done.details["irradiance"], done.details["temperature"]
        analysis = await asyncio.to_thread(analyze_curve, done.curve, self._loop.config, *conditions)
        findings = list(self.status().findings)
        active = {finding["kind"] for finding in findings}
        unconfirmed = [each for each in analysis.to_dict()["findings"] if each["kind"] not in active]
        return _curve_as_json(done) | {"findings": findings, "unconfirmed": unconfirmed}

    async def _sweep(self, **request: Any) -> dict[str, Any]:
        self._refuse_unless_working()
        return _curve_as_json(await self._loop.sweeps.request(SweepRequest(**request)))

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
        if not self._loop.online or self._loop.link_error:
            raise Refused(f"the instrument is offline: {self._loop.link_error or 'not connected yet'}")

    def refuse_in_a_fault(self) -> None:
        if fault := self._loop.stored.fault:
            raise Refused(f"a fault is latched until `pvpeak reset`: {fault}")


def _curve_as_json(done: Event) -> dict[str, Any]:
    assert done.curve is not None
    curve = done.curve
    return {
        "volts": curve.volts.tolist(),
        "amps": curve.amps.tolist(),
        "partial": curve.partial,
        **done.details,
    }
