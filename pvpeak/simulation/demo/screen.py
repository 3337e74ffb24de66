"""The demo's pictures, in whatever characters and width the terminal has."""

import numpy as np
import plotext
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from pvmodel.curve import Curve
from pvpeak.simulation.run import Moment, Summary

_WIDEST, _NARROWEST = 90, 24
_TALLEST, _LOWEST = 20, 10
_ASCII_FRAME = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")


def draw_power_curve(console: Console, clear: Curve, now: Curve, moment: Moment) -> Text:
    """Power against voltage, with both trackers on it and the clear sky's curve behind."""
    plain = console.options.ascii_only
    width = min(max(console.width - 1, _NARROWEST), _WIDEST)
    figure = plotext.figure
    plotext.terminal.limit(False, False)
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(
        width, min(max(console.height - 10, _LOWEST), _TALLEST) if console.is_terminal else _TALLEST
    )

    dots = np.linspace(0, clear.volts[-1], width // 3)
    figure.draw(
        figure.signal(dots.tolist(), (dots * clear.amps_at(dots)).tolist(), marker=_mark(".", "gray"))
    )
    line = _mark("*" if plain else "braille", "green")
    figure.draw(figure.signal(now.volts.tolist(), now.watts.tolist(), marker=line))
    for point, symbol, colour in ((moment.climber, "X", "red"), (moment.point, "O", "blue")):
        if point:
            figure.draw(figure.signal([point.volts], [point.watts], marker=_mark(symbol, colour)))

    for axis, top, step in (("x", clear.volts[-1], 25 if width > 50 else 50), ("y", clear.peak_watts, 200)):
        ticks = list(range(0, int(top) + 1, step))
        figure.ruler(axis).lim(0, 1.03 * top)
        figure.ruler(axis).ticks(ticks, [f"{tick} {'V' if axis == 'x' else 'W'}" for tick in ticks])
    drawing = figure.build().string().rstrip()
    return Text.from_ansi(
        drawing.translate(_ASCII_FRAME) if plain else drawing, no_wrap=True, overflow="crop"
    )


def _mark(symbol: str, colour: str) -> object:
    return plotext.marker(symbol, plotext.pixel(colour, style="bold" if symbol in "OX" else None))


def energy_bars(console: Console, summary: Summary) -> Group:
    assert summary.climber_wh
    block = "#" if console.options.ascii_only else "█"
    longest = max(min(console.width, _WIDEST) - 32, 0)
    bars = Table.grid(padding=(0, 1))
    for name, energy_wh, colour in (
        ("available", summary.available_wh, "green"),
        ("pvpeak", summary.drawn_wh, "blue"),
        ("hill climber", summary.climber_wh, "red"),
    ):
        share = energy_wh / summary.available_wh
        bars.add_row(
            name,
            f"{energy_wh:5.2f} Wh",
            f"{100 * share:3.0f} %",
            Text(block * round(share * longest), colour),
        )
    gain = 100 * (summary.drawn_wh / summary.climber_wh - 1)
    seconds = summary.states.total() * summary.period_s
    return Group(bars, Text(f"In these {seconds:.0f} s, pvpeak gained {gain:.0f} % more energy.", "bold"))
