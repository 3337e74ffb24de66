"""Everyone finds the same store, and its notes survive what can happen to them."""

import asyncio
from pathlib import Path

import pytest

from controller import load_config
from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.control.sockets import control_address
from controller.daemon.store.folder import Store, default_directory, possible_stores, store_directory
from controller.daemon.store.last_good import load_last_good, save_last_good
from pvmodel.errors import InputError
from tests.controller.daemon.support import MOCK, daemon
from tests.support import write_settings


@pytest.mark.parametrize(
    ("settings", "store"),
    [
        ("/etc/pvpeak/roof.toml", "/var/lib/pvpeak/roof"),
        ("/etc/site/roof.toml", "/var/lib/pvpeak/etc-site-roof"),
        ("/srv/lab/roof.toml", "/srv/lab/roof.state"),
        ("/srv/lab/roof.old", "/srv/lab/roof.old.state"),
    ],
)
def test_the_default_store_depends_only_on_where_the_settings_are(settings, store):
    assert default_directory(Path(settings)) == Path(store)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_quick_reading_of_the_store_table_agrees_with_the_full_one(tmp_path, encoding):
    path = write_settings(tmp_path, MOCK + '[Store]\nDIRECTORY = "état"\n')
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert possible_stores(path)[0].directory == store_directory(load_config(path)) == tmp_path / "état"


@pytest.mark.parametrize("text", ["", "store = 3", "[store]\ndirectory = 3", "[[", "\0\0\0"])
def test_broken_settings_lead_to_the_default_store(tmp_path, text):
    (path := tmp_path / "roof.toml").write_text(text)
    assert possible_stores(path) == [Store(tmp_path / "roof.state")]


def test_a_store_that_cannot_be_made_names_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"\[store\] directory"):
        Store(write_settings(tmp_path) / "state").create(tmp_path / "roof.toml")


@pytest.mark.parametrize("text", ["", "{", "[]", '{"version": 99, "reason": "new"}'])
def test_a_damaged_fault_note_is_still_a_fault(tmp_path, text):
    (tmp_path / "fault.json").write_text(text)
    assert Store(tmp_path).fault()


def test_the_last_good_settings_hold_no_password_and_serve_only_their_own_file(tmp_path):
    secret = '[mqtt]\nurl = "mqtt://me:hunter2@127.0.0.1:1"\n[store]\ndirectory = "."\n'
    config = load_config(path := write_settings(tmp_path, MOCK + secret + "[limits]\namps = 5\n"))
    save_last_good(Store(tmp_path), config)
    assert "hunter2" not in (tmp_path / "last-good.json").read_text()
    assert load_last_good(path).limits == config.limits
    assert load_last_good(path.rename(tmp_path / "barn.toml")) is None


def test_a_former_store_that_could_not_be_emptied_is_no_longer_believed(tmp_path):
    former, present = Store(tmp_path / "roof.state"), Store(tmp_path / "stick")
    former.create(path := write_settings(tmp_path))
    save_last_good(former, load_config(path))
    former.latch_fault("it tripped")
    write_settings(tmp_path, MOCK + '[store]\ndirectory = "stick"\n')
    with former.claimed():
        present.create(path)
    assert former.fault() == present.fault() == "it tripped"
    present.clear_fault()
    present.create(path)
    with pytest.raises(NoDaemon, match="`pvpeak run` starts one"):
        ask(path, "status")


async def test_a_daemon_takes_no_commands_meant_for_other_settings_that_share_its_store(tmp_path):
    async with daemon(tmp_path, MOCK + '[store]\ndirectory = "state"\n') as service:
        (other := tmp_path / "barn.toml").write_text(service.path.read_text())
        with pytest.raises(NoDaemon, match=r"roof\.toml"):
            await asyncio.to_thread(ask, other, "off")
        assert service.status().fault is None


async def test_nonsense_on_the_control_socket_harms_nothing(tmp_path):
    async with daemon(tmp_path) as service:
        for nonsense in (b"\xff\n", b"[]\n", b'{"version": 1}\n', b"x" * 70_000, b""):
            with control_address(tmp_path / "roof.state") as address:
                _, writer = await asyncio.open_unix_connection(address)
            writer.write(nonsense)
            writer.close()
        assert (await asyncio.to_thread(ask, service.path, "status"))["name"] == "roof"
