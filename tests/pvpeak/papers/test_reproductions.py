"""Each tolerance is against the paper's figure. Where we disagree, the disagreement is what is kept."""

import pytest

from pvpeak.papers import abdulmawjood, al_abri, gosumbonggot, krstic, zabihi
from pvpeak.papers.claims import Kind


def ending(section, suffix):
    claims = [claim for claim in section.claims if claim.case.endswith(suffix)]
    assert claims
    return claims


def test_krstic_table_one_is_met_to_three_thousandths():
    table = krstic.table_one()
    assert all(abs(claim.difference) < 0.003 for claim in ending(table, "location") + ending(table, "0.76"))
    assert all(-0.006 < claim.difference < 0 for claim in ending(table, "power"))


def test_krstic_table_two_powers_at_20_points_are_within_two_hundredths_of_our_best_seed():
    for claim in ending(krstic.table_two(seeds=3, counts=(20,)), "power"):
        assert claim.kind is Kind.IN_KIND
        assert claim.spread[1] == pytest.approx(claim.paper, abs=0.02)
        assert claim.ours == pytest.approx(claim.paper, abs=0.05)


def test_abdulmawjood_table_one_parameters_miss_their_own_ratings():
    table = abdulmawjood.module()
    assert table["Module peak, W"].ours == pytest.approx(254.3, abs=0.1)
    assert table["Voc of 7 x 3, V"].ours == pytest.approx(265, abs=1)
    assert table["One module dark on 7 x 3, W"].ours == pytest.approx(4680, rel=0.03)


def test_abdulmawjood_equation_five_gives_every_low_peak_to_four_per_cent():
    long, wide = abdulmawjood.low_peaks(abdulmawjood.LONG), abdulmawjood.low_peaks(abdulmawjood.WIDE)
    assert len(long.claims) == len(wide.claims) == 9
    for name in ("P3", "P6", "P7"):
        assert (wide[f"{name} on 3 x 7, W"].kind, wide[f"{name} on 3 x 7, W"].ours) == (
            Kind.NOT_REPRODUCIBLE,
            None,
        )
    for claim in long.claims + [claim for claim in wide.claims if claim.paper > 0]:
        assert claim.ours == pytest.approx(claim.paper, rel=0.04)


def test_abdulmawjood_equation_five_fails_where_the_low_peak_is_not_global():
    rows = abdulmawjood.equation_five_map().rows
    assert abs(rows["P5 on 7 x 3"]["light_20"]) < 4
    assert rows["P1 on 7 x 3"]["light_80"] < -20
    assert rows["P1 on 3 x 7"]["light_0"] < -50


def test_abdulmawjood_crossovers_on_7_by_3_are_met_to_five_points():
    assert all(abs(claim.difference) <= 5 for claim in ending(abdulmawjood.crossovers(), "crossover, %"))


def test_zabihi_classes_are_met_and_disturbances_to_a_fifth():
    cases = zabihi.cases()
    assert all(claim.difference == "same" for claim in ending(cases, "analyze") + ending(cases, "controller"))
    for claim in ending(cases, "disturbance"):
        assert claim.paper is None or claim.ours == pytest.approx(claim.paper, rel=0.2)


def test_zabihi_as_printed_takes_clean_shade_for_a_fault_and_ours_does_not():
    rows = [row for name, row in zabihi.margins().rows.items() if name.endswith(", 1 ms, 1")]
    assert rows[0]["printed_shade"] > 10
    assert all(row["ours_shade"] < 1.4 < row["ours_fault"] for row in rows)


def test_the_smallest_faults_seen_are_those_in_the_docs():
    rows = zabihi.smallest_faults().rows.values()
    assert [(row["fast"], row["slow"]) for row in rows] == [(2, 2), (3, 5), (2, 3), (2, None)]


def test_the_operating_voltage_check_finds_the_measured_short_circuit_alone(shared_data):
    table = zabihi.measured(shared_data)
    assert [claim.ours for claim in ending(table, "faulty")] == [
        "short_circuit",
        "voltage_drop",
        "open_circuit",
    ]
    assert {claim.ours for claim in ending(table, "healthy")} == {"normal"}
    assert table["short-circuit, drop, %"].ours == pytest.approx(25, abs=1.5)  # two modules of eight


def test_al_abri_is_met_on_the_series_array_but_not_with_parallel_strings():
    series, parallel = al_abri.reproduce().sections
    for case in ("Card on a module, quickly", "Film on a module"):
        for what in ("voltage", "voltage-sign", "power-jump"):
            assert series[f"{case}: {what}"].difference == "same"
    for what in ("voltage", "voltage-sign"):  # the power rule is at its threshold here, so noise decides
        assert series[f"Card on a module, slowly: {what}"].difference == "same"
    assert all(abs(claim.ours) < 1.5 for claim in ending(parallel, "by %"))


def test_gosumbonggot_reaches_99_per_cent_of_each_peak_within_half_a_second_of_the_paper():
    table = gosumbonggot.tracking()
    assert all(claim.ours > 99 for claim in ending(table, "global peak"))
    assert all(abs(claim.difference) < 0.5 for claim in ending(table, "seconds"))
    assert any(claim.difference > 1 for claim in ending(table, "at 100 ms"))


def test_gosumbonggot_slope_rule_takes_plain_shade_for_a_hotspot_and_misses_a_weak_cell():
    healthy, shade, weak_cells = (claim.ours for claim in gosumbonggot.other_arrays().claims)
    assert healthy == 0
    assert shade > 0
    assert weak_cells < 4


def test_gosumbonggot_finds_five_hotspots_of_seven_at_like_slopes_and_times():
    table = gosumbonggot.hotspots()
    assert sum(claim.ours == "found" for claim in ending(table, "hotspot")) >= 5
    assert all(claim.ours == pytest.approx(claim.paper, rel=0.67) for claim in ending(table, "A/V"))
    assert all(abs(claim.difference) < 3 for claim in ending(table, "seconds"))
