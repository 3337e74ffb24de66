import shutil
import ssl
import subprocess

import pytest
from structlog.testing import capture_logs

from pvpeak.bench.footprint.mosquitto import Mosquitto
from tests.controller.outputs.broker import mqtt_table, needs_mosquitto, subscribed
from tests.controller.outputs.support import daemon, until

pytestmark = [
    needs_mosquitto,
    pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed (apt install openssl)"),
]
PASSWORD = "sesame-4711"
LOGIN = f'username = "roof"\npassword = "{PASSWORD}"\n'
IDENTITY = 'cert_file = "client.pem"\nkey_file = "client.key"\n'
TRUST = 'ca_file = "broker.pem"\n'


@pytest.fixture
def broker(tmp_path):
    """Wants TLS, the client's certificate and a password. Its own certificate is for 127.0.0.1."""
    for name in ("broker", "client"):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        files = f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run(
            ["openssl", *request.split(), *files.split()], cwd=tmp_path, check=True, capture_output=True
        )
    subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "roof", PASSWORD], cwd=tmp_path, check=True)
    files = {
        "certfile": "broker.pem",
        "keyfile": "broker.key",
        "cafile": "client.pem",
        "password_file": "passwords",
    }
    settings = "".join(f"{key} {tmp_path / name}\n" for key, name in files.items())
    with Mosquitto(tmp_path, settings + "require_certificate true") as running:
        yield running


async def test_readings_reach_a_broker_that_wants_tls_a_certificate_and_a_password(tmp_path, broker):
    context = ssl.create_default_context(cafile=tmp_path / "broker.pem")
    context.load_cert_chain(tmp_path / "client.pem", tmp_path / "client.key")
    with capture_logs() as logs:
        async with (
            daemon(tmp_path, mqtt_table(broker, TRUST + IDENTITY, f"mqtts://roof:{PASSWORD}@127.0.0.1")),
            subscribed(broker, tls_context=context, username="roof", password=PASSWORD) as subscriber,
        ):
            await subscriber.hears("site/roof/status")
    assert f"mqtts://127.0.0.1:{broker.port}" in str(logs)
    assert PASSWORD not in str(logs) + str(subscriber.heard)


@pytest.mark.parametrize(
    ("url", "more", "complaint"),
    [
        ("mqtts://127.0.0.1", IDENTITY + LOGIN, "certificate verify failed"),
        ("mqtts://localhost", TRUST + IDENTITY + LOGIN, "mismatch"),
        ("mqtts://127.0.0.1", 'ca_file = "absent.pem"\n' + LOGIN, "cannot use ca_file"),
        (f"mqtts://roof:{PASSWORD}x@127.0.0.1", TRUST + IDENTITY, "Not authorized"),
    ],
    ids=["unknown authority", "another name", "missing file", "wrong password"],
)
async def test_a_failed_connection_is_explained_without_the_password(tmp_path, broker, url, more, complaint):
    with capture_logs() as logs:
        async with daemon(tmp_path, mqtt_table(broker, more, url)):
            (failure, *_) = await until(lambda: [line for line in logs if line["event"] == "mqtt_failed"])
    assert complaint in failure["message"]
    assert "mqtt_connected" not in str(logs)
    assert PASSWORD not in str(logs)
