"""The what-if of `pvpeak layouts`: its shade patterns, table and plot."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from controller.config import load_config
from controller.core.settings import ArraySettings, ModuleSettings
from pvmodel.cec import find_module
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.toml import validate
from pvmodel.layouts import Layout, compare_layouts

_RUN = r"\d{1,9}(?:-\d{1,9})?"
_SHADE = re.compile(rf"({_RUN}(?:,{_RUN})*):(\d*\.?\d+)(%?)")


def what_if(
    source: str | Path, count: int | None, shades: Sequence[str], irradiance: float, celsius: float
) -> tuple[str, list[Layout]]:
    """A title and the layouts. `source` is a name in the CEC list, or the path of the settings."""
    if math.isnan(irradiance + celsius):
        raise InputError("--irradiance and --temperature should be numbers")
    if isinstance(source, Path):
        array = load_config(source).array
        name, count = f"the module of {source.name}", count or array.modules_per_string * array.strings
    else:
        listed = find_module(source)
        if count is None:
            raise InputError("with --module, give the number of modules too, as --count")
        ratings = {"cells_in_series": listed.cells, "bypass_diodes": listed.likely_bypass_diodes}
        module = validate(listed.sheet._asdict() | ratings, ModuleSettings, Path(listed.name))
        array, name = ArraySettings(module=module), listed.name
    lights = module_lights(count, shades)
    if not lights.any():
        raise InputError("--shade leaves no light on any module")
    title = f"{count} x {name} at {irradiance:g} W/m2 and {celsius:g} C; shade {' '.join(shades) or 'none'}"
    return title, compare_layouts(
        array.module.fitted(), lights, irradiance / 1000, celsius, array.blocking_diodes
    )


def module_lights(count: int, shades: Sequence[str]) -> Floats:
    """Each module's share of the light, from texts such as `1-3,7:0.2`. Shadows that overlap multiply."""
    lights = np.ones(count)
    for shade in shades:
        if not (match := _SHADE.fullmatch(shade.replace(" ", ""))):
            raise InputError(f"--shade {shade!r} should be MODULES:LIGHT, such as 1-3,7:0.2")
        light = float(match[2]) / (100 if match[3] else 1)
        if light > 1:
            raise InputError(f"--shade {shade!r}: the share of light should be from 0 to 1, or end in %")
        covered = np.zeros(count, dtype=bool)
        for run in match[1].split(","):
            ends = [int(number) for number in run.split("-")]
            if not 1 <= min(ends) <= max(ends) <= count:
                raise InputError(f"--shade {shade!r}: the modules are numbered from 1 to {count}")
            covered[min(ends) - 1 : max(ends)] = True
        lights[covered] *= light
    return lights


def layout_figures(layout: Layout) -> dict[str, float]:
    """Fit for JSON."""
    return {
        "modules_per_string": layout.modules_per_string,
        "strings": layout.strings,
        "p_mp": layout.curve.peak_watts,
        "v_mp": layout.curve.peak_volts,
        "v_oc": float(layout.curve.volts[-1]),
        "peak_count": layout.peaks,
        "loss_percent": 100 * layout.loss,
    }


def print_layouts(layouts: Sequence[Layout], title: str) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in ("In series", "Strings", "Peak W", "Peak V", "Voc V", "Peaks", "Loss %"):
        table.add_column(heading, justify="right")
    for layout in layouts:
        figures = layout_figures(layout).values()
        table.add_row(*(f"{figure:.1f}" if isinstance(figure, float) else str(figure) for figure in figures))
    console = Console(highlight=False, markup=False, emoji=False)
    console.print(title, style="bold")
    console.print(table)
    console.print("Loss compares the global peak with that of the same layout unshaded.")


def plot_layouts(path: Path, layouts: Sequence[Layout], title: str) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    from pvpeak.simulation.plot import save_figure

    figure = Figure(figsize=(11, max(5, 0.25 * len(layouts))), dpi=120, layout="constrained")
    curves, losses = figure.subplots(1, 2, width_ratios=(2, 1))
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(layouts)))
    for layout, colour in zip(layouts, colours, strict=True):
        curves.plot(layout.curve.volts, layout.curve.watts, color=colour)
        curves.plot(layout.curve.peak_volts, layout.curve.peak_watts, "o", color=colour)
    curves.set(xlabel="Voltage (V)", ylabel="Power (W)", xlim=(0, None), ylim=(0, None))
    curves.grid(alpha=0.3)
    bars = losses.barh([lay.name for lay in layouts], [100 * lay.loss for lay in layouts], color=colours)
    losses.bar_label(bars, fmt="%.1f", padding=3)
    losses.set(xlabel="Loss to shade (%)", ylabel="Modules in series x strings")
    losses.margins(x=0.15)
    losses.invert_yaxis()
    figure.suptitle(title, parse_math=False, wrap=True)
    save_figure(figure, path)
