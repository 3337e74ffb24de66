import pytest
import pyvisa

from controller.config import load_config
from drivers.address import modbus_address, scpi_address
from drivers.factory import lock_key
from drivers.settings import DriverSettings
from pvmodel.errors import InputError
from tests.support import write_settings


@pytest.mark.parametrize(
    ("text", "link", "resource"),
    [
        ("tcpip::load.lab::5025::socket", "tcp", "TCPIP0::load.lab::5025::SOCKET"),
        (" TCPIP0::10.0.0.7::INSTR ", "vxi11", "TCPIP0::10.0.0.7::INSTR"),
        ("TCPIP::10.0.0.7", "vxi11", "TCPIP0::10.0.0.7::INSTR"),
        ("TCPIP0::10.0.0.7::inst0::INSTR", "vxi11", "TCPIP0::10.0.0.7::inst0::INSTR"),
        ("USB0::0x1AB1::0x0E11::DL3A1::INSTR", "usb", "USB0::0x1ab1::0x0e11::DL3A1::INSTR"),
        ("USB::6833::3601::DL3*::0::INSTR", "usb", "USB0::0x1ab1::0x0e11::DL3*::0::INSTR"),
        ("ASRL/dev/ttyUSB0::INSTR", "serial", "ASRL/dev/ttyUSB0::INSTR"),
        ("/dev/serial/by-path/usb-0:1.2:1.0", "serial", "ASRL/dev/serial/by-path/usb-0:1.2:1.0::INSTR"),
    ],
)
def test_a_scpi_address_is_understood_in_any_of_its_spellings(text, link, resource):
    address = scpi_address(text)
    assert (address.link, address.resource) == (link, resource)
    assert pyvisa.rname.parse_resource_name(resource).interface_type in resource


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tcp://charger", ("tcp", "charger", 502)),
        ("RTU+TCP://10.0.0.9:4196/", ("rtu+tcp", "10.0.0.9", 4196)),
        ("tcp://[::1]:1502", ("tcp", "::1", 1502)),
        ("/dev/ttyACM0", ("serial", "/dev/ttyACM0", 0)),
    ],
)
def test_a_modbus_address_is_understood(text, expected):
    address = modbus_address(text)
    assert (address.link, address.place, address.port) == expected


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ('kind = "scpi"', "address is needed.*SOCKET"),
        ('kind = "scpi"\naddress = "10.0.0.7:5025"', "should look like TCPIP0::host::port::SOCKET"),
        ('kind = "scpi"\naddress = "TCPIP0::10.0.0.7::5025::INSTR"', "should look like"),
        ('kind = "scpi"\naddress = "TCPIP0::10.0.0.7::SOCKET"', "should look like"),
        ('kind = "scpi"\naddress = "TCPIP0::10.0.0.7::99999::SOCKET"', "from 1 to 65535"),
        ('kind = "modbus"\nprofile = "boost"\naddress = "udp://a:1"', "should look like tcp://host:port"),
        ('kind = "modbus"\nprofile = "boost"\naddress = "/dev/tty\\u0000"', "should look like"),
        ('kind = "modbus"\naddress = "/dev/ttyUSB0"', "profile is needed"),
    ],
)
def test_a_bad_address_is_refused_with_the_forms_that_would_do(tmp_path, table, complaint):
    with pytest.raises(InputError, match=f"roof.toml: driver: .*{complaint}"):
        load_config(write_settings(tmp_path, f"[driver]\n{table}\n"))


def test_spellings_of_one_instrument_share_a_lock_and_other_instruments_do_not(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    instruments = [
        [
            ("scpi", "TCPIP0::127.0.0.1::5025::SOCKET", None),
            ("scpi", "tcpip::LocalHost::05025::socket", None),
        ],
        [("scpi", "TCPIP::127.0.0.1", None), ("scpi", "TCPIP1::localhost::inst0::INSTR", None)],
        [("scpi", "TCPIP::127.0.0.1::gpib0,5::INSTR", None)],
        [("scpi", "USB0::0x1AB1::0x0E11::DL3::INSTR", None), ("scpi", "usb::6833::3601::dl3*::0", None)],
        [("scpi", f"ASRL{tmp_path}/tty::INSTR", None), ("modbus", f"{tmp_path}/by-id", 1)],
        [("modbus", f"{tmp_path}/tty", 7), ("modbus", f"{tmp_path}/by-id", 7)],
        [("modbus", "rtu+tcp://127.0.0.1:4196", 0), ("modbus", "rtu+tcp://localhost:4196", 1)],
        [("modbus", "rtu+tcp://127.0.0.1:4196", 2)],
        [("modbus", "tcp://localhost", None), ("modbus", "tcp://127.0.0.1:502", 1)],
        [("modbus", "tcp://127.0.0.1", 2)],
    ]
    keys = [
        {
            lock_key(DriverSettings(kind=kind, address=text, unit=unit, profile="any"))
            for kind, text, unit in ways
        }
        for ways in instruments
    ]
    assert all(len(spellings) == 1 for spellings in keys)
    assert len(set.union(*keys)) == len(instruments)


def test_the_lock_follows_a_unit_that_is_set_in_the_profile(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "boost"\nlink.unit = 7')

    def key(profile, unit=None):
        settings = DriverSettings(kind="modbus", address="tcp://127.0.0.1", profile=profile, unit=unit)
        return lock_key(settings, tmp_path)

    assert key("mine.toml") == key("boost", unit=7) != key("boost")
    assert key("mine.toml", unit=1) == key("boost")
