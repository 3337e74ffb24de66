from pvpeak.bench import link_cost


def test_the_trial_replays_each_drivers_own_messages(monkeypatch):
    monkeypatch.setattr(link_cost, "CYCLES_A_ROUND", 3)
    monkeypatch.setattr(link_cost, "CASES", [("siglent-sdl1000x", "tcp"), ("boost", "tcp")])
    (table,) = link_cost.run(True, None, map)
    assert {name: row["messages"] for name, row in table.rows.items()} == {"siglent-sdl1000x": 6, "boost": 3}
    assert all(row["driver_ms"] > 0 < row["bare_ms"] for row in table.rows.values())
