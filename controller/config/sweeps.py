"""The [sweeps] table of the settings."""

from typing import Annotated

from pydantic import Field

from controller.core.sweep import Direction
from pvmodel.files.toml import Table


class SweepSettings(Table):
    interval: Annotated[float, Field(ge=1, le=7 * 86_400)] = 300.0  # seconds
    points: Annotated[int, Field(ge=2, le=10_000)] = 100
    direction: Direction = "interleaved"
    min_irradiance: Annotated[float, Field(ge=0, le=2000)] = 0.0  # W/m2
