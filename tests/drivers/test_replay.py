"""A trace holds all that is needed to make the driver do the same again."""

from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from controller.config import load_config
from controller.daemon.instrument.connection import driver_for
from drivers.interface import DriverError, InstrumentFault, LinkError, Ratings, Reading
from drivers.trace import tracing
from tests.drivers.replay import Difference, main, replay
from tests.drivers.rig import emulate
from tests.support import write_settings

TRACES = Path(__file__).parent / "traces"
RIGOL = TRACES / "emulated-rigol-trip.trace"


async def record(directory, emulator, fault=None, times=None, steps=6):
    """Run a little, with the fault from half way. Returns the two files, and what each call gave."""
    settings = write_settings(directory, f"{emulator.driver_toml}timeout = {0.3 if times else 20}\n")
    driver, outcomes = driver_for(load_config(settings)), []
    with tracing(trace := directory / "roof.trace"):
        await driver.connect()
        await driver.start(Ratings(watts=280))
        for step in range(steps):
            if fault and step == 3:
                emulator.inject(fault, times)
            try:
                await driver.hold(36 - step / 7)
                outcomes.append(await driver.measure())
            except DriverError as error:
                outcomes.append(error)
                break
        with suppress(DriverError):
            await driver.connect()
        with suppress(DriverError):
            await driver.make_safe()
        await driver.close()
    return trace, settings, outcomes


def readings(outcomes):
    return [outcome for outcome in outcomes if isinstance(outcome, Reading)]


@pytest.mark.parametrize(
    ("profile", "link", "fault", "times", "ends_in"),
    [
        ("rigol-dl3000", "tcp", None, None, Reading),
        ("rigol-dl3000", "vxi11", "garbled", 1, Reading),
        ("itech-it8500", "serial", "missing", 1, Reading),
        ("siglent-sdl1000x", "tcp", "unplugged", None, LinkError),
        ("chroma-63200", "tcp", "trip", None, InstrumentFault),
        ("ea-el", "rtu+tcp", "missing", 1, Reading),
        ("ea-el", "rtu+tcp", "unplugged", None, LinkError),
        ("boost", "tcp", "reversed", None, InstrumentFault),
    ],
)
async def test_a_replay_gives_the_same_readings_and_errors(tmp_path, profile, link, fault, times, ends_in):
    with emulate(profile, link=link) as emulator:
        trace, settings, recorded = await record(tmp_path, emulator, fault, times)
    assert isinstance(recorded[-1], ends_in)
    replayed = [outcome for _, outcome in replay(trace, settings)]
    assert readings(replayed) == readings(recorded)
    assert str(recorded[-1]) in map(str, replayed)


async def test_a_full_trace_is_replayed_on_both_sides_of_its_cut(tmp_path):
    with emulate("keysight-el30000") as emulator:
        trace, settings, recorded = await record(tmp_path, emulator, steps=40)
    lines = trace.read_text().splitlines(keepends=True)
    middle = len(lines) // 2
    trace.write_text("".join([*lines[:middle], "# older lines were cut out here\n", *lines[middle + 50 :]]))
    replayed = readings(outcome for _, outcome in replay(trace, settings))
    assert len(replayed) < len(recorded)
    assert (replayed[0], replayed[-1]) == (recorded[0], recorded[-1])


@pytest.mark.parametrize("trace", sorted(TRACES.glob("*.trace")), ids=lambda path: path.stem)
def test_the_kept_traces_still_replay(trace):
    assert replay(trace, trace.with_suffix(".toml"))


def test_a_trace_that_was_saved_again_on_windows_replays_the_same(tmp_path):
    (saved := tmp_path / "saved.trace").write_text(RIGOL.read_text(), "utf-8-sig", newline="\r\n")
    settings = RIGOL.with_suffix(".toml")
    assert str(replay(saved, settings)) == str(replay(RIGOL, settings))


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        (":SOUR:VOLT:RANG 150", ":SOUR:VOLT:RANG 15", r"sends b':SOUR:VOLT:RANG 150\\n'"),
        ("<\t24578", "<\t24584", "gives `InstrumentFault: the instrument tripped: over-power"),
    ],
)
def test_the_first_difference_is_given_with_its_line(tmp_path, old, new, found):
    (changed := tmp_path / "changed.trace").write_text(RIGOL.read_text().replace(old, new))
    with pytest.raises(Difference, match=rf"line \d+: .*{found}"):
        replay(changed, RIGOL.with_suffix(".toml"))


def test_the_command_lists_the_errors_and_explains_the_wrong_files(tmp_path):
    def run(*paths):
        result = CliRunner().invoke(main, list(map(str, paths)))
        return result.exit_code, result.output

    settings = RIGOL.with_suffix(".toml")
    status, output = run(RIGOL, settings)
    assert (status, "in measure: InstrumentFault: the instrument tripped" in output) == (0, True)
    assert run(settings, settings) == (1, f"Error: {settings}: that file is not a trace\n")
    other = write_settings(tmp_path, '[driver]\nkind = "scpi"\naddress = "/dev/ttyUSB9"\n')
    assert "no whole call to /dev/ttyUSB9" in run(RIGOL, other)[1]
