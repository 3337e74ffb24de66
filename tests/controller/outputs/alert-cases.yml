# For `promtool test rules`. All is well for ten minutes, then everything goes wrong.
rule_files: [../../../config/prometheus-alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 5m
    input_series:
      - { series: 'up{job="pvpeak"}', values: "1x2 0x300" }
      - { series: 'pvpeak_state{array="a", state="fault"}', values: "0x2 1x300" }
      - { series: 'pvpeak_finding{array="a", kind="short_circuit"}', values: "0x2 1x300" }
      - { series: 'pvpeak_finding{array="a", kind="hotspot_risk"}', values: "0x2 1x300" }
      - { series: 'pvpeak_history_ok{array="a"}', values: "1x2 0x300" }
      - { series: 'pvpeak_energy_joules_total{array="a"}', values: "0 10 9000x300" }
      - { series: 'pvpeak_online{array="a"}', values: "1x2 0x300" }
      - { series: 'pvpeak_reading_age_seconds{array="a"}', values: "0x2 300+300x300" }
      - { series: 'pvpeak_online{array="b"}', values: "1x303" }
      - { series: 'pvpeak_reading_age_seconds{array="b"}', values: "0x2 300+300x300" }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 10m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="PvpeakDown"}', value: 1 }
          - { labels: '{alertname="PvpeakFault"}', value: 1 }
          - { labels: '{alertname="PvpeakShortCircuit"}', value: 1 }
          - { labels: '{alertname="PvpeakHotspotRisk"}', value: 1 }
          - { labels: '{alertname="PvpeakInstrumentAway"}', value: 1 }
          - { labels: '{alertname="PvpeakReadingsStalled"}', value: 1 }
          - { labels: '{alertname="PvpeakHistoryNotStored"}', value: 1 }
      - expr: count(ALERTS{alertname="PvpeakNoEnergy"})
        eval_time: 25h
        exp_samples: [{ labels: "{}", value: 1 }]
