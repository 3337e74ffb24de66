"""Reads an instrument that must stay off, and undoes a query that switches its input on."""

from collections.abc import Callable

from drivers.instrument import Instrument, Snapshot
from drivers.interface import InstrumentFault
from drivers.retry import Retry


class QuerySwitchedOn(InstrumentFault):
    def __init__(self) -> None:
        super().__init__(
            "reading the instrument switched its input on, as a source meter's MEAS? does. "
            "It has been switched off again; give its profile queries that only read"
        )


class PassiveReader:
    """Takes readings with the input off, and checks at the first that its queries only read."""

    def __init__(
        self,
        instrument: Instrument,
        retry: Retry,
        read: Callable[[], Snapshot],
        make_safe: Callable[[], None],
    ) -> None:
        self._instrument, self._retry = instrument, retry
        self._read, self._make_safe = read, make_safe
        self._is_passive = self._switches_on = False  # neither, until it has been tried

    def read(self) -> Snapshot:
        if self._switches_on:
            raise QuerySwitchedOn
        is_safe = self._instrument.is_safe
        if self._is_passive or not self._retry(is_safe):
            return self._retry(self._read)
        try:
            return self._retry(self._read)
        finally:  # a query whose reply made no sense may have acted all the same
            if not self._retry(is_safe) and not self._retry.confirmed(is_safe):
                self._make_safe()
                self._switches_on = True
                raise QuerySwitchedOn
            self._is_passive = True

    def note_new_connection(self) -> None:
        """Check again, as another instrument may answer. A query that once switched on is still not sent."""
        self._is_passive = False

    def reset(self) -> None:
        self._switches_on = False
