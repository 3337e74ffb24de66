"""Findings and the fault latch: stored before they are shown, and never promised when they are not."""

import asyncio
import errno
import shutil
from itertools import pairwise

import pytest

from controller import load_config
from controller.daemon.store.checked import write_checked
from controller.daemon.store.folder import Store
from controller.daemon.store.writer import BackgroundWriter
from controller.daemon.wording import describe_status, headline
from drivers.interface import DriverError, InstrumentFault
from pvpeak.commands import off, reset
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, more_samples, tracking, until

HOT_CELL = {"irradiance": 950, "temperature": 45, "cell_fault": [{"light": 0.35, "shunt_ohms": 3.5}]}
AVOID = MOCK + '[hotspot]\naction = "avoid"\ninterval = 20\n'
SHORTED = {"line_to_ground": [{"start": 15, "place": 0.33}]}


class Disk:
    """The store's disk, which can be made read-only or slow."""

    def __init__(self, monkeypatch):
        self.read_only, self.delay_s = False, 0
        attempt = BackgroundWriter._attempt
        monkeypatch.setattr(
            BackgroundWriter, "_attempt", lambda writer, change: attempt(writer, self._guarded(change))
        )
        loop = asyncio.get_running_loop()
        in_thread = loop.run_in_executor

        async def slowly(*job):
            await asyncio.sleep(self.delay_s)
            return await in_thread(*job)

        monkeypatch.setattr(loop, "run_in_executor", lambda *job: asyncio.ensure_future(slowly(*job)))

    def _guarded(self, change):
        def guarded(store):
            if self.read_only:
                raise OSError(errno.EROFS, "Read-only file system")
            change(store)

        return guarded


@pytest.fixture
async def disk(monkeypatch):
    return Disk(monkeypatch)


def kinds(service):
    return [finding["kind"] for finding in service.status().findings]


def told(command, answer, monkeypatch):
    """What the command line makes of the daemon's answer."""
    monkeypatch.setattr(command, "ask", lambda *_: answer)
    return (off.switch_off if command is off else reset.reset)("roof.toml")


async def test_off_fails_if_its_latch_is_not_stored_and_the_daemon_keeps_trying(tmp_path, disk, monkeypatch):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        disk.read_only = True
        with pytest.raises(OSError, match=r"confirmed safe.*restart would switch on.*Read-only") as raised:
            told(off, await service.commands["off"](), monkeypatch)
        assert "stays off" not in str(raised.value)
        assert not mock.is_on
        assert "Cannot save the fault latch" in describe_status(service.status().as_json())
        disk.read_only = False
        await until(lambda: not service.status().warnings)
        assert Store(tmp_path / "roof.state").fault()
        assert "stays off until" in told(off, await service.commands["off"](), monkeypatch)


async def test_a_stalled_disk_is_no_promise_and_does_not_delay_the_safe_state(tmp_path, disk):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        disk.delay_s = 60
        answer = asyncio.create_task(service.commands["off"]())
        await asyncio.sleep(0.2)
        assert not mock.is_on
        assert "does not answer" in (await answer)["not_stored"]
        disk.delay_s = 0


async def test_off_tells_of_both_failures_when_the_instrument_is_offline_too(tmp_path, disk):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        disk.read_only = mock.absent = True
        with pytest.raises(DriverError, match=r"NOT confirmed.*restart would switch on"):
            await service.commands["off"]()
        mock.absent = False


async def test_off_stores_a_latch_whose_file_has_gone(tmp_path):
    async with daemon(tmp_path) as service:
        await service.commands["off"]()
        (tmp_path / "roof.state/fault.json").unlink()
        await service.commands["off"]()
        assert Store(tmp_path / "roof.state").fault()


async def test_a_fault_that_met_a_failing_disk_gets_a_last_try_at_the_stop(tmp_path, disk):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        disk.read_only, mock.errors["hold"] = True, [InstrumentFault("it tripped")]
        await until(lambda: service.status().warnings)
        disk.read_only = False
    assert Store(tmp_path / "roof.state").fault() == "it tripped"


async def test_a_latch_that_failed_is_not_written_after_its_reset(tmp_path, disk, monkeypatch):
    async with daemon(tmp_path) as service:
        await tracking(service)
        disk.read_only = True
        await service.commands["off"]()
        assert "restart would bring it back" in told(reset, await service.commands["reset"](), monkeypatch)
        disk.read_only = False
        await asyncio.sleep(20)
        assert Store(tmp_path / "roof.state").fault() is None


async def test_a_hotspot_is_stored_before_it_is_shown_and_spared_after_a_power_cut(tmp_path, disk):
    note, after_the_cut = tmp_path / "roof.state/findings.json", tmp_path / "cut/roof.state"
    async with daemon(tmp_path, AVOID, ScriptedMock(HOT_CELL)) as service:
        await tracking(service)
        disk.delay_s = 3
        await until(lambda: "hotspot_risk" in kinds(service) or "hotspot_risk" in service.seen.kinds)
        after_the_cut.mkdir(parents=True)
        shutil.copy(note, after_the_cut)
        disk.delay_s = 0
        (finding,) = (each for each in service.status().findings if each["kind"] == "hotspot_risk")
        assert "Finding     Hotspot risk: " in describe_status(service.status().as_json())
    times = [sample.t for sample in service.seen.samples]
    assert max(later - earlier for earlier, later in pairwise(times)) < 0.2

    async with daemon(after_the_cut.parent, AVOID, ScriptedMock(HOT_CELL)) as service:
        assert finding in service.status().findings
        await asyncio.sleep(15)
    seen = service.seen
    tracked = [
        sample.volts for sample, state in zip(seen.samples, seen.states, strict=True) if state == "tracking"
    ]
    assert min(tracked) > 0.98 * finding["avoid_volts"]


async def test_a_finding_that_cannot_be_stored_is_shown_with_a_warning(tmp_path, disk):
    async with daemon(tmp_path, driver=ScriptedMock(SHORTED, changing=True)) as service:
        await tracking(service)
        disk.read_only = True
        await until(lambda: "short_circuit" in kinds(service))
        assert "Cannot save the findings" in service.status().warnings[0]
        assert headline(service.status().as_json()).endswith("findings: short circuit")


@pytest.mark.parametrize("with_daemon", [True, False])
async def test_a_short_circuit_outlives_a_restart_and_the_reset_of_its_fault(tmp_path, with_daemon):
    rest, mock = MOCK + '[short_circuit]\naction = "fault"\n', ScriptedMock(SHORTED, changing=True)
    async with daemon(tmp_path, rest, mock) as service:
        await until(lambda: service.status().fault)
    async with daemon(tmp_path, rest, mock) as service:
        await service.commands["reset"]()
        await tracking(service)
        assert kinds(service) == ["short_circuit"]
        if with_daemon:
            assert (await service.commands["reset"]())["dismissed"]
            await more_samples(service, 1)
            assert (kinds(service), service.seen.kinds[-1]) == ([], "finding_cleared")
    if not with_daemon:
        assert "Dismissed the finding" in await reset.reset_alone(load_config(service.path))
    async with daemon(tmp_path, rest, mock) as service:
        assert not kinds(service)


@pytest.mark.parametrize("damage", ["empty", "cut short", "a digit", "nested", "another shape"])
async def test_a_damaged_note_of_findings_does_not_stop_a_start(tmp_path, damage):
    store = Store(tmp_path / "roof.state")
    store.create(tmp_path / "roof.toml")
    write_checked(store, "findings.json", {"short_circuit": [{"kind": "short_circuit", "message": "1 V"}]})
    note = store.directory / "findings.json"
    text = note.read_text()
    damaged = {"cut short": text[:40], "a digit": text.replace("1 V", "7 V"), "nested": "[" * 100_000}
    note.write_text(damaged.get(damage, ""))
    if damage == "another shape":
        write_checked(store, "findings.json", {"short_circuit": 3})
    async with daemon(tmp_path) as service:
        await tracking(service)
        assert not kinds(service)
