"""Selects an instrument's mode and ranges and sets its protections, before the input may go on."""

from contextlib import suppress

from drivers.instrument import Bound, Instrument, NotObeyed
from drivers.interface import InstrumentFault
from drivers.retry import Retry


def set_up(instrument: Instrument, retry: Retry, bounds: dict[str, Bound]) -> None:
    """Run the profile's set-up steps. Raises InstrumentFault if a setting will not take."""

    def require_voltage_mode() -> None:
        if not instrument.in_voltage_mode():
            raise NotObeyed("the instrument will not enter constant-voltage mode")

    def run_steps() -> None:
        for step in (*instrument.setup_steps(bounds), require_voltage_mode):
            retry(step)

    with suppress(NotObeyed):  # a drop to local mode loses the settings that are not read back at once
        return run_steps()
    try:
        run_steps()
    except NotObeyed as error:
        raise InstrumentFault(f"{error}, so it was not switched on") from error
