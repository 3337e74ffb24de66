"""The [store] table of the settings."""

from typing import Annotated

from pydantic import Field

from pvmodel.files.toml import RelativePath, Table


class StoreSettings(Table):
    directory: RelativePath | None = None
    curve_megabytes: Annotated[float, Field(ge=0, le=100_000)] = 60.0
