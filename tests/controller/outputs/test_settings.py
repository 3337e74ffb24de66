import pytest

from controller.config import load_config
from pvmodel.errors import InputError
from tests.support import write_settings

SECRET = "31415926"


def load(tmp_path, table):
    return load_config(write_settings(tmp_path, f'[driver]\nkind = "mock"\n{table}\n'))


@pytest.mark.parametrize(
    ("table", "host", "port"),
    [
        ("[web]", "127.0.0.1", 8750),
        ('[web]\nlisten = " 0.0.0.0:80 "', "0.0.0.0", 80),
        ('[web]\nlisten = "[::1]:9000"', "::1", 9000),
        ('[web]\nlisten = "localhost:0"', "localhost", 0),
    ],
)
def test_the_page_listens_on_loopback_unless_told_otherwise(tmp_path, table, host, port):
    web = load(tmp_path, table).web
    assert (web.host, web.port) == (host, port)


@pytest.mark.parametrize(
    ("url", "broker", "credentials"),
    [
        ("mqtt://broker", "mqtt://broker:1883", (None, None)),
        ("MQTTS://Broker.example.org/", "mqtts://broker.example.org:8883", (None, None)),
        ("mqtt://[::1]:1884", "mqtt://[::1]:1884", (None, None)),
        ("mqtt://roof:p%40ss%2F@broker", "mqtt://broker:1883", ("roof", "p@ss/")),
    ],
)
def test_a_brokers_url_is_split_into_an_address_and_credentials(tmp_path, url, broker, credentials):
    mqtt = load(tmp_path, f'[mqtt]\nurl = "{url}"').mqtt
    assert (str(mqtt.broker), mqtt.credentials) == (broker, credentials)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ('[web]\nlisten = "8750"', "web.listen: should be an address and a port"),
        ('[web]\nlisten = ":8750"', "web.listen"),
        ('[web]\nlisten = "127.0.0.1:70000"', "web.listen"),
        ('[web]\nlisten = "http://127.0.0.1:8750"', "web.listen"),
        ('[web]\ntoken = ""', "web.token: should be 8 to 200"),
        (f'[web]\ntoken = "a {SECRET}"', "web.token"),
        (f"[web]\ntoken = {SECRET}", "web.token: should be text in quotes"),
        ('[web]\nhosts = ["https://roof"]', "web.hosts: should be bare names"),
        ("[mqtt]", "mqtt.url is missing"),
        (f'[mqtt]\nurl = "http://roof:{SECRET}@broker"', "mqtt.url: should be like"),
        (f'[mqtt]\nurl = "mqtt://roof:{SECRET}x/@broker"', "mqtt.url"),
        (f'[mqtt]\nurl = "mqtt://roof:314#{SECRET}@broker"', "mqtt.url"),
        (f'[mqtt]\nurl = ["mqtt://roof:{SECRET}@broker"]', "mqtt.url"),
        ('[mqtt]\nurl = "mqtt://"', "mqtt.url"),
        (f'[mqtt]\nurl = "mqtt://b"\nusername = "roof"\npassword = {SECRET}', "mqtt.password"),
        (f'[mqtt]\nurl = "mqtt://b"\npassword = "{SECRET}"', "password needs a username"),
        (f'[mqtt]\nurl = "mqtt://b"\npasword = "{SECRET}"', "did you mean password"),
        (f'[mqtt]\nurl = "mqtt://a:{SECRET}@b"\npassword = "other"', "not both"),
        ('[mqtt]\nurl = "mqtt://b"\nca_file = "ca.pem"', "mqtts://"),
        ('[mqtt]\nurl = "mqtts://b"\nkey_file = "key.pem"', "key_file needs cert_file"),
        ('[mqtt]\nurl = "mqtt://b"\ntopic = "site/#"', "mqtt.topic"),
        ('[mqtt]\nurl = "mqtt://b"\ninterval = 0', "mqtt.interval"),
    ],
)
def test_a_wrong_setting_is_refused_by_name_without_repeating_a_secret(tmp_path, table, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        load(tmp_path, table)
    assert SECRET not in str(refusal.value)


def test_printing_the_settings_shows_no_secret(tmp_path):
    config = load(tmp_path, f'[web]\ntoken = "{SECRET}"\n[mqtt]\nurl = "mqtt://roof:{SECRET}@broker"')
    assert SECRET not in f"{config} {config!r}"
