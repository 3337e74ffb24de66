"""Lists the names that users' programs rely on, by running pvpeak as they would.

At each release, `make released-names` adds the new ones to names.toml.
"""

import dataclasses
import enum
import inspect
import json
import re
import subprocess
import tempfile
import textwrap
import time
import tomllib
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import click
from click.testing import CliRunner
from paho.mqtt.client import CallbackAPIVersion, Client

from controller.config import Config
from drivers.mock.scenario import Scenario, built_in_scenarios
from drivers.modbus.profile import ModbusProfile
from drivers.profiles.loading import built_in_profiles
from drivers.scpi.profile import ScpiProfile
from pvpeak.bench.footprint import mosquitto
from pvpeak.cli.main import cli
from tests.support import PVPEAK, write_settings

NAMES_PATH = Path(__file__).with_name("names.toml")
PACKAGES = ("controller", "pvpeak")
DEADLINE_S = 120
MOCK = '[driver]\nkind = "mock"\nscenario = "scene.toml"\n[control]\nperiod = 0.01\n[hotspot]\ninterval = 1\n'
WEAK_CELL = "[[cell_fault]]\nlight = 0.2\nshunt_ohms = 2\n"  # so that the keys of a finding are seen


def commands(folder):
    context, names = click.Context(cli), {}
    for name in cli.list_commands(context):
        found = names[name] = set()
        for parameter in cli.get_command(context, name).params:
            flags = parameter.opts + parameter.secondary_opts if isinstance(parameter, click.Option) else []
            choices = getattr(parameter.type, "choices", ())
            found |= {*flags, *(" ".join([*flags[-1:], str(choice)]) for choice in choices)}
    return names | {"pvpeak": {flag for parameter in cli.params for flag in parameter.opts}}


def keys(folder):
    models = {
        "settings": Config,
        "scenario": Scenario,
        "scpi profile": ScpiProfile,
        "modbus profile": ModbusProfile,
    }
    schemas = {name: model.model_json_schema() for name, model in models.items()}
    return {name: set(_schema_keys(schema, schema.get("$defs"))) for name, schema in schemas.items()} | {
        "built-in profiles": set(built_in_profiles()),
        "built-in scenarios": set(built_in_scenarios()),
    }


def _schema_keys(schema, definitions, path=""):
    """Each key as "table.key", and each of its choices as "table.key=choice"."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (
        f"{path}={choice}" for choice in schema.get("enum", [schema["const"]] if "const" in schema else [])
    )
    for key, inner in schema.get("properties", {}).items():
        yield (inner_path := f"{path}.{key}".lstrip("."))
        yield from _schema_keys(inner, definitions, inner_path)
    for inner in (*schema.get("anyOf", []), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _schema_keys(inner, definitions, path)


def python(folder):
    names = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            names[f"{package.__name__}.{name}"] = set(_members(getattr(package, name)))
    return names


def _members(thing):
    if isinstance(thing, enum.EnumType):
        yield from (f"{member.name}={member.value}" for member in thing)
        return
    yield from _numbered(inspect.signature(thing).parameters)
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for name in {*fields, *(name for name in dir(thing) if not name.startswith("_"))}:
            yield f".{name}"
            if inspect.isfunction(method := getattr(thing, name, None)):
                yield from (
                    f".{name} {each}" for each in _numbered(list(inspect.signature(method).parameters)[1:])
                )


def outputs(folder):
    """Of the commands that need no daemon."""
    settings = ["-c", _settings(folder)]
    curve, trace = folder / "curve.csv", folder / "trace.csv"
    printing = {
        "sweep": ["sweep", *settings, "--points", 40, "-o", curve],
        "analyze": ["analyze", curve, *settings, "--irradiance", 1000, "--temperature", 25],
        "simulate": ["simulate", *settings, "--for", 5, "--compare", "-o", trace],
        "analyze --recording": ["analyze", "--recording", trace, *settings],
        "layouts": ["layouts", *settings, "--count", 2, "--shade", "1:0.2"],
        "reproduce": ["reproduce", "abdulmawjood"],
    }
    names = {f"{name} --json": _json_keys(_run(*words, "--json")) for name, words in printing.items()}
    return names | {"sweep -o": _columns(curve.read_text()), "simulate -o": _columns(trace.read_text())}


def daemon(folder):
    """What a running daemon serves and publishes, and the history that it leaves."""
    heard = {}
    with ExitStack() as stack:
        broker, port = stack.enter_context(mosquitto.Mosquitto(folder)), mosquitto.free_port()
        subscriber = _subscriber(broker.port, heard)
        stack.callback(subscriber.loop_stop)
        tables = f'[web]\nlisten = "127.0.0.1:{port}"\n[mqtt]\nurl = "mqtt://127.0.0.1:{broker.port}"\n'
        tables += 'topic = "TOPIC"\ninterval = 0.1\nallow_scan = true\n'
        settings = ["-c", _settings(folder, tables)]
        process = stack.enter_context(subprocess.Popen([PVPEAK, "run", *settings], stderr=subprocess.DEVNULL))
        stack.callback(process.kill)

        def fetch(route):
            method, path = route.split()
            request = Request(f"http://127.0.0.1:{port}{path}", method=method)
            with build_opener(ProxyHandler({})).open(request, timeout=DEADLINE_S) as response:
                return response.read().decode()

        _until(lambda: json.loads(fetch("GET /api/status"))["findings"])
        _until(lambda: all(kind in heard.get("TOPIC/event", "") for kind in ("hotspot_risk", "scan_done")))
        _until(lambda: '"hotspot_risk"' in heard.get("TOPIC/status", ""))
        names = {
            "GET /": {*re.findall("<html", fetch("GET /"))},
            "GET /api/status": _json_keys(fetch("GET /api/status")),
            "GET /api/curve.csv": _columns(_until(lambda: fetch("GET /api/curve.csv"))),
            "GET /metrics": _metrics(fetch("GET /metrics")),
            "POST /api/scan": _json_keys(fetch("POST /api/scan")),
            "status --json": _json_keys(_run("status", *settings, "--json")),
        }
        process.terminate()
        process.wait(DEADLINE_S)
        _until(lambda: "offline" in heard["TOPIC/availability"])
    names["topics"] = {*heard, *re.findall(r"TOPIC/\w+", "".join(heard.values()))}  # the button names its own
    names |= {topic: _json_keys(heard[topic]) for topic in ("TOPIC/status", "TOPIC/event")}
    names["TOPIC/availability"] = set(heard["TOPIC/availability"].split())
    for option in ("--json", "--curve latest --json"):
        names[f"history {option}"] = _json_keys(_run("history", *settings, *option.split()))
    for option in ("--csv days", "--csv points", "--csv events", "--csv curves", "--curve latest"):
        names[f"history {option}"] = _columns(_run("history", *settings, *option.split()))
    return names


def _settings(folder, tables=""):
    (folder / "scene.toml").write_text(WEAK_CELL)
    return write_settings(folder, MOCK + tables)


def _subscriber(port, heard):
    def keep(client, data, message):
        heard[message.topic] = f"{heard.get(message.topic, '')}{message.payload.decode()}\n"

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = keep
    client.connect("127.0.0.1", port)
    client.subscribe("#", qos=1)
    client.loop_start()
    return client


def _until(condition):
    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        with suppress(OSError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise TimeoutError


def _run(*words):
    result = CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def _json_keys(lines):
    return {key for line in lines.splitlines() for key in _paths(json.loads(line), "")}


def _paths(value, path):
    """Each key as "outer.inner". A key with a space in it is a row's title, and no name."""
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if " " not in key:
                yield (inner_path := f"{path}.{key}".lstrip("."))
                yield from _paths(inner, inner_path)


def _columns(text):
    return set(_numbered(text.splitlines()[0].split(",")))


def _numbered(names):
    """A program may rely on the order too."""
    return (f"{place}:{name}" for place, name in enumerate(names, 1))


def _metrics(text):
    series = re.findall(r"(?m)^(pvpeak_\w+)\{(.*)\}", text)
    return {f"{name}{{{label}}}" for name, labels in series for label in re.findall(r'(\w+)="', labels)}


SURVEYS = {survey.__name__: survey for survey in (commands, keys, python, outputs, daemon)}


def released_names():
    return tomllib.loads(NAMES_PATH.read_text(encoding="utf-8"))


def add_present_names():
    """Rewrites names.toml with all that it had, and all that is new."""
    text, released = NAMES_PATH.read_text(encoding="utf-8").partition("\n\n")[0] + "\n", released_names()
    for section, survey in SURVEYS.items():
        with tempfile.TemporaryDirectory() as folder:
            present, before = survey(Path(folder)), released.get(section, {})
        text += f"\n[{section}]\n"
        for group in sorted({*before, *present}):
            names = sorted({*before.get(group, ()), *present.get(group, ())})
            listing = ", ".join(json.dumps(name).replace(" ", "\0") for name in names)
            lines = textwrap.wrap(listing, 106, break_long_words=False, break_on_hyphens=False)
            text += f'"{group}" = [\n' + "".join(f"    {line}\n" for line in lines).replace("\0", " ") + "]\n"
    NAMES_PATH.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    add_present_names()
