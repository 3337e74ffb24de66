"""How much of the sun's beam reaches each cell, past a scenario's obstacles and trees."""

import math
import random

import numpy as np

from drivers.mock.scenario import Obstacle, Scenario, Tree, values_at
from pvmodel.diode import Floats
from pvmodel.placement import CELL_M, Placement

CLUMP_WIDTHS_M = (0.2, 0.6)
SWAY_HZ = (0.25, 0.65)
GUST_PERIODS_S = ((15.0, 30.0), (40.0, 90.0))  # gusts are the sum of a wave from each range
LULL = 0.2  # the sway between gusts, as a share of that in the strongest
RISE_PER_SWAY = 0.3  # branches move mostly sideways


class Obstacles:
    def __init__(self, scenario: Scenario, cells: Placement) -> None:
        self._scenario = scenario
        self._cells = cells
        self._crowns = [_Crown(tree) for tree in scenario.tree]

    def beam_shares(self, times: Floats) -> Floats:
        """By time, string, group, half and cell. Shadows that overlap multiply."""
        cells = self._cells
        shares = np.ones((len(times), cells.x_m.size))
        for obstacle in self._scenario.obstacle:
            shares *= 1 - (1 - obstacle.light) * _covered_by(obstacle, cells, times)
        wind = values_at(self._scenario.wind, times)
        for crown in self._crowns:
            crown.shade(shares, cells, times, wind)
        return shares.reshape(len(times), *cells.x_m.shape)


def _covered_by(obstacle: Obstacle, cells: Placement, times: Floats) -> Floats:
    """The share of each cell that lies in the shadow, by time and cell."""
    up_m = cells.y_m.ravel() - values_at(obstacle.y, times)[:, None]
    right_m = cells.x_m.ravel() - values_at(obstacle.x, times)[:, None]
    right_m -= up_m * math.tan(math.radians(obstacle.slant))
    covered = _overlap(right_m, obstacle.width, math.hypot(cells.cell_width_m, obstacle.edge))
    if obstacle.height is not None:
        covered *= _overlap(up_m, obstacle.height, math.hypot(cells.cell_height_m, obstacle.edge))
    return covered


def _overlap(apart_m: Floats, shadow_m: float, cell_m: float) -> Floats:
    """The share of a cell's length in a shadow, when their centres lie so far apart."""
    return np.clip(((shadow_m + cell_m) / 2 - np.abs(apart_m)) / cell_m, 0, min(shadow_m / cell_m, 1))


class _Crown:
    """A tree's round clumps. Each sways at its own frequency, and all feel the same gusts."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        draw = random.Random(tree.seed).uniform
        self._gusts = [(1 / draw(*periods_s), draw(0, 1)) for periods_s in GUST_PERIODS_S]
        self._clumps = [
            (
                tree.width * draw(-0.5, 0.5),
                tree.height * draw(-0.5, 0.5),
                draw(*CLUMP_WIDTHS_M),
                (draw(*SWAY_HZ), draw(0, 1)),
                (draw(*SWAY_HZ), draw(0, 1)),
            )
            for _ in range(tree.clumps)
        ]

    def shade(self, shares: Floats, cells: Placement, times: Floats, wind: Floats) -> None:
        """Dim `shares`, which is by time and cell."""
        tree, x_m, y_m = self._tree, cells.x_m.ravel(), cells.y_m.ravel()
        gust = (1 + np.mean([_wave(times, *wave) for wave in self._gusts], axis=0)) / 2
        sway_m = tree.sway * wind * (LULL + (1 - LULL) * gust)
        crown_x_m, crown_y_m = values_at(tree.x, times), values_at(tree.y, times)
        blur_m = math.hypot(CELL_M, tree.edge)
        for right_m, up_m, width_m, sideways, upward in self._clumps:
            clump_x_m = crown_x_m + right_m + sway_m * _wave(times, *sideways)
            clump_y_m = crown_y_m + up_m + RISE_PER_SWAY * sway_m * _wave(times, *upward)
            reach_m = (width_m + blur_m) / 2
            near = (x_m > clump_x_m.min() - reach_m) & (x_m < clump_x_m.max() + reach_m)
            near &= (y_m > clump_y_m.min() - reach_m) & (y_m < clump_y_m.max() + reach_m)
            apart_m = np.hypot(x_m[near] - clump_x_m[:, None], y_m[near] - clump_y_m[:, None])
            shares[:, near] *= 1 - (1 - tree.light) * _overlap(apart_m, width_m, blur_m)


def _wave(times: Floats, hertz: float, turns: float) -> Floats:
    return np.sin(math.tau * (hertz * times + turns))
