"""One known curve, and ways to write it down."""

import numpy as np
import pytest

from pvmodel.files.curves import read_curves
from pvmodel.files.hints import ReadHints

VOLTS = np.linspace(0, 38, 41).round(2)
AMPS = (8.5 * (1 - VOLTS / 2000) * -np.expm1((VOLTS - 38) / 2.2)).round(4) + 0.0


def rows(pattern="{v},{i}", light=1.0, volts=VOLTS, amps=AMPS):
    """A line for each point. The pattern may use n, v, i, p, mv, ma, minus_v and minus_i."""
    lines = []
    for n, (v, i) in enumerate(zip(volts.tolist(), (amps * light).round(6).tolist(), strict=True), 1):
        figures = {
            "n": n,
            "v": v,
            "i": i,
            "p": round(v * i, 4),
            "mv": round(v * 1000),
            "ma": round(i * 1000, 3),
        }
        lines.append(pattern.format(**figures, minus_v=-v, minus_i=-i) + "\n")
    return "".join(lines)


def beside(*blocks):
    return "".join(",".join(parts) + "\n" for parts in zip(*map(str.splitlines, blocks), strict=True))


def listed(values, separator=","):
    return separator.join(map(str, values.tolist()))


def write(tmp_path, content, name="curve.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(tmp_path, content, **hints):
    return read_curves(write(tmp_path, content), ReadHints(**hints))


def assert_curves(found, *lights):
    """The curves are the known one, in these shares of its light."""
    assert len(found) == len(lights)
    for each, light in zip(found, lights, strict=True):
        assert each.curve.volts == pytest.approx(VOLTS)
        assert each.curve.amps == pytest.approx(AMPS * light, abs=1e-6)
