"""Finds the files of `config/` and `systemd/`, in a wheel and in a checkout alike."""

from pathlib import Path


def shipped(relative_path: str) -> Path:
    package = Path(__file__).parent
    root = package / "_shipped"
    return (root if root.is_dir() else package.parent) / relative_path


EXAMPLE = shipped("config/pvpeak.toml")
