import asyncio
import base64
import re
import shutil
from dataclasses import replace
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from controller.config import load_config
from controller.history.recorder import open_history
from controller.view import Notice
from pvmodel.array import Conditions
from pvmodel.errors import InputError
from pvpeak.cli.report import command
from pvpeak.commands.report import plots, visit
from pvpeak.simulation.demo.weeks import write_weeks
from tests.controller.history.support import DAY_S, NOON, RELEASED, SettableClock, draw, stored, sweep_done
from tests.support import make_config, write_settings

MARKUP = "<img src=x onerror=alert(1)>{{ 7 * 7 }}"
SPREADSHEET = """Roof, east side

Modules;File name;Irradiance (kW/m²);Temp °F;Note
;A;0,95;140;x
3;b ;0,5005;68;
"""


class Report(HTMLParser):
    """A written report's text, the rows of its tables and the addresses of its pictures."""

    def __init__(self, path):
        super().__init__()
        self.rows, self.pictures, self._words, self._cell = [], [], [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self._words.append(" " * (tag in ("td", "dd", "small")))
        if tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self._cell = []
        elif tag == "img":
            self.pictures.append(dict(attributes)["src"])

    def handle_endtag(self, tag):
        if tag == "td":
            self.rows[-1].append("".join(self._cell).strip().replace("\N{MINUS SIGN}", "-"))
            self._cell = None

    def handle_data(self, data):
        self._words.append(data)
        if self._cell is not None:
            self._cell.append(data)

    def row(self, name):
        return next(row[1:] for row in self.rows if row[:1] == [name])

    def has_only_its_own_pictures(self):
        start = "data:image/svg+xml;base64,"
        drawn = [ElementTree.fromstring(base64.b64decode(each.removeprefix(start))) for each in self.pictures]
        return bool(drawn) and all(each.tag.endswith("svg") for each in drawn)


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a report's time."""
    for name in ("analysis_plot", "trend_plot", "energy_plot", "finding_plot", "shade_plot"):
        monkeypatch.setattr(plots, name, lambda *_: "")


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def report(folder, *arguments):
    result = run(*arguments, "-o", folder / "out.html")
    assert result.exit_code == 0, result.output
    return Report(folder / "out.html")


def curve_file(name, irradiance=800, temperature=45, of_rated=1.0, modules=2, shade=1.0, stated=True):
    """A string's curve, with its current scaled by `of_rated` and a third of a module in `shade`."""
    suns = [shade * irradiance / 1000] + [irradiance / 1000] * (3 * modules - 1)
    curve = make_config(modules).array.model().curve(Conditions(suns, temperature), points=80)
    heading = f"# Irradiance: {irradiance} W/m2\n# Module temperature: {temperature} C\n" if stated else ""
    rows = "".join(f"{v:.4f},{of_rated * i:.5f}\n" for v, i in zip(curve.volts, curve.amps, strict=True))
    Path(name).write_text(f"{heading}volts,amps\n{rows}")
    return name


def figure(cell):
    return float(re.search(r"-?[\d.]+", cell)[0])


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """Settings whose history has the demo's story, from 10 to 20 June 2025."""
    settings = write_settings(tmp_path_factory.mktemp("weeks"), modules=4)
    write_weeks(load_config(settings), datetime(2025, 6, 20, 23).timestamp(), days=10)
    return settings


def test_a_period_gives_the_energy_gaps_trends_findings_and_faults(weeks, tmp_path):
    written = report(tmp_path, "-c", weeks, "--title", MARKUP, "--note", MARKUP)
    history = stored(weeks.parent / "roof.state", load_config(weeks))
    assert f"Energy {history['energy_wh'] / 1000:.2f} kWh" in written.text
    for day in history["days"]:
        energy, _, ratio, _ = map(figure, written.row(day["date"]))
        assert (1000 * energy, ratio / 100) == pytest.approx(
            (day["energy_wh"], day["performance_ratio"]), 1e-3
        )
    assert written.row("2025-06-18 12:30") == ["2025-06-18 14:00", "1.5 h", "The instrument was offline."]
    for words in (
        "1 string of 4 modules",
        "pvpeak mock array",
        "Hotspot risk",
        "thermal camera",
        "over-temp",
    ):
        assert words in written.text
    assert "What is missing" not in written.text
    assert written.text.count(MARKUP) == 3  # the window's title too
    assert written.has_only_its_own_pictures()


def test_a_period_holds_only_what_happened_in_it(weeks, tmp_path, undrawn):
    written = report(tmp_path, "-c", weeks, "--since", "2025-06-13", "--until", "2025-06-14")
    assert [row[0] for row in written.rows if row] == ["2025-06-13", "2025-06-14"]
    assert "Hotspot risk" in written.text  # which was raised before it, and cleared after
    assert "over-temp" not in written.text
    assert "Hotspot risk" not in report(tmp_path, "-c", weeks, "--since", "2025-06-17").text


def test_days_asked_for_before_the_history_began_are_time_without_readings(weeks, tmp_path, undrawn):
    written = report(tmp_path, "-c", weeks, "--since", "2025-06-07", "--until", "2025-06-10")
    assert "Without readings 3.0 days 75.0 % of the time" in written.text
    assert written.row("2025-06-07 00:00")[-1] == "The history had not begun."


def test_the_plots_show_the_empty_days_that_were_asked_for(weeks, tmp_path, undrawn, monkeypatch):
    axes = []
    monkeypatch.setattr(plots, "energy_plot", lambda rows, span, days: axes.append(tuple(map(str, days))))
    report(tmp_path, "-c", weeks, "--since", "2025-06-01", "--until", "2025-06-30")
    assert axes == [("2025-06-01", "2025-06-30")]


def test_a_gap_has_its_cause_even_from_before_the_period_or_a_power_cut(tmp_path, undrawn):
    settings = write_settings(tmp_path)

    async def record():
        for day, kinds in ((0, ["started", "stopped"]), (2, ["started"]), (3, ["started"])):
            clock = SettableClock(tmp_path, NOON + day * DAY_S)
            async with open_history(tmp_path / "roof.state", clock=clock) as history:
                for kind in kinds:
                    history.on_event(Notice(kind, kind))
                draw(history, 1, start_s=1)

    asyncio.run(record())
    written = report(tmp_path, "-c", settings, "--since", "2026-06-02")
    assert written.row("2026-06-02 00:00")[-1] == "pvpeak was stopped."
    assert "power cut" in written.row("2026-06-03 12:00")[-1]
    assert "No scan or sweep was taken" in written.text


def test_a_released_store_is_reported_unchanged_with_what_it_lacks(tmp_path):
    (tmp_path / "roof.state").mkdir()
    path = shutil.copy(RELEASED, tmp_path / "roof.state" / "history.db")
    written = report(tmp_path, "-c", write_settings(tmp_path, modules=2))
    for words in ("format 1", "No power at STC", "No performance ratio", "shown as measured"):
        assert words in written.text
    assert written.has_only_its_own_pictures()
    assert path.read_bytes() == RELEASED.read_bytes()


def test_a_store_of_sweeps_alone_gives_their_findings(tmp_path, undrawn):
    settings, dirty = write_settings(tmp_path), sweep_done(700, 45)

    async def record():
        async with open_history(tmp_path / "roof.state", config=load_config(settings)) as history:
            history.on_event(replace(dirty, details={"irradiance": 1000, "temperature": 45}))

    asyncio.run(record())
    text = report(tmp_path, "-c", settings).text
    assert re.search("No readings are stored.*Low current On sweeps only .* 1 sweep showed it", text)


def test_an_empty_history_gives_a_report_that_says_so(tmp_path):
    assert "No readings are stored" in report(tmp_path, "-c", write_settings(tmp_path)).text
    assert not (tmp_path / "roof.state").exists()


def test_a_visit_judges_each_string_in_its_own_conditions_allowing_for_the_uncertainty(tmp_path, undrawn):
    strings = {  # irradiance, temperature, share of the rating: verdict
        (1000, 30, 1.03): "Pass",
        (500, 10, 1.0): "Likely pass",
        (950, 65, 1.0): "Likely pass",
        (800, 45, 0.95): "Inconclusive",
        (800, 45, 0.9): "Fail",
        (700, 45, 1.2): "Too high",
    }
    files = [curve_file(f"{number}.csv", *string) for number, string in enumerate(strings)]
    written = report(tmp_path, "-c", write_settings(tmp_path, modules=2), *files)
    for name, ((*_, of_rated), verdict) in zip(files, strings.items(), strict=True):
        _, at_stc, from_rating, _, from_fellows, given, _ = written.row(name)
        assert figure(at_stc) == pytest.approx(500.3 * of_rated, rel=0.01)
        assert [figure(from_rating), figure(from_fellows)] == pytest.approx([100 * (of_rated - 1)] * 2, abs=1)
        assert given == verdict
    assert "Below fellows" in written.row("4.csv")[-1]
    assert "Every rated string" not in written.text


def test_strings_that_all_fall_short_point_to_a_shared_cause(tmp_path, undrawn):
    files = [curve_file(name, of_rated=0.96) for name in ("a.csv", "b.csv")]
    written = report(tmp_path, "-c", write_settings(tmp_path, modules=2), *files)
    assert written.row("a.csv")[-2:] == ["Inconclusive", "Low power"]
    assert "Every rated string is below the limit" in written.text


def test_age_and_tolerance_move_the_limit(tmp_path, undrawn):
    arguments = ["-c", write_settings(tmp_path, modules=2), curve_file("a.csv", of_rated=0.9)]
    written = report(tmp_path, *arguments, "--age", 10, "--yearly-loss", 1, "--tolerance", 5)
    assert "Limit 85.5 % of the rating" in written.text
    assert written.row("a.csv")[5] == "Pass"


def test_a_shaded_string_is_not_rated_but_is_compared_and_drawn_with_its_finding(tmp_path):
    files = curve_file(f"{MARKUP}.csv", 900, shade=0.4), curve_file("b.csv", 600), curve_file("c.csv")
    written = report(tmp_path, "-c", write_settings(tmp_path, modules=2), *files)
    *_, from_rating, _, from_fellows, verdict, to_look_at = written.row(files[0])
    assert (figure(from_rating), from_rating[-1]) == (pytest.approx(-100 / 6, abs=1.5), "\N{DAGGER}")
    assert (verdict, to_look_at) == ("Not rated", "Steps, Below fellows")
    assert figure(from_fellows) == pytest.approx(-100 / 6, abs=1.5)
    for words in (
        "cannot be translated",
        "Not assessed for round knee",
        "What to check",
        "claims no conformity",
    ):
        assert words in written.text
    assert len(written.pictures) == 3
    assert written.has_only_its_own_pictures()


def test_with_no_datasheet_or_conditions_strings_are_compared_as_measured(tmp_path, undrawn):
    files = [curve_file(f"{n}.csv", of_rated=share, stated=False) for n, share in enumerate((1, 1, 0.9))]
    written = report(tmp_path, *files)
    assert written.row("2.csv")[1:3] == ["-10.0 %", "Not rated"]
    assert "No datasheet was given" in written.text
    assert "compared as measured" in written.text


@pytest.mark.parametrize(
    "table",
    [
        b"file,irradiance,temperature,modules\na.csv,950,60,\nb.csv,500.5,20,3\n",
        SPREADSHEET.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_a_table_gives_each_file_its_conditions_and_length(tmp_path, undrawn, table):
    (tmp_path / "table.txt").write_bytes(table)
    files = [
        curve_file("a.csv", 950, 60, stated=False),
        curve_file("b.csv", 500.5, 20, modules=3, stated=False),
        curve_file("c.csv", 700, 35, stated=False),
    ]
    settings, for_the_rest = write_settings(tmp_path, modules=2), ["--irradiance", 700, "--temperature", 35]
    written = report(tmp_path, "-c", settings, "--conditions", "table.txt", *for_the_rest, *files)
    at_stc = [figure(written.row(name)[1]) for name in ("a.csv", "b.csv (3 modules)", "c.csv")]
    assert at_stc == pytest.approx([500.3, 750.5, 500.3], rel=0.005)


def test_a_folders_files_are_taken_once_in_counting_order_without_their_wider_table(tmp_path, undrawn):
    Path("all.csv").write_text("file,irradiance\ns10,800\ns2,800\nanother-roof,800\n")
    files = [curve_file(name, stated=False) for name in ("s10.csv", "s2.csv")]
    written = report(tmp_path, "--conditions", "all.csv", "all.csv", *files, "./s2.csv")
    assert [row[0] for row in written.rows if row] == ["s2.csv", "s10.csv"] * 2


def test_the_first_pages_say_which_strings_were_not_rated_and_why(tmp_path, undrawn):
    files = curve_file("dim.csv", 300), curve_file("long.csv", modules=12), curve_file("x.csv", stated=False)
    written = report(tmp_path, "-c", write_settings(tmp_path, modules=2), *files)
    assert written.row("long.csv")[-1] == "Not the array in the settings"
    not_assessed = re.search("Not assessed(.*?)Method", written.text)[1]
    assert re.search(r"dim.csv\. [^.]*400.*long.csv\. The settings.*x.csv\. [^.]*irradiance\.", not_assessed)
    assert "--irradiance" not in written.text


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("a.csv,800,40", "needs a header"),
        ("file,wind\na.csv,3", "needs a column of irradiance"),
        ("file,irradiance\nz.csv,800", "line 2: 'z.csv' is none of the files given, and 'a.csv' has no"),
        ("file,irradiance\na.csv,800\na,700", "line 3: a is there twice"),
        ("file,irradiance\na.csv,8000", "line 2: '8000' under"),
        ("file,air temperature\na.csv,20", "should be the module's temperature"),
        ("file,modules\na.csv,2.5", "whole number"),
        ("file,modules\na.csv,2", "need the datasheet"),
    ],
)
def test_a_wrong_table_is_refused_with_the_cause(tmp_path, table, cause):
    (tmp_path / "table.csv").write_text(table)
    with pytest.raises(InputError, match=cause):
        run(curve_file("a.csv"), "--conditions", "table.csv")


def test_a_file_that_cannot_be_read_is_listed_and_does_not_stop_the_rest(tmp_path, undrawn):
    (tmp_path / "notes.txt").write_text("Bring the ladder.")
    result = run(curve_file("a.csv"), "notes.txt")
    assert (result.exit_code, "notes.txt" in result.stderr) == (2, True)
    assert re.search("Not read 1 file.*Could not be read: notes.txt", Report(tmp_path / "report.html").text)
    with pytest.raises(InputError, match="no report was written"):
        run("notes.txt", "-o", "none.html")


def test_too_many_curves_are_refused(monkeypatch):
    monkeypatch.setattr(visit, "MOST_CURVES", 1)
    with pytest.raises(InputError, match="at most"):
        run(curve_file("a.csv"), curve_file("b.csv"))


def test_an_earlier_report_is_kept(tmp_path, undrawn):
    (tmp_path / "out.html").write_text("signed")
    report(tmp_path, curve_file("a.csv"))
    assert (tmp_path / "out.html.~1~").read_text() == "signed"


@pytest.mark.parametrize(
    "arguments",
    ["a.csv --since 2026-01-01", "--age 3", "--decimal ,", "a.csv -o b.csv", "a.csv --tolerance nan"],
)
def test_options_that_make_no_sense_are_refused(arguments):
    assert run(*arguments.split()).exit_code == 2
