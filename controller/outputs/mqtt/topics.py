"""The topics of one array."""

import hashlib
import re
import socket
from dataclasses import dataclass
from typing import Self

from controller.config.outputs import MqttSettings


@dataclass(frozen=True)
class Topics:
    base: str

    @classmethod
    def of(cls, settings: MqttSettings, array_name: str) -> Self:
        levels = (socket.gethostname().partition(".")[0], array_name)
        return cls(
            settings.topic or "/".join(["pvpeak", *(re.sub(r"[^\w.-]", "_", level) for level in levels)])
        )

    @property
    def availability(self) -> str:
        return f"{self.base}/availability"

    @property
    def status(self) -> str:
        return f"{self.base}/status"

    @property
    def event(self) -> str:
        return f"{self.base}/event"

    @property
    def scan(self) -> str:
        return f"{self.base}/scan"

    @property
    def device_id(self) -> str:
        """Short and plain enough to be a client identifier on any broker."""
        return "pvpeak" + hashlib.sha256(self.base.encode()).hexdigest()[:12]
