"""Notes with a checksum, for what the core takes up unquestioned: one wrong digit there would steer it."""

import json
import zlib
from typing import Any

import structlog

from controller.daemon.store.folder import Store

log = structlog.stdlib.get_logger(__name__)


def write_checked(store: Store, name: str, content: dict[str, Any]) -> None:
    store.write_note(name, {"crc32": _checksum(content), "content": content})


def read_checked(store: Store, name: str) -> dict[str, Any]:
    """A note's content. Empty if the note is missing or damaged."""
    note = store.read_note(name)
    if isinstance(content := note.get("content"), dict) and note.get("crc32") == _checksum(content):
        return content
    if store.has_note(name):
        message = f"Starting without {store.directory / name}, which is damaged or from another version."
        log.warning("note_ignored", message=message)
    return {}


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content).encode())
