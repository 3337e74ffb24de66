"""What the daemon must remember through a restart or a power cut."""

from functools import partial
from pathlib import Path
from typing import Any, Self

from controller.daemon.store.checked import read_checked, write_checked
from controller.daemon.store.folder import Store
from controller.daemon.store.last_good import save_last_good
from controller.daemon.store.left_on import LeftOn, load_left_on
from controller.daemon.store.writer import BackgroundWriter, Change

FINDINGS_NOTE, RESPONSE_NOTE = "findings.json", "response.json"
_FAULT, _FINDINGS = "the fault latch", "the findings"
_NO_STORE = "there is no store"


class PersistentState:
    """The fault latch, the findings, the learnt response and what was left on.

    Changes hold at once, and reach the disk behind the caller. With no store they end with the process.
    The methods that wait for the disk return why something is not stored, or None if it is.
    """

    def __init__(self, store: Store | None, settings_path: Path) -> None:
        self.fault = store.fault() if store else None
        self.findings = read_checked(store, FINDINGS_NOTE) if store else {}  # as their sources saved them
        self.response = read_checked(store, RESPONSE_NOTE) if store else {}
        self.left_on = {str(each): each for each in load_left_on(store, settings_path)} if store else {}
        self._writer = BackgroundWriter(store) if store else None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._writer:
            await self._writer.close()

    @property
    def warnings(self) -> list[str]:
        errors = self._writer.errors if self._writer else {}
        return [f"Cannot save {subject} for a restart: {error}." for subject, error in errors.items()]

    def latch_fault(self, reason: str) -> None:
        self.fault = reason
        self._write(_FAULT, lambda store: store.latch_fault(reason))

    def clear_fault(self) -> None:
        self.fault = None
        self._write(_FAULT, Store.clear_fault)

    async def wait_for_fault(self) -> str | None:
        return await self._outcome(_FAULT)

    def save_findings(self, findings: dict[str, Any]) -> None:
        self.findings = findings
        self._write(_FINDINGS, lambda store: write_checked(store, FINDINGS_NOTE, findings))

    async def wait_for_findings(self) -> str | None:
        return await self._outcome(_FINDINGS)

    def save_response(self, response: dict[str, Any]) -> None:
        self.response = response
        self._write("the instrument's response", lambda store: write_checked(store, RESPONSE_NOTE, response))

    async def record_switch_on(self, instrument: LeftOn) -> None:
        """Store that an instrument is on. Call it before switching on, so that no crash comes between."""
        self._write("the last good settings", partial(save_last_good, config=instrument.config))
        known = self.left_on.get(str(instrument))
        if not known or known.config.driver != instrument.config.driver:
            self.left_on[str(instrument)] = instrument
            self._write(f"the state of {instrument}", instrument.save)
            await self._outcome(f"the state of {instrument}")

    def forget_left_on(self, instrument: LeftOn) -> None:
        self.left_on.pop(str(instrument), None)
        self._write(f"the state of {instrument}", instrument.remove)

    async def wait_for_all(self) -> str | None:
        return await self._writer.outcome_of_all() if self._writer else _NO_STORE

    def _write(self, subject: str, change: Change) -> None:
        if self._writer:
            self._writer.write(subject, change)

    async def _outcome(self, subject: str) -> str | None:
        return await self._writer.outcome(subject) if self._writer else _NO_STORE
