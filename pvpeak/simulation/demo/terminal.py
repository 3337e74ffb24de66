"""`pvpeak demo`: a shadow falls on a simulated string, with a plain hill climber beside pvpeak."""

import time
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from controller.config import Config, load_config
from drivers.mock.driver import PACING, mock_load
from pvpeak.output_files import keep_earlier
from pvpeak.shipped import EXAMPLE
from pvpeak.simulation.demo.screen import draw_power_curve, energy_bars
from pvpeak.simulation.run import Moment, Simulation, Summary

MODULES = 4
DURATION_S = 60.0
# The part of the `shade` scenario that a terminal shows as it happens.
WATCH_FROM_S, WATCH_UNTIL_S = 8.0, 17.0


def demo_config(scenario: str) -> Config:
    config = load_config(EXAMPLE)
    array = config.array.model_copy(update={"modules_per_string": MODULES})
    return config.model_copy(
        update={"array": array, "driver": config.driver.model_copy(update={"scenario": scenario})}
    )


def run_demo(console: Console, plot_path: Path | None) -> None:
    if plot_path:
        from pvpeak.simulation.plot import Timeline, picture_format, plot_demo

        picture_format(plot_path)
    config = demo_config("shade")
    load, _ = mock_load(config.driver, config.array.model(), Path())
    simulation = Simulation(config, load, DURATION_S, PACING.period_s, compare=True)
    source, summary, moments = load.source, Summary(simulation.period_s), list(simulation.moments())
    for moment in moments:
        summary.add(moment)
    clear, last = source.curve(0.0), moments[-1]

    def screen(moment: Moment) -> Group:
        assert moment.climber
        status = Text.assemble(
            (f"O pvpeak {moment.point.watts:.0f} W ({moment.decision.state})", "bold blue"),
            "   ",
            (f"X hill climber {moment.climber.watts:.0f} W", "bold red"),
        )
        return Group(draw_power_curve(console, clear, source.curve(moment.t), moment), status)

    console.print(
        f"Two trackers each hold a simulated string of {MODULES} modules: pvpeak, and a plain hill climber "
        "(perturb and observe). Then a shadow falls on a third of the string. The line is the power "
        "at each voltage, and the dots are the same in full sun.\n"
    )
    if console.is_terminal and not console.is_dumb_terminal:
        with Live(console=console, auto_refresh=False, transient=True) as live:
            began = time.monotonic() - WATCH_FROM_S
            for moment in moments:
                wait_s = began + moment.t - time.monotonic()
                if WATCH_FROM_S <= moment.t <= WATCH_UNTIL_S and wait_s > -1:  # a slow machine skips frames
                    time.sleep(max(wait_s, 0))
                    live.update(screen(moment), refresh=True)
    console.print(screen(last), "", *_story(moments), "", sep="\n")
    console.print(energy_bars(console, summary))
    console.print("\nNext: `pvpeak demo --web` shows the page; `pvpeak init` writes settings.")

    if plot_path:
        timeline = Timeline(len(moments))
        for moment in moments:
            timeline.add(moment)
        keep_earlier(plot_path)
        plot_demo(plot_path, clear, source.curve(last.t), timeline, summary)


def _story(moments: list[Moment]) -> list[str]:
    """What happened, from the figures of the run."""
    last = moments[-1]
    assert last.climber
    fell = next(moment for moment in moments if moment.available_watts < 0.99 * moments[0].available_watts)
    settled = [m for m in moments if m.t > fell.t and m.available_watts < 1.01 * last.available_watts]
    found = next((m for m in settled if m.point.watts > 0.98 * m.available_watts), None)
    after = f" within {found.t - fell.t:.1f} s" if found else ""
    return [
        "The shadow split the power curve into two peaks.",
        f"The hill climber stuck on the near one: {last.climber.watts:.0f} W at {last.climber.volts:.0f} V.",
        f"pvpeak searched, and reached {last.point.watts:.0f} W at {last.point.volts:.0f} V{after}.",
    ]
