"""The array seen from the front at a few moments of a simulation, to show where the shadow lies."""

import math
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import SubFigure
from matplotlib.ticker import PercentFormatter

from drivers.mock.scene import MOST_CELLS, Scene
from pvmodel.diode import Floats
from pvmodel.placement import Placement, cell_shape

VIEWS = 4
_TIMES_TRIED = 96
_LABELS_IN = 0.65  # the height of a view's title and axis
_TALLEST_VIEW_IN = 1.7
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


@dataclass(frozen=True)
class ShadowViews:
    cells: Placement
    times: Floats
    shares: Floats  # of the unshaded irradiance, by time and cell

    def height_in(self, figure_width_in: float) -> float:
        width_m, height_m = self._size_m
        view_in = min(0.85 * figure_width_in / self._columns * height_m / width_m, _TALLEST_VIEW_IN)
        return max((view_in + _LABELS_IN) * math.ceil(len(self.times) / self._columns), _TALLEST_VIEW_IN)

    def draw(self, figure: SubFigure) -> None:
        cells, (width_m, height_m) = self.cells, self._size_m
        centres = np.column_stack([cells.x_m.ravel(), cells.y_m.ravel()])
        outlines = list(centres[:, None] + _CORNERS * (cells.cell_width_m, cells.cell_height_m))
        rows = math.ceil(len(self.times) / self._columns)
        for index, (t, shares) in enumerate(zip(self.times, self.shares, strict=True)):
            axes = figure.add_subplot(rows, self._columns, index + 1, aspect="equal")
            patches = PolyCollection(outlines, array=shares, cmap="cividis", clim=(0, 1), edgecolors="face")
            axes.add_collection(patches)
            axes.vlines(np.arange(0, width_m, cells.module_width_m), 0, height_m, "white", linewidth=1)
            axes.hlines(np.arange(0, height_m, cells.module_height_m), 0, width_m, "white", linewidth=1)
            axes.set(xlim=(0, width_m), ylim=(0, height_m), yticks=[])
            axes.xaxis.set_major_formatter("{x:g} m")
            axes.tick_params(labelsize=8)
            axes.set_title(f"{ascii_uppercase[index]}: at {t:,.0f} s", loc="left", fontsize=10)
        label = "Irradiance,\nof unshaded"
        figure.colorbar(patches, ax=figure.axes, label=label, format=PercentFormatter(1), aspect=12, pad=0.02)

    def mark_times(self, axes: Axes, unit_s: float) -> None:
        """Put each view's letter above a plot over time."""
        above = axes.secondary_xaxis("top")
        above.set_ticks(self.times / unit_s, ascii_uppercase[: len(self.times)])
        above.spines["top"].set_visible(False)

    @property
    def _size_m(self) -> tuple[float, float]:
        cells = self.cells
        return cells.x_m.max() + cells.cell_width_m / 2, cells.y_m.max() + cells.cell_height_m / 2

    @property
    def _columns(self) -> int:
        """Long rows of modules need the whole width of the picture."""
        width_m, height_m = self._size_m
        return min(VIEWS if width_m < 2 * height_m else 2 if width_m < 8 * height_m else 1, len(self.times))


def shadow_views(scene: Scene, duration_s: float) -> ShadowViews | None:
    """Moments spread over the time in shade. None if there is no shade, or there are too many cells."""
    shape = cell_shape(scene.array)
    if math.prod(shape) > MOST_CELLS:
        return None
    times = (np.arange(_TIMES_TRIED) + 0.5) * duration_s / _TIMES_TRIED
    suns, unshaded = scene.suns(times), scene.unshaded_suns(times)[:, None]
    by_cell = np.broadcast_to(suns.T, (*shape[::-1], len(times))).T.reshape(len(times), -1)
    shaded = np.flatnonzero((by_cell < unshaded).any(axis=1))
    if not shaded.size:
        return None
    chosen = [part[len(part) // 2] for part in np.array_split(shaded, min(VIEWS, shaded.size))]
    return ShadowViews(scene.cells(), times[chosen], by_cell[chosen] / unshaded[chosen])
