"""Puts the service's files in place, and gives it a user and a store. Starts nothing."""

import grp
import os
import stat
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from controller.config import Config
from controller.daemon.store.folder import Store, store_directory
from pvmodel.errors import InputError
from pvpeak.commands.install import files

GROUP = "pvpeak"
_STORE_FILES = ("history*", "control.sock", "fault.json*", "last-good.json*", "lost+found")
_REFRESH = (
    ("systemctl", "daemon-reload"),
    ("udevadm", "control", "--reload"),
    ("udevadm", "trigger", "--subsystem-match=usb"),
)


def install(config: Config, root: Path | None) -> Iterator[str]:
    """Yields a line for each thing done. Under another `root`, only the files are written."""
    if root is None and os.geteuid() != 0:
        raise PermissionError("installing the service needs root: use sudo, or --root DIR to see the files")
    store, base = Store(store_directory(config).resolve()), root or Path("/")
    texts = {base / path.relative_to("/"): text for path, text in files.service_files(config).items()}
    _refuse_to_overwrite(list(texts), base / files.drop_in_path(config).relative_to("/"), config)
    _refuse_shared_folder(store.directory)
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        path.chmod(0o644)
        yield f"Wrote {path}"
    if root is None:
        yield from _prepare_system(config, store)
    else:
        yield f"Nothing else was changed. The service also needs the group {GROUP} to own {store.directory}."


def _prepare_system(config: Config, store: Store) -> Iterator[str]:
    if trouble := _run("systemd-sysusers", str(files.USERS)):
        raise OSError(f"cannot add the user {GROUP}: {trouble}")
    group_id = grp.getgrnam(GROUP).gr_gid
    store.create(config.path)
    grant(store.directory, group_id)
    yield f"Gave the group {GROUP} the store {store.directory}"
    for path in (config.path.resolve().parent, config.path.resolve()):
        if not readable_by(path, group_id):
            yield f"Warning: the group {GROUP} may not read {path}, so the service cannot start."
    for command in _REFRESH:
        if trouble := _run(*command):
            yield f"Warning: `{' '.join(command)}` failed, so reboot before starting: {trouble}"
    unit = f"pvpeak@{files.instance_name(config)}"
    yield f"To start it, now and at each boot:  sudo systemctl enable --now {unit}"
    yield f"To command it without sudo:         sudo usermod -aG {GROUP},dialout $USER, then log in again"


def grant(directory: Path, group_id: int) -> None:
    """The owner stays. New files take the folder's group, whoever makes them."""
    os.chown(directory, -1, group_id)
    directory.chmod(stat.S_ISGID | 0o770)
    for path in directory.iterdir():
        # Through a descriptor, so that root follows no link that the service's user has left here.
        with suppress(OSError), os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)) as file:
            os.fchown(file.fileno(), -1, group_id)
            os.fchmod(file.fileno(), 0o660)


def readable_by(path: Path, group_id: int) -> bool:
    found = path.stat()
    return bool(found.st_mode & (stat.S_IRGRP if found.st_gid == group_id else stat.S_IROTH))


def _refuse_to_overwrite(paths: list[Path], drop_in: Path, config: Config) -> None:
    for path in filter(Path.exists, paths):
        text = path.read_text("utf-8", errors="replace")
        if not text.startswith(files.HEADER):
            raise InputError(f"{path} is there already, and install-service did not write it. Move it away")
        if path == drop_in and files.settings_line(config) not in text:
            raise InputError(
                f"pvpeak@{files.instance_name(config)} already runs another settings file. "
                f"Rename {config.path}, or remove {path}"
            )


def _refuse_shared_folder(directory: Path) -> None:
    for path in directory.iterdir() if directory.is_dir() else ():
        if not any(fnmatch(path.name, pattern) for pattern in _STORE_FILES):
            raise InputError(
                f"the service would be given all of {directory}, which also holds {path.name}. "
                "Name a folder of its own as [store] directory"
            )


def _run(*command: str) -> str | None:
    """Returns what went wrong."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return (" ".join(done.stderr.split()) or f"status {done.returncode}") if done.returncode else None
