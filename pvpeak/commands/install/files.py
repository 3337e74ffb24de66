"""The text of each file, for this installation and one settings file."""

import re
import sys
import sysconfig
from pathlib import Path

import controller
from controller.config import Config
from controller.daemon.store.folder import SYSTEM_STORES, store_directory
from pvmodel.errors import InputError
from pvpeak.shipped import shipped

HEADER = "# Written by `pvpeak install-service`, which replaces it each time.\n"
UNITS = Path("/etc/systemd/system")
USERS = Path("/etc/sysusers.d/pvpeak.conf")

_TEMPLATES_PROGRAM = "/opt/pvpeak/bin/pvpeak"
_HIDDEN_BY_SANDBOX = tuple(map(Path, ("/home", "/root", "/run/user", "/tmp", "/var/tmp")))
_FIRST_UNPRIVILEGED_PORT = 1024


def instance_name(config: Config) -> str:
    return re.sub(r"[^\w.-]", "_", config.path.stem, flags=re.ASCII)


def drop_in_path(config: Config) -> Path:
    return UNITS / f"pvpeak@{instance_name(config)}.service.d" / "array.conf"


def settings_line(config: Config) -> str:
    """Says in the drop-in whose it is."""
    return f"# For {config.path.resolve()}\n"


def service_files(config: Config) -> dict[Path, str]:
    unit = _shipped("pvpeak@.service").replace(_TEMPLATES_PROGRAM, _quoted(_program()))
    installation = (Path(sys.prefix), Path(sys.base_prefix), Path(controller.__file__).parents[1])
    unit = unit.replace("\n[Install]", f"{_let_in(*installation, _program().parent)}\n[Install]")
    texts = {
        UNITS / "pvpeak@.service": unit,
        drop_in_path(config): _drop_in(config),
        Path("/etc/udev/rules.d/70-pvpeak.rules"): _shipped("70-pvpeak.rules"),
        USERS: _shipped("pvpeak.sysusers"),
    }
    return {path: HEADER + text for path, text in texts.items()}


def _drop_in(config: Config) -> str:
    program, settings, store = _quoted(_program()), _quoted(config.path), store_directory(config).resolve()
    lines = [
        "[Service]",
        "ExecStart=",
        f"ExecStart={program} run -c {settings}",
        "ExecStopPost=",
        f"ExecStopPost={program} off --unless-in-use -c {settings}",
    ]
    if store != SYSTEM_STORES / instance_name(config):
        lines += ["StateDirectory=", f"ReadWritePaths={_quoted(store)}"]
        if _is_hidden(store):
            lines.append(f"BindPaths={_quoted(store)}")
    if config.web and 0 < config.web.port < _FIRST_UNPRIVILEGED_PORT:
        lines += [f"{key}=CAP_NET_BIND_SERVICE" for key in ("CapabilityBoundingSet", "AmbientCapabilities")]
    mounts = [f"RequiresMountsFor={_quoted(path)}" for path in (config.path.resolve().parent, store)]
    sections = "\n".join(["[Unit]", *mounts, "", *lines])
    return f"{settings_line(config)}{sections}\n{_let_in(config.path.parent, config.path.resolve().parent)}"


def _let_in(*folders: Path) -> str:
    """Shows the service those of these folders that its sandbox would hide."""
    hidden = {folder for folder in folders if _is_hidden(folder)}
    outermost = sorted(folder for folder in hidden if not hidden.intersection(folder.parents))
    return "".join(f"BindReadOnlyPaths={_quoted(folder)}\n" for folder in outermost)


def _is_hidden(path: Path) -> bool:
    return any(map(path.is_relative_to, _HIDDEN_BY_SANDBOX))


def _program() -> Path:
    beside_python = Path(sysconfig.get_path("scripts")) / "pvpeak"
    return beside_python if beside_python.exists() else Path(sys.argv[0]).resolve()


def _quoted(path: Path) -> str:
    text = str(path).replace("%", "%%")
    if not text.isprintable() or re.search(r"""["'\\$:]""", text):
        raise InputError(f"""{path}: a unit cannot name a path with any of " ' \\ $ : in it""")
    return f'"{text}"' if " " in text else text


def _shipped(name: str) -> str:
    return shipped(f"systemd/{name}").read_text("utf-8")
