"""What a user types, with the daemon running and without."""

import json
import stat
import subprocess
import sys

import pytest

from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import read_curve
from pvpeak.commands.sweep_files import save
from pvpeak.output_files import check_outputs
from tests.controller.daemon.emulated.bench import QUICK, tables
from tests.controller.daemon.process.processes import spawned, wait_for_state
from tests.controller.daemon.support import MOCK
from tests.drivers.rig import SHADED, emulate
from tests.support import pvpeak, write_settings

HEAVY = {"numpy", "pydantic", "asyncio", "structlog", "rich", "pvlib", "pandas", "scipy", "matplotlib"}


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-c", "from pvpeak.cli.main import main; main()"]
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_the_commands_reach_a_daemon_whose_store_has_a_very_long_path(tmp_path):
    folder = tmp_path / ("long" * 40)
    folder.mkdir()
    with emulate(scenario=SHADED) as emulator:
        path = write_settings(folder, tables(emulator))
        with spawned("run", path):
            wait_for_state(path, "tracking")
            assert stat.S_IMODE((folder / "roof.state/control.sock").stat().st_mode) == 0o660

            status = json.loads(pvpeak("status", "--json", "-c", "roof.toml", cwd=folder).stdout)
            assert status["online"] is True
            assert status["watts"] == status["volts"] * status["amps"]
            assert "Siglent" in pvpeak("status", "-c", path).stdout
            assert not imported_by("status", "-c", path) & HEAVY
            assert "Scanned     " in pvpeak("scan", "--wait", "-c", path).stdout
            assert "suits the array" in pvpeak("check", "-c", path).stdout

            second = pvpeak("run", "-c", path)
            assert second.returncode == 1
            assert "already running" in second.stderr

            report = json.loads(pvpeak("sweep", "--json", "-c", path).stdout)
            assert report["p_mp"] == pytest.approx(emulator.device.load.source.peak_watts(0), rel=0.01)
            wait_for_state(path, "tracking")
        gone = pvpeak("status", "-c", path)
    assert (gone.returncode, gone.stdout) == (1, "")
    assert "no daemon is running" in gone.stderr


def test_a_daemon_on_hardware_does_without_the_heaviest_libraries(tmp_path):
    with emulate() as emulator:
        imported = imported_by("run", "--for", 0.5, "-c", write_settings(tmp_path, tables(emulator)))
    assert "pyvisa" in imported
    assert not imported & {"pvlib", "pandas", "scipy", "matplotlib"}


def test_a_sweep_that_a_limit_cuts_short_is_marked_partial(tmp_path):
    done = pvpeak("sweep", "--json", "-c", write_settings(tmp_path, MOCK + QUICK + "[limits]\namps = 4\n"))
    report = json.loads(done.stdout)
    assert (report["partial"], report["i_sc"]) == (True, None)


def test_a_lone_sweep_saves_its_curve_and_keeps_the_earlier_file(tmp_path):
    csv = tmp_path / "curve.csv"
    csv.write_text("yesterday")
    with emulate() as emulator:
        done = pvpeak("sweep", "-c", write_settings(tmp_path, tables(emulator)), "--points", 25, "-o", csv)
        assert (done.returncode, emulator.device.is_safe) == (0, True)
    assert "Pmp 250 W" in done.stdout
    assert csv.read_text().startswith("volts,amps\n")
    assert len(read_curve(csv)) == 25
    assert (tmp_path / "curve.csv.~1~").read_text() == "yesterday"


@pytest.mark.parametrize("names", [["roof.toml"], ["no/such.csv"], ["a.csv", "a.csv"]])
def test_a_wrong_destination_is_refused_before_the_sweep(tmp_path, names):
    with pytest.raises(InputError):
        check_outputs([tmp_path / name for name in names], [write_settings(tmp_path)])


def test_a_curve_whose_file_cannot_be_written_is_saved_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    curve = Curve.from_points([0, 10, 20, 30, 37], [8, 8, 7.9, 7.5, 0])
    with pytest.raises(OSError, match="The curve is saved in"):
        save(tmp_path / "gone/a.csv", lambda path: path.write_text(""), curve)
    assert read_curve(*tmp_path.glob("pvpeak-sweep-*.csv")) == curve


@pytest.mark.parametrize(("stated", "wired", "status"), [(4, 1, 2), (1, 4, 1)])
def test_check_compares_the_ratings_with_the_array_and_only_asks(tmp_path, stated, wired, status):
    with emulate(modules=wired) as emulator:
        done = pvpeak("check", "-c", write_settings(tmp_path, emulator.driver_toml + QUICK, modules=stated))
        assert all(request.strip().endswith(b"?") for request in emulator.device.requests)
    assert done.returncode == status
    assert "Siglent" in done.stdout
    assert "Disconnect" in done.stderr


@pytest.mark.parametrize("command", ["run", "status"])
def test_wrong_settings_exit_with_2_and_name_the_key(tmp_path, command):
    done = pvpeak(command, "-c", write_settings(tmp_path, '[driver]\nkind = "mock"\n[control]\nperoid = 1\n'))
    assert done.returncode == 2
    assert "control.peroid" in done.stderr
