"""The [web] and [mqtt] tables of the settings. No message here repeats a value that may hold a secret."""

import re
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pvmodel.files.toml import RelativePath, Table

SHORTEST_TOKEN = 8
MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_HOST_NAME = r"[\w-]{1,63}(?:\.[\w-]{1,63})*"
_LISTEN = re.compile(rf"(?:({_HOST_NAME})|\[([0-9a-f:.]+(?:%[\w.-]+)?)\]):(\d{{1,5}})", re.ASCII | re.I)


def _quoted(value: Any) -> Any:
    if not isinstance(value, str | None):
        raise ValueError("should be text in quotes")
    return value


def _plain_topic(topic: str) -> str:
    topic = topic.strip().removesuffix("/")
    if not (0 < len(topic) <= 200 and topic.isprintable()) or re.search(r"[+#]|^\$", topic):
        raise ValueError('should be like "site/roof": up to 200 characters, with no +, # or leading $')
    return topic


_Topic = Annotated[str, AfterValidator(_plain_topic)]


class WebSettings(Table):
    listen: str = "127.0.0.1:8750"
    token: Annotated[str | None, BeforeValidator(_quoted)] = Field(default=None, repr=False)
    hosts: list[str] = Field(default=[])  # further names by which the page may be asked for

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, listen: str) -> str:
        match = _LISTEN.fullmatch(listen.strip())
        if not match or int(match[3]) > 65535:
            raise ValueError(
                'should be an address and a port: "127.0.0.1:8750" for this machine alone, '
                f'or "0.0.0.0:8750" for its network too; not {listen!r:.60}'
            )
        return match[0]

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: str | None) -> str | None:
        if token is not None and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},200}}", token):
            raise ValueError(
                f"should be {SHORTEST_TOKEN} to 200 ASCII letters, digits or signs, with no spaces"
            )
        return token

    @field_validator("hosts")
    @classmethod
    def _check_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            if not re.fullmatch(_HOST_NAME, host.strip(), re.ASCII):
                raise ValueError(f'should be bare names, like "roof.example.org"; not {host!r:.60}')
        return [host.strip().lower() for host in hosts]

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class MqttSettings(Table):
    url: Annotated[str, BeforeValidator(_quoted)] = Field(repr=False)
    username: Annotated[str | None, BeforeValidator(_quoted)] = Field(default=None, repr=False)
    password: Annotated[str | None, BeforeValidator(_quoted)] = Field(default=None, repr=False)
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None
    topic: _Topic | None = None
    interval: Annotated[float, Field(ge=0.1, le=3600)] = 10.0
    discovery: bool = True
    discovery_prefix: _Topic = "homeassistant"
    allow_scan: bool = False

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        try:
            parts = urlsplit(url.strip())
            host = parts.hostname or ""
            fits = parts.scheme in MQTT_PORTS and parts.port != 0 and parts.path in ("", "/")
            fits = (
                fits
                and not (parts.query or parts.fragment)
                and bool(":" in host or re.fullmatch(rf"{_HOST_NAME}\.?", host))
            )
        except ValueError:  # its message quotes the part that it took for the port, which may be a password
            fits = False
        if not fits:
            raise ValueError(
                'should be like "mqtt://broker:1883", or "mqtts://broker:8883" for TLS. '
                "The keys username, password and topic take the rest"
            )
        return url.strip()

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        parts = urlsplit(self.url)
        if (parts.username and self.username) or (parts.password and self.password):
            raise ValueError("give the username and password in url or as keys, not both")
        username, password = self.credentials
        if password and not username:
            raise ValueError("password needs a username")
        if (self.ca_file or self.cert_file) and not self.broker.tls:
            raise ValueError("ca_file and cert_file are for TLS, so url should begin with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def broker(self) -> Broker:
        """The address alone, which is safe to show."""
        parts = urlsplit(self.url)
        return Broker(parts.hostname or "", parts.port or MQTT_PORTS[parts.scheme], parts.scheme == "mqtts")

    @property
    def credentials(self) -> tuple[str | None, str | None]:
        parts = urlsplit(self.url)
        return (
            self.username or unquote(parts.username or "") or None,
            self.password or unquote(parts.password or "") or None,
        )
