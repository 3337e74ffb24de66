"""What the footprint trials share: the settings of a watched daemon, a visitor, and the kernel's figures."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from pvpeak.bench.footprint import mosquitto

MEGABYTE = 1e6
_ARRAY = """
[array]
modules_per_string = 1

[array.module]
v_oc = 21.6
i_sc = 6.1
v_mp = 17.8
i_mp = 5.6
cells_in_series = 36
bypass_diodes = 2
"""


class Site(NamedTuple):
    settings_path: Path
    web_port: int
    outputs: str  # the tables [web] and, with a broker, [mqtt]

    def write_settings(self, tables: str) -> Path:
        self.settings_path.write_text(f"{_ARRAY}\n{tables}\n{self.outputs}")
        return self.settings_path

    def get(self, path: str) -> bytes:
        with closing(HTTPConnection("127.0.0.1", self.web_port, timeout=60)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            if response.status != 200:
                raise OSError(f"{path} answered with status {response.status}")
            return response.read()

    def status(self) -> Any:
        return json.loads(self.get("/api/status"))

    def metric(self, name: str) -> float:
        lines = self.get("/metrics").decode().splitlines()
        return sum(float(line.rpartition(" ")[2]) for line in lines if line.startswith(name))


@contextmanager
def temporary_site() -> Iterator[Site]:
    """With a broker, if mosquitto is installed."""
    with TemporaryDirectory(prefix="pvpeak-") as name, ExitStack() as stack:
        port = mosquitto.free_port()
        outputs = f'[web]\nlisten = "127.0.0.1:{port}"\n'
        if mosquitto.PROGRAM:
            broker = stack.enter_context(mosquitto.Mosquitto(Path(name)))
            outputs += f'[mqtt]\nurl = "mqtt://127.0.0.1:{broker.port}"\n'
        yield Site(Path(name) / "bench.toml", port, outputs)


def memory_megabytes(pid: int, figure: str) -> float:
    """VmRSS is what is resident now, and VmHWM the most that ever was."""
    figures = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(figures[figure].split()[0]) * 1024 / MEGABYTE


def cpu_seconds(pid: int) -> float:
    """User and system time, of all threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
