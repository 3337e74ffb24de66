"""When the warning that a sensor and Isc disagree comes and goes."""

from controller.daemon.sensors.agreement import SensorAgreement


def notices(pairs, every_s=600):
    agreement = SensorAgreement()
    said = [agreement.compare(*pair, index * every_s) for index, pair in enumerate(pairs)]
    return {index: notice.kind for index, notice in enumerate(said) if notice}


def test_it_takes_half_an_hour_to_come_and_two_curves_to_go():
    assert notices([(500, 800)] * 6 + [(800, 800)] * 3) == {3: "sensor", 7: "sensor_agrees"}


def test_passing_shadows_and_low_sun_are_no_disagreement():
    assert not notices([(500, 800), (500, 800), (500, 800), (790, 800)] * 5)
    assert not notices([(500, 800), (800, 500)] * 10)
    assert not notices([(50, 150)] * 20)


def test_two_curves_far_apart_are_too_few():
    assert not notices([(500, 800)] * 2, every_s=86_400)
