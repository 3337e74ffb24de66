"""Keeps what the core has learnt of an instrument's response, for that instrument alone."""

import math
from typing import Any

from controller.assembly import Controller
from controller.daemon.store.state import PersistentState
from drivers.interface import Identity

RESPONSE_KEY = "response"  # in what the core saves
SAVE_EVERY_S = 3600.0  # the fit changes a little with most moves, and each write wears the card
_SHOWN = ("delay_s", "refresh_s", "average_s", "filter_s")


class StoredResponse:
    def __init__(self, core: Controller, stored: PersistentState) -> None:
        self._core = core
        self._stored = stored
        self._learnt_on: dict[str, Any] | None = None
        self._save_at = -math.inf

    @property
    def shown(self) -> dict[str, float] | None:
        response = self._core.response
        return {name: round(getattr(response, name), 3) for name in _SHOWN} if response else None

    def select(self, identity: Identity, period_s: float | None) -> None:
        """Give the core this instrument's response, or none."""
        learnt_on = _learnt_on(identity, period_s)
        if learnt_on != self._learnt_on:
            known = response_in(self._stored.response, identity, period_s)
            self._core.restore(self._core.save() | {RESPONSE_KEY: known})
            self._learnt_on, self._save_at = learnt_on, -math.inf

    def save_if_due(self, now: float) -> None:
        if now >= self._save_at and self._core.response:
            self._save_at = now + SAVE_EVERY_S
            self.save()

    def save(self) -> None:
        if response := self._core.response:
            note = {"learnt_on": self._learnt_on, "response": response.as_json()}
            if note != self._stored.response:
                self._stored.save_response(note)


def response_in(note: dict[str, Any], identity: Identity, period_s: float | None) -> object:
    """The stored response, as JSON. None if it was learnt on another instrument or at another pace."""
    return note.get("response") if note.get("learnt_on") == _learnt_on(identity, period_s) else None


def _learnt_on(identity: Identity, period_s: float | None) -> dict[str, Any]:
    """Slower samples see less, so the period counts too."""
    return {"instrument": identity.name, "profile": identity.profile, "period_s": period_s}
