import io
import json
import os
import re
import signal
import subprocess
import urllib.request

import pytest
from rich.console import Console

from pvmodel.errors import InputError
from pvpeak.simulation.demo import terminal as demo
from tests.support import PVPEAK, pvpeak


def test_shows_pvpeak_on_the_higher_peak_in_a_narrow_ascii_pipe(tmp_path):
    result = pvpeak("demo", cwd=tmp_path, env=os.environ | {"COLUMNS": "50", "PYTHONIOENCODING": "ascii"})
    assert (result.returncode, result.stderr, list(tmp_path.iterdir())) == (0, "", [])
    lines = result.stdout.splitlines()
    assert max(map(len, lines)) <= 50
    assert "\x1b" not in result.stdout

    ours, climber = (next(n for n, line in enumerate(lines) if mark in line and "*" in line) for mark in "OX")
    assert ours < climber
    assert int(re.search(r"gained (\d+) % more", " ".join(result.stdout.split()))[1]) > 40


def test_plays_frame_by_frame_on_a_terminal_and_saves_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "WATCH_UNTIL_S", demo.WATCH_FROM_S + 0.5)
    screen = io.StringIO()
    demo.run_demo(Console(file=screen, force_terminal=True, _environ={"TERM": "xterm"}), tmp_path / "a.png")
    assert screen.getvalue().count("O pvpeak") > 1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_wrong_name_for_the_picture_is_refused_before_the_show(tmp_path):
    screen = io.StringIO()
    with pytest.raises(InputError, match="should end in"):
        demo.run_demo(Console(file=screen), tmp_path / "a.doc")
    assert not screen.getvalue()


def test_web_serves_the_page_with_its_weeks_until_ctrl_c_and_leaves_nothing(tmp_path):
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}, "text": True}
    with subprocess.Popen([PVPEAK, "demo", "--web"], stdout=subprocess.PIPE, **options) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{address}/api/status", timeout=60) as reply:
                assert json.load(reply)["energy_wh"] > 50_000
            with direct.open(f"{address}/page/trends", timeout=60) as reply:
                trends = json.load(reply)
            assert (len(trends["dates"]) >= 35, trends["missing"]) == (True, [])
            assert len(list(tmp_path.glob("pvpeak-demo*/visit/*.csv"))) == 7
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert not list(tmp_path.glob("pvpeak-demo*"))
