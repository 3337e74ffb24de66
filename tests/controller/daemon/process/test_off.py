"""`pvpeak off`, whatever has become of the daemon and its settings."""

import signal

import pytest

from controller.daemon.control import client as control_client
from controller.daemon.instrument.connection import NotConfirmedSafe
from pvmodel.errors import InputError
from pvpeak.commands import off
from pvpeak.commands.reset import reset
from tests.controller.daemon.emulated.bench import tables
from tests.controller.daemon.process.processes import spawned, wait_for_state
from tests.drivers.rig import emulate
from tests.support import pvpeak, write_settings

ELSEWHERE = '[store]\ndirectory = "far/away"\n'


def test_off_reaches_a_running_daemon_and_a_dead_one_though_the_settings_are_destroyed(tmp_path):
    with emulate() as emulator:
        path = write_settings(tmp_path, tables(emulator) + ELSEWHERE)
        with spawned("run", path):
            wait_for_state(path, "tracking")
            assert "Left alone" in off.after_the_service(path)
            assert not emulator.device.is_safe

            path.write_text("not TOML at all")
            assert "stays off until" in off.switch_off(path)
            assert emulator.device.is_safe
            reset(path)
            wait_for_state(path, "tracking")
        assert not emulator.device.is_safe
        done = pvpeak("off", "-c", path)
        assert (done.returncode, emulator.device.is_safe) == (0, True)
    assert "last good settings" in done.stdout
    assert not (tmp_path / "far/away/fault.json").exists()


@pytest.mark.parametrize(("profile", "is_ended"), [("itech-it8800", False), ("siglent-sdl1000x", True)])
def test_off_gets_past_a_hung_daemon_which_then_stays_off(tmp_path, monkeypatch, profile, is_ended):
    """The Siglent serves one client at a time, so there the hung daemon has to go."""
    with emulate(profile) as emulator:
        path = write_settings(tmp_path, tables(emulator))
        with spawned("run", path) as process:
            wait_for_state(path, "tracking")
            process.send_signal(signal.SIGSTOP)
            with monkeypatch.context() as patch:
                patch.setattr(control_client, "SILENCE_S", 0.2)
                told = off.switch_off(path)
            assert emulator.device.is_safe
            assert ("was ended" in told) == is_ended
            if not is_ended:
                process.send_signal(signal.SIGCONT)
                wait_for_state(path, "fault")
        assert emulator.device.switched_on == 1
        # A daemon that wakes may read the waiting `off` first, or the instrument.
        reasons = ["switched off"] + ([] if is_ended else ["the instrument's input was found off"])
        assert reset(path).startswith(tuple(f"Cleared the fault: {reason}" for reason in reasons))
    assert not (tmp_path / "roof.state/fault.json").exists()


def test_off_fails_loudly_when_it_cannot_confirm(tmp_path):
    with emulate() as emulator:
        emulator.inject("unplugged")
        done = pvpeak("off", "-c", write_settings(tmp_path, tables(emulator)))
    assert (done.returncode, done.stdout) == (1, "")
    assert "NOT confirmed" in done.stderr


def test_off_with_broken_settings_and_no_last_good_ones_says_that_nothing_is_confirmed(tmp_path):
    with pytest.raises(InputError, match=r"(?s)driver.kind.*NOT confirmed"):
        off.switch_off(write_settings(tmp_path, '[driver]\nkind = "scpy"\n'))


def test_off_stops_a_lone_sweep_but_only_names_the_owner_under_other_settings(tmp_path, monkeypatch):
    monkeypatch.setattr(off, "OWNER_PATIENCE_S", 0)
    (tmp_path / "other").mkdir()
    with emulate() as emulator:
        path = write_settings(tmp_path, tables(emulator))
        with spawned("sweep", path, "--points", "9999") as process:
            wait_for_state(path, "scanning")
            with pytest.raises(NotConfirmedSafe, match=rf"\({process.pid}\).*sweep -c {path}"):
                off.switch_off(write_settings(tmp_path / "other", tables(emulator)))
            assert "confirmed safe" in off.switch_off(path)
            assert (process.wait(60), emulator.device.is_safe) == (1, True)


def test_reset_with_no_daemon_clears_the_instruments_own_trip(tmp_path):
    with emulate("itech-it8800") as emulator:
        emulator.inject("trip")
        reset(write_settings(tmp_path, tables(emulator)))
        assert (emulator.device.tripped, emulator.device.is_safe) == (None, True)
