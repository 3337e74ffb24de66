"""A DS18B20, through files as Linux's driver writes them."""

import pytest

from drivers.emulators.ds18b20 import scratchpad, w1_slave
from drivers.sensors.one_wire import OneWireProbe
from tests.drivers.sensors.rig import report_of


def lines(data, crc, millicelsius):
    return f"{data} : crc={data[-2:]} {crc}\n{data} t={millicelsius}\n"


async def read(folder, text):
    (folder / "w1_slave").write_text(text)
    return await report_of({"profile": "ds18b20", "address": str(folder)})


def test_the_emulators_checksum_is_a_real_probes():
    assert w1_slave(bytes.fromhex("50 05 4b 46 7f ff 0c 10")) == lines(
        "50 05 4b 46 7f ff 0c 10 1c", "YES", 85000
    )


@pytest.mark.parametrize("celsius", [-10.125, 0, 25, 85, 125])
async def test_true_values_are_believed(tmp_path, celsius):
    assert (await read(tmp_path, w1_slave(scratchpad(celsius)))).values.temperature == celsius


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (lines("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000), "power-up value"),
        (w1_slave(scratchpad(127.9375)), "cannot be"),
        (w1_slave(scratchpad(-127)), "cannot be"),
        (lines("00 " * 8 + "00", "YES", 0), "only zeros"),
        (lines("ff " * 8 + "ff", "NO", -62), "checksum"),
        (w1_slave(scratchpad(30), crc_passes=False), "checksum"),
        ("", "no temperature"),
        ("23125\n", "no temperature"),
    ],
)
async def test_false_values_are_not(tmp_path, text, problem):
    report = await read(tmp_path, text)
    assert report.values.temperature is None
    assert problem in report.problem


async def test_a_missing_probe_is_explained(tmp_path):
    assert "dtoverlay=w1-gpio" in (await report_of({"profile": "ds18b20", "address": str(tmp_path)})).problem


def test_the_first_conversion_after_power_up_or_a_failure_is_dropped(monkeypatch, tmp_path):
    texts = [w1_slave(scratchpad(celsius)) for celsius in (25, 40, 41)]
    contents = iter([*texts, "", *texts])
    monkeypatch.setattr(OneWireProbe, "_content", lambda _: next(contents).encode())
    probe = OneWireProbe(tmp_path)
    assert [probe.read().values.get("temperature") for _ in range(4)] == [40, 41, None, 40]
