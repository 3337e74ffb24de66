"""The [web] and [mqtt] tables of the settings."""

from pvmodel.files.toml import Table


class WebSettings(Table):
    listen: str = "127.0.0.1:8750"


class MqttSettings(Table):
    url: str
