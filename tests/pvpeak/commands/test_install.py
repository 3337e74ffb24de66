"""The unit and what `install-service` makes of it. Nothing here touches the machine's own /etc."""

import os
import re
import shutil
import stat
import subprocess

import pytest

from controller import load_config
from pvmodel.errors import InputError
from pvpeak.commands.install.files import service_files
from pvpeak.commands.install.system import grant, install
from tests.controller.daemon.support import MOCK
from tests.support import PVPEAK, pvpeak, write_settings

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is absent")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root, folder = tmp_path_factory.mktemp("root"), tmp_path_factory.mktemp("lab") / "50% shade"
    folder.mkdir()
    path = write_settings(folder, MOCK + '[web]\nlisten = "127.0.0.1:80"\n')
    assert pvpeak("install-service", "-c", path, "--root", root).returncode == 0
    assert list(folder.iterdir()) == [path]
    return root


def analyze(root, *arguments):
    units = {"SYSTEMD_UNIT_PATH": f"{root}/etc/systemd/system:", "LC_ALL": "C"}
    command = ["systemd-analyze", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | units, timeout=120)


@needs_systemd
@pytest.mark.parametrize("instance", ["roof", "another"])
def test_systemd_finds_nothing_wrong_with_the_unit(root, instance):
    done = analyze(root, "verify", f"pvpeak@{instance}.service")
    assert done.returncode == 0
    assert "pvpeak" not in done.stdout + done.stderr  # an unknown line is only a warning


@needs_systemd
def test_the_sandbox_scores_3_or_better(root):
    done = analyze(root, "security", "--offline=true", f"{root}/etc/systemd/system/pvpeak@roof.service")
    assert float(re.search(r"exposure level for pvpeak@roof.service: ([\d.]+)", done.stdout)[1]) <= 3.0


@pytest.mark.skipif(not shutil.which("systemd-sysusers"), reason="systemd-sysusers is absent")
def test_systemd_understands_the_services_user(root):
    command = ["systemd-sysusers", "--dry-run", f"--root={root}"]
    assert "user 'pvpeak'" in subprocess.run(command, capture_output=True, text=True, check=True).stderr


def test_the_instance_runs_this_installation_on_this_file_and_may_write_its_store(root):
    drop_in = (root / "etc/systemd/system/pvpeak@roof.service.d/array.conf").read_text()
    assert re.search(rf'^ExecStart={PVPEAK} run -c "/.*/50%% shade/roof.toml"$', drop_in, re.M)
    assert re.search(rf'^ExecStopPost={PVPEAK} off --unless-in-use -c ".*/roof.toml"$', drop_in, re.M)
    assert re.search(r'^ReadWritePaths=".*/50%% shade/roof.state"$', drop_in, re.M)
    assert 'GROUP="pvpeak"' in (root / "etc/udev/rules.d/70-pvpeak.rules").read_text()


def test_settings_in_etc_use_the_state_directory_and_open_no_more_of_the_sandbox(tmp_path):
    config = load_config(write_settings(tmp_path))
    config._path = type(tmp_path)("/etc/pvpeak/roof.toml")
    unit, drop_in, *_ = service_files(config).values()
    assert "StateDirectory=pvpeak/%i" in unit
    assert not re.search("StateDirectory|Paths=", drop_in)


def test_the_sandbox_leaves_a_probes_files_and_the_bus_locks_within_reach(root):
    text = "".join(path.read_text() for path in (root / "etc/systemd/system").rglob("*.*") if path.is_file())
    assert "ProtectKernelTunables=yes" in text  # read-only, and not hidden
    hiding = "InaccessiblePaths|TemporaryFileSystem|RootDirectory|RootImage|PrivateNetwork|PrivateDevices"
    assert not re.search(rf"^({hiding})=", text, re.M)


def test_installing_again_is_fine_but_overwrites_nobody_elses_files(tmp_path):
    (tmp_path / "other").mkdir()
    config, root = load_config(write_settings(tmp_path)), tmp_path / "root"
    assert list(install(config, root)) == list(install(config, root))
    with pytest.raises(InputError, match="already runs another settings file"):
        list(install(load_config(write_settings(tmp_path / "other")), root))
    (root / "etc/systemd/system/pvpeak@.service").write_text("mine")
    with pytest.raises(InputError, match="did not write it"):
        list(install(config, root))


def test_a_folder_with_other_files_is_not_given_to_the_service(tmp_path):
    config = load_config(write_settings(tmp_path, MOCK + '[store]\ndirectory = "."\n'))
    with pytest.raises(InputError, match="folder of its own"):
        list(install(config, tmp_path / "root"))


def test_the_store_is_granted_to_the_group_but_nothing_that_it_links_to(tmp_path):
    (store := tmp_path / "store").mkdir()
    (store / "history.db").touch(0o600)
    (tmp_path / "private").touch(0o600)
    (store / "fault.json").symlink_to(tmp_path / "private")
    grant(store, os.getgid())
    modes = [
        stat.S_IMODE(path.stat().st_mode) for path in (store, store / "history.db", tmp_path / "private")
    ]
    assert modes == [0o2770, 0o660, 0o600]
