"""Runs a simulation for a person or a script: a progress bar, a trace, a picture and a summary."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import track

from controller.daemon.wording import as_rows
from pvmodel.errors import InputError
from pvpeak.output_files import keep_earlier
from pvpeak.simulation.instrument import AssumedInstrument, envelope_text
from pvpeak.simulation.run import Moment, Simulation, Summary

TRACE_COLUMNS = ("seconds", "volts", "amps", "watts", "available_watts", "setpoint_volts", "state", "events")
_EVENTS_SHOWN = 12


def simulate(simulation: Simulation, trace_path: Path | None, plot_path: Path | None) -> Summary:
    summary = Summary(simulation.period_s)
    watchers: list[Callable[[Moment], None]] = [summary.add]
    if plot_path:
        from pvpeak.simulation.plot import Timeline, picture_format, plot_simulation

        picture_format(plot_path)
        timeline = Timeline(simulation.samples)
        watchers.append(timeline.add)
    with ExitStack() as files:
        if trace_path:
            watchers.append(files.enter_context(_tracing(trace_path, simulation.compare)))
        stderr = Console(stderr=True)
        moments = simulation.moments()
        if stderr.is_terminal:
            moments = iter(track(moments, "Simulating", simulation.samples, console=stderr, transient=True))
        for moment in moments:
            for watch in watchers:
                watch(moment)
    if plot_path:
        keep_earlier(plot_path)
        plot_simulation(plot_path, simulation, timeline, summary)
    return summary


@contextmanager
def _tracing(path: Path, compare: bool) -> Iterator[Callable[[Moment], None]]:
    def write(moment: Moment) -> None:
        point, decision = moment.point, moment.decision
        figures = (point.volts, point.amps, point.watts, moment.available_watts, decision.setpoint)
        rows.writerow(
            [
                round(moment.t, 6),
                *("" if figure is None else f"{figure:.6g}" for figure in figures),
                decision.state,
                " ".join(event.kind for event in decision.events),
                *([f"{moment.climber.watts:.6g}"] if moment.climber else []),
            ]
        )

    keep_earlier(path)
    try:
        file = path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error
    with file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow([*TRACE_COLUMNS, *["hill_climber_watts"] * compare])
        yield write


def summary_json(simulation: Simulation, summary: Summary) -> str:
    return json.dumps(
        summary.as_json() | {"instrument": simulation.instrument and simulation.instrument.as_json()}
    )


def print_summary(simulation: Simulation, summary: Summary) -> None:
    _say(Console(), as_rows(_summary_rows(simulation, summary)))


def _summary_rows(simulation: Simulation, summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Array", simulation.array_text
    yield "Scene", simulation.scene_text
    if simulation.instrument:
        yield from _instrument_rows(simulation.instrument)
    yield "Simulated", f"{_clock(simulation.duration_s)}, with a sample every {simulation.period_s:g} s"
    yield "Energy", f"{_energy(summary.drawn_wh)} of the {_energy(summary.available_wh)} available"
    yield "Efficiency", _percent(summary.share(summary.drawn_wh))
    if (climber_wh := summary.climber_wh) is not None:
        drew = f"a plain hill climber drew {_energy(climber_wh)}, {_percent(summary.share(climber_wh))}"
        limits = simulation.config.limits
        yield "Compared", drew + (", heeding no limit" if limits.amps or limits.watts else "")
    if last := summary.last:
        place = f"{round(last.point.watts, 4):.5g} W at {last.point.volts:.4g} V"
        yield (
            "At the end",
            f"{last.decision.state}, {place}; the peak is {round(last.available_watts, 4):.5g} W",
        )
    states = summary.states
    yield "Time spent", ", ".join(f"{state} {n / states.total():.1%}" for state, n in states.most_common())
    yield "Events", ", ".join(f"{count} {kind}" for kind, count in summary.event_counts.items()) or "none"
    # A fault matters more than the hundredth shadow.
    shown = sorted(summary.events, key=lambda timed: timed[1].kind.startswith("shade"))[:_EVENTS_SHOWN]
    for t, event in sorted(shown, key=lambda timed: timed[0]):
        yield "", f"{_clock(t)}  {event.kind}: {event.message}"
    if more := len(summary.events) + summary.events_not_kept - len(shown):
        yield "", f"and {more} more, which the trace of -o lists"


def _instrument_rows(instrument: AssumedInstrument) -> Iterator[tuple[str, str]]:
    delay_s = instrument.delay_s
    readings = (
        f"a reading answers its set point within {delay_s:.2g} s" if delay_s else "readings have no delay"
    )
    yield "Instrument", f"{instrument.profile or 'the mock'}; {readings}"
    yield "Limits", envelope_text(instrument.limits)
    for number, note in enumerate(instrument.notes):
        yield "" if number else "Assumed", note


def _say(console: Console, text: str) -> None:
    """A user's words may be beyond the terminal's character set."""
    print(text.encode(console.encoding, "replace").decode(console.encoding), file=console.file)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _energy(watt_hours: float) -> str:
    return f"{watt_hours / 1000:.3f} kWh" if watt_hours >= 1000 else f"{watt_hours:.4g} Wh"


def _percent(share: float | None) -> str:
    return "none, as there was no light" if share is None else f"{100 * share:.2f} %"
