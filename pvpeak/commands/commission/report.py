"""The test's results, in words and as JSON."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from controller.config import Config
from controller.daemon.instrument import ratings
from controller.daemon.wording import as_rows, confirmed_safe
from drivers.interface import Identity
from pvpeak.commands.commission.disagreements import disagreements
from pvpeak.commands.commission.figures import Figures
from pvpeak.commands.commission.procedure import SWEEP_POINTS
from pvpeak.simulation.instrument import envelope_text

_NOTE_WIDTH = 88
_MUCH_HIDDEN = 0.05  # of a step: a filter's tail could lie in more than this, unseen
_LOWEST_SET_BY = {
    "limits": "a limit of current or power allows no lower in this light",
    "curtailment": "the device would draw no more",
    "instrument": "the instrument goes no lower",
}


@dataclass(frozen=True)
class Report:
    config: Config
    identity: Identity
    figures: Figures

    def as_json(self) -> dict[str, Any]:
        figures = {
            key: float(f"{figure:.6g}") if isinstance(figure, float) else figure
            for key, figure in asdict(self.figures).items()
        }
        return {
            "instrument": self.identity.name,
            "profile": self.identity.profile,
            "limits": asdict(ratings.envelope(self.config, self.identity)),
            **figures,
            "disagreements": [
                each._asdict() for each in disagreements(self.config, self.identity, self.figures)
            ],
        }

    def describe(self) -> str:
        identity = self.identity
        return f"{as_rows(self._rows())}\n{confirmed_safe(identity.name, identity.safe_state)}"

    def _rows(self) -> Iterator[tuple[str, str]]:
        figures, identity = self.figures, self.identity
        limits = envelope_text(ratings.envelope(self.config, identity))
        yield "Instrument", f"{identity.name}, with profile {identity.profile}"
        yield "Test", f"{figures.test_s:.0f} s, " + (f"within {limits}" if limits else "with no limits")
        yield "Samples", f"one every {figures.period_s:.2g} s"
        yield "Delay", _delay_text(figures)
        if figures.delay_hidden_share > _MUCH_HIDDEN:
            yield "", f"noise hid the last {figures.delay_hidden_share:.0%} of each step, so it may be longer"
        yield "Refresh", _refresh_text(figures)
        noise = f"{_small(figures.noise_volts, 'V')} and {_small(figures.noise_amps, 'A')}"
        yield "Noise", f"{noise}, as standard deviations under load"
        yield "Resolution", _resolution_text(figures)
        yield "Set point", _error_text(figures.setpoint_error_volts)
        reach = f"{figures.highest_volts:.1f} V down to {figures.lowest_volts:z.1f} V"
        yield "Reach", reach + (f"; {_LOWEST_SET_BY[figures.lowest_set_by]}" if figures.is_partial else "")
        partial = ", and is partial" if figures.is_partial else ""
        yield "Sweep", f"one of {SWEEP_POINTS} points takes roughly {max(figures.sweep_s, 1):.0f} s{partial}"
        found = disagreements(self.config, identity, figures)
        for disagreement in found:
            for number, line in enumerate(textwrap.wrap(disagreement.message, _NOTE_WIDTH)):
                yield "" if number else "Note", line
        if not found:
            yield "Note", "Nothing disagrees with the profile or the settings."


def _delay_text(figures: Figures) -> str:
    if figures.delay_s <= figures.period_s:
        return f"{figures.delay_s:.2g} s or less: the next reading answers each set point"
    return f"up to {figures.delay_s:.2f} s from a set point to a reading that fully answers it"


def _refresh_text(figures: Figures) -> str:
    if figures.refresh_s is None:
        return "not seen, since the readings are too steady to tell a new one from an old one"
    if figures.refresh_s <= figures.period_s:
        return "a new result at every sample"
    return f"a new result about every {figures.refresh_s:.2g} s"


def _error_text(error_volts: float) -> str:
    return (
        f"the reading lies up to {_small(abs(error_volts), 'V')} {'below' if error_volts < 0 else 'above'} it"
    )


def _resolution_text(figures: Figures) -> str:
    volts, amps = figures.resolution_volts, figures.resolution_amps
    if not (volts or amps):
        return "too fine to see"
    volts_text = _small(volts, "V") if volts else "too fine to see in volts,"
    return f"{volts_text} and {_small(amps, 'A') if amps else 'too fine to see in amps'}"


def _small(figure: float, unit: str) -> str:
    """To two digits, in milli-units below 0.1."""
    if figure >= 0.1:
        return f"{figure:.2f} {unit}"
    return f"{float(f'{round(1000 * figure, 3):.2g}'):g} m{unit}"
