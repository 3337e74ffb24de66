"""The whole daemon, through pyvisa or pymodbus, against each emulator."""

import pytest

from drivers.emulators.emulator import DEVICES
from tests.controller.daemon.support import daemon, more_samples, tracking, until
from tests.drivers.rig import SHADED, emulate

FAST = "timeout = 20\n[control]\nperiod = 0.002\nsettle = 0\nmax_slew = 5000\n"
OTHER_LINKS = [
    ("rigol-dl3000", "vxi11"),
    ("rigol-dl3000", "serial"),
    ("ea-el", "rtu+tcp"),
    ("boost", "serial"),
]


async def mean_share_of_peak(service, emulator, samples=12):
    shares = []
    for _ in range(samples):
        await more_samples(service, 1)
        shares.append(emulator.device.share_of_peak)
    return sum(shares) / samples


@pytest.mark.parametrize(("profile", "link"), [(name, None) for name in DEVICES] + OTHER_LINKS)
async def test_it_finds_a_shaded_arrays_global_peak_and_ends_safe(tmp_path, profile, link):
    with emulate(profile, SHADED, link) as emulator:
        async with daemon(tmp_path, emulator.driver_toml + FAST + "[hotspot]\ninterval = 0\n") as service:
            await until(lambda: "search_done" in service.seen.kinds)
            await tracking(service)
            await more_samples(service, 5)
            assert await mean_share_of_peak(service, emulator) > 0.98
            assert not emulator.device.is_safe
        assert emulator.device.is_safe
        assert emulator.device.switched_on == 1
        assert not emulator.device.abuses


async def test_a_converter_tracks_the_best_peak_within_its_reach(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "boost-duty"\nconverter = { max_duty = 0.45 }')
    with emulate("boost-duty", SHADED) as emulator:
        driver = emulator.driver_toml.replace("boost-duty", "mine.toml")
        curve = emulator.device.load.source.curve(0.0)
        best_share = curve.watts[curve.volts > 27.5].max() / curve.peak_watts
        async with daemon(tmp_path, driver + FAST + "[hotspot]\ninterval = 0\n") as service:
            await until(lambda: "search_done" in service.seen.kinds)
            await more_samples(service, 30)
            assert await mean_share_of_peak(service, emulator) > 0.98 * best_share


async def test_tracking_resumes_after_a_full_battery_with_no_fault(tmp_path):
    with emulate("morningstar-tristar", SHADED) as emulator:
        emulator.inject("battery-full")
        async with daemon(tmp_path, emulator.driver_toml + FAST + "[hotspot]\ninterval = 0\n") as service:
            await more_samples(service, 30)
            emulator.clear("battery-full")
            await until(lambda: "search_done" in service.seen.kinds)
            await more_samples(service, 10)
            assert await mean_share_of_peak(service, emulator) > 0.98
            assert "fault" not in service.seen.kinds


@pytest.mark.parametrize("profile", ["boost", "boost-duty"])
async def test_a_search_stays_within_a_converters_output_limit(tmp_path, profile):
    with emulate(profile) as emulator:
        seen_amps, sense = [], emulator.device.sense
        emulator.device.sense = lambda: (sense(), seen_amps.append(emulator.device.output_amps))[0]
        async with daemon(tmp_path, emulator.driver_toml + FAST + "[limits]\noutput_amps = 3\n") as service:
            await more_samples(service, 150)
            assert "fault" not in service.seen.kinds
    assert 0.9 * 3 < max(seen_amps) < 3
