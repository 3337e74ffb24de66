"""The [store] table of the settings."""

from pvmodel.files.toml import RelativePath, Table


class StoreSettings(Table):
    directory: RelativePath | None = None
