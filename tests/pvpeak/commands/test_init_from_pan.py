"""`pvpeak init --module FILE.PAN`, with a made-up module of 144 half cells."""

import pytest
from click.testing import CliRunner

from controller import load_config
from pvmodel.errors import InputError
from pvpeak.cli.init import command

PAN = """PVObject_=pvModule
  Version=7.2
  Flags=$00900043

  PVObject_Commercial=pvCommercial
    Manufacturer=Énergie Exemple
    Model=EX-550
    Remarks, Count=1
      Str_1=Voc=1500 V for the system
    End of Remarks
  End of PVObject pvCommercial

  Technol=mtSiMono
  NCelS=72
  NCelP=2
  NDiode=3
  SubModuleLayout=slTwinHalfCells
  GRef=1000
  TRef=25.0
  PNom=550.0
  Isc=14.000
  Voc=49.90
  Imp=13.110
  Vmp=41.96
  muISC=6.30
  muVocSpec=-137.0
  muPmpReq=-0.350
End of PVObject pvModule
"""


@pytest.fixture
def init(tmp_path):
    def run(content, name="module.PAN"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        arguments = ["--module", str(tmp_path / name), "-c", str(tmp_path / "roof.toml")]
        output = CliRunner().invoke(command, arguments, catch_exceptions=False).output
        return load_config(tmp_path / "roof.toml").array.module, output

    return run


SAME = {
    "plain": PAN,
    "from Windows": PAN.replace("\n", "\r\n").encode("cp1252"),
    "with a byte-order mark": PAN.encode("utf-8-sig"),
    "in UTF-16": PAN.encode("utf-16"),
    "with decimal commas": PAN.replace(".", ","),
    "with keys in another case": PAN.replace("Isc=", "ISC = ").replace("muISC", "MuIsc"),
    "with every half cell counted as in series": PAN.replace("NCelS=72", "NCelS=144").replace("P=2", "P=1"),
}


@pytest.mark.parametrize("case", SAME)
def test_gives_the_datasheet_in_our_units(init, case):
    module, output = init(SAME[case])
    assert module.datasheet == (49.9, 14.0, 41.96, 13.11, 0.0063, -0.137)
    assert (module.cells_in_series, module.bypass_diodes) == (72, 3)
    assert (module.technology, module.gamma_pmp) == ("silicon", -0.35)
    assert "Énergie Exemple EX-550 (550 W, Voc 49.9 V)" in output


@pytest.mark.parametrize(("word", "ours"), [("mtCdTe", "cdte"), ("mtCIS", "cigs"), ("mtNew", None)])
def test_names_the_technology_if_it_is_known(init, word, ours):
    assert init(PAN.replace("mtSiMono", word))[0].technology == ours


def test_a_file_of_any_name_is_read(init):
    assert init(PAN, "download.txt")[0].v_oc == 49.9


@pytest.mark.parametrize(
    ("stated", "said"),
    [("0.0", "does not give muVocSpec"), ("-0.27", "unlikely in mV/K"), ("137", "unlikely in mV/K")],
)
def test_a_coefficient_that_is_missing_or_in_another_unit_is_left_to_the_user(init, stated, said):
    module, output = init(PAN.replace("-137.0", stated))
    assert (module.beta_voc, module.alpha_sc) == (None, 0.0063)
    assert said in output


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x0b\x00;Version:6.06;pvModule;Maker;EX-250;\r\n\x88\x00\x00\x00\x00\x7a\x3c\x00", "binary file"),
        (PAN.replace("pvModule", "pvGInverter"), "not a module's PAN file"),
        ("", "not a module's PAN file"),
        (PAN + PAN, "holds 2 modules"),
        (PAN[: PAN.index("Vmp")], "Vmp is missing"),
        (PAN.replace("49.90", "nan"), "Voc should be a number"),
        (PAN.replace("NCelS=72", "NCelS=7.2"), "whole number"),
        (PAN.replace("GRef=1000", "GRef=800"), "GRef=800"),
        (PAN.replace("41.96", "51.96"), "should be below v_oc"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(init, tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        init(content)
    assert not (tmp_path / "roof.toml").exists()
