import pytest

from drivers.instrument import BadReply
from drivers.scpi import replies


@pytest.mark.parametrize(
    ("reply", "volts"),
    [
        ("7.924678", 7.924678),
        ("7.4486V", 7.4486),
        ("+3.10000000E+01", 31),
        ("250 mV", 0.25),
        ("-.002", -0.002),
    ],
)
def test_a_number_is_read_in_any_form(reply, volts):
    assert replies.number(reply, "V") == pytest.approx(volts)


@pytest.mark.parametrize(
    "reply",
    ["3.2415A", "9.9E+37", "9.91E37", "NaN", "inf", "1e999", "12.3#4", "7.91.2", "1_0", "1,5", "ON", ""],
)
def test_what_is_not_plainly_a_voltage_is_rejected(reply):
    with pytest.raises(BadReply):
        replies.number(reply, "V")


def test_a_switch_is_read_in_any_form_but_a_readings():
    assert all(replies.switch(reply) for reply in ("1", "ON", "on", "+1", "01"))
    assert not any(replies.switch(reply) for reply in ("0", "OFF", "00"))
    for reading in ("0.000000", "1.000", "10"):
        with pytest.raises(BadReply):
            replies.switch(reading)


def test_error_codes_have_either_sign_and_zero_is_none():
    assert not any(replies.error(reply) for reply in ('0,"No error"', "+0, No error", "0", "No Error"))
    assert all(replies.error(reply) for reply in ("-113,Undefined header,X", '3,"Command Error"'))
    with pytest.raises(BadReply):
        replies.error("0.000334")
