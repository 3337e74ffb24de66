"""The tracking table as a picture of what each tracker loses."""

from pathlib import Path

from matplotlib.figure import Figure

from pvpeak.bench.tracking.entrants import DEFAULT, PEERS
from pvpeak.results import ResultTable

_PANELS = {
    "lost": "Shade arrival: periods lost",
    "shadows": "Moving shadows: % lost",
    "slow": "Slow instrument: % lost",
    "cloud": "Cloud: % lost",
    "ramps": "Ramps: % lost",
    "static": "Steady sun: % lost",
}


def plot_tracking(path: Path, table: ResultTable) -> None:
    figure = Figure(figsize=(12, 6.5), dpi=100, layout="constrained")
    figure.suptitle("Energy lost by each tracker, in simulation. Shorter is better.")
    names = list(table.rows)
    colours = ["#e08a00" if name == DEFAULT else "#9a9a9a" if name in PEERS else "#1f6fb2" for name in names]
    for axes, (key, title) in zip(figure.subplots(2, 3, sharey=True).flat, _PANELS.items(), strict=True):
        figures = [table.rows[name][key] or 0.0 for name in names]
        losses = figures if key == "lost" else [100 - percent for percent in figures]
        axes.bar_label(axes.barh(names, losses, color=colours), fmt="%.2f", padding=2, fontsize=8)
        axes.set_title(title, fontsize=10)
        axes.margins(x=0.15)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].invert_yaxis()
    figure.savefig(path, format="png")
