# Example alerts for a fleet of pvpeak gateways. Name this file under rule_files in prometheus.yml,
# and call the scrape job "pvpeak". docs/monitoring.md lists the metrics.
groups:
  - name: pvpeak
    rules:
      - alert: PvpeakDown
        expr: up{job="pvpeak"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "pvpeak at {{ $labels.instance }} does not answer, and its array may still be under load."

      - alert: PvpeakFault
        expr: pvpeak_state{state="fault"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.array }} is stopped by a fault until someone runs pvpeak reset."

      - alert: PvpeakShortCircuit
        expr: max_over_time(pvpeak_finding{kind="short_circuit"}[1h]) == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.array }} has shown signs of a short circuit in the last hour."

      - alert: PvpeakHotspotRisk
        expr: max_over_time(pvpeak_finding{kind="hotspot_risk"}[1h]) == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.array }} may have a hot cell. Look for dirt, damage or a small shadow."

      - alert: PvpeakInstrumentAway
        expr: pvpeak_online == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The instrument of {{ $labels.array }} does not answer."

      - alert: PvpeakReadingsStalled
        expr: pvpeak_reading_age_seconds > 120 and pvpeak_online == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.array }} is connected but takes no readings."

      - alert: PvpeakHistoryNotStored
        expr: pvpeak_history_ok == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.array }} is not storing its history. The disk may be full."

      - alert: PvpeakNoEnergy
        # Less than 1 Wh in 24 hours, for an array that has been watched for that long.
        expr: increase(pvpeak_energy_joules_total[24h]) < 3600 and pvpeak_energy_joules_total offset 24h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.array }} has given no energy for a day. Look for snow or an open isolator."
