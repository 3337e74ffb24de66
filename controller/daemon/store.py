"""Where the history, the control socket and the daemon's notes for one settings file are kept."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.config import Config

SYSTEM_SETTINGS = Path("/etc")
SYSTEM_STORES = Path("/var/lib/pvpeak")


def store_directory(config: "Config") -> Path:
    """Creates nothing."""
    return config.store.directory or default_directory(config.path)


def default_directory(settings_path: Path) -> Path:
    """`roof.state` beside `roof.toml`, but /var/lib/pvpeak/roof for /etc/pvpeak/roof.toml.

    Only the file's place counts, never who asks, so that the service, root and a technician all agree.
    """
    path = settings_path.resolve()
    name = path.name.removesuffix(".toml")
    if not path.is_relative_to(SYSTEM_SETTINGS):
        return path.with_name(f"{name}.state")
    folders = path.parent.relative_to(SYSTEM_SETTINGS).parts
    return SYSTEM_STORES / (name if folders == ("pvpeak",) else "-".join(("etc", *folders, name)))
