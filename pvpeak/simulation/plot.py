"""A simulation as a picture."""

import textwrap
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.core.messages import EventKind
from drivers.mock.sources import ModelSource
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvpeak.simulation.run import Moment, Simulation, Summary
from pvpeak.simulation.shadow_plot import shadow_views

MOST_POINTS = 2000
WIDTH_IN, HEIGHT_IN = 10.0, 6.0  # of a simulation's power and voltage
PVPEAK, CLIMBER, AVAILABLE = "#1f6fb2", "#d9730d", "#c9ced4"
_WARNINGS = {EventKind.HOTSPOT_RISK: "#c0392b", EventKind.SHORT_CIRCUIT: "#8e44ad", EventKind.FAULT: "black"}


class Timeline:
    """Means over as few samples as keep the number of points bounded."""

    def __init__(self, samples: int) -> None:
        self._stride = -(-samples // MOST_POINTS)
        self._pending: list[tuple[float, ...]] = []
        self._means: list[Floats] = []

    def add(self, moment: Moment) -> None:
        point, climber = moment.point, moment.climber or moment.point
        self._pending.append(
            (moment.t, moment.available_watts, point.watts, point.volts, climber.watts, climber.volts)
        )
        if len(self._pending) == self._stride:
            self._means.append(np.mean(self._pending, axis=0))
            self._pending.clear()

    def columns(self) -> Floats:
        """Seconds, available watts, then watts and volts of pvpeak and of the hill climber."""
        return np.transpose(self._means)


def picture_format(path: Path) -> str:
    ending = path.suffix[1:].lower() or "png"
    if ending not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise InputError(f"{path}: a picture's name should end in .png, .svg, .pdf or .jpg")
    return ending


def plot_simulation(path: Path, simulation: Simulation, timeline: Timeline, summary: Summary) -> None:
    source = simulation.load.source
    views = shadow_views(source.scene, simulation.duration_s) if isinstance(source, ModelSource) else None
    heights_in = [HEIGHT_IN, views.height_in(WIDTH_IN)] if views else [HEIGHT_IN]
    figure = Figure(figsize=(WIDTH_IN, sum(heights_in)), dpi=120, layout="constrained")
    panels = figure.add_gridspec(len(heights_in), height_ratios=heights_in)
    power, voltage = figure.add_subfigure(panels[0]).subplots(2, sharex=True, height_ratios=[3, 2])
    unit_s = _draw_power(power, timeline, summary)
    seconds, _, _, volts, _, climber_volts = timeline.columns()
    if simulation.compare:
        voltage.plot(seconds / unit_s, climber_volts, color=CLIMBER, linewidth=1)
    voltage.plot(seconds / unit_s, volts, color=PVPEAK, linewidth=1)
    _finish(voltage, power.get_xlabel(), "Voltage (V)")
    power.set_xlabel("")
    if views:
        views.draw(figure.add_subfigure(panels[1]))
        views.mark_times(voltage, unit_s)
    figure.suptitle(textwrap.shorten(simulation.scene_text, 120), parse_math=False, fontsize=11)
    save_figure(figure, path)


def plot_demo(path: Path, clear: Curve, shaded: Curve, timeline: Timeline, summary: Summary) -> None:
    figure = Figure(figsize=(11, 4.2), dpi=120, layout="constrained")
    curves, power = figure.subplots(1, 2, sharey=True)
    curves.plot(clear.volts, clear.watts, "--", color="#8a9099", linewidth=1, label="In full sun")
    curves.fill_between(shaded.volts, shaded.watts, color=AVAILABLE, linewidth=0, label="Under the shadow")
    assert summary.last
    for name, point, colour in (
        ("pvpeak", summary.last.point, PVPEAK),
        ("Hill climber", summary.last.climber, CLIMBER),
    ):
        if point:
            place, text = (point.volts, point.watts), f"{name}\n{point.watts:.0f} W"
            curves.plot(*place, "o", color=colour, markersize=10, markeredgecolor="white")
            curves.annotate(text, place, (8, -38), textcoords="offset points", ha="right", weight="bold")
    curves.legend(loc="upper left", frameon=False)
    curves.set_title("Shade splits the power curve into two peaks", loc="left")
    _draw_power(power, timeline, summary)
    _finish(curves, "Voltage (V)", "Power (W)")
    curves.set_ylim(0, 1.06 * clear.peak_watts)
    power.set_ylabel("")
    power.set_title("pvpeak finds the higher one; each dip is a search", loc="left")
    save_figure(figure, path)


def _draw_power(axes: Axes, timeline: Timeline, summary: Summary) -> float:
    """Returns the seconds in one unit of the time axis."""
    seconds, available, watts, _, climber_watts, _ = timeline.columns()
    unit, unit_s = ("h", 3600) if seconds[-1] > 10_000 else ("min", 60) if seconds[-1] > 400 else ("s", 1)

    def label(name: str, energy_wh: float) -> str:
        share = summary.share(energy_wh)
        return name if share is None else f"{name}: {100 * share:.1f} % of it"

    times = seconds / unit_s
    axes.fill_between(times, available, color=AVAILABLE, linewidth=0, label="Available")
    axes.plot(times, watts, color=PVPEAK, linewidth=1.2, label=label("pvpeak", summary.drawn_wh), zorder=3)
    if summary.climber_wh is not None:
        name = label("Hill climber", summary.climber_wh)
        axes.plot(times, climber_watts, color=CLIMBER, linewidth=1.2, label=name)
    for kind, colour in _WARNINGS.items():
        if at := [t / unit_s for t, event in summary.events if event.kind is kind]:
            axes.vlines(at, 0, available.max(), colour, "dashed", label=kind)
    axes.legend(loc="best", framealpha=0.9, edgecolor="none")
    _finish(axes, f"Simulated time ({unit})", "Power (W)")
    return unit_s


def _finish(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(path, format=picture_format(path))
