# SPDX-License-Identifier: GPL-2.0-or-later
# Alert rules for Prometheus, on what cia309-web serves at /metrics. Name this file under rule_files.
groups:
  - name: cia309
    rules:
      - alert: Cia309NodeLost
        expr: cia309_node_lost == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: node {{ $labels.network }}.{{ $labels.node }} has fallen silent"
          description: Check the device's power and its cable. Its inputs are stale.

      # A bus-off can be over before the next scrape, so the counter is watched too.
      - alert: Cia309BusOff
        expr: increase(cia309_bus_offs_total[5m]) > 0 or ignoring (link) sum without (link) (cia309_link{link="bus-off"})
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: network {{ $labels.network }} has gone bus-off"
          description: Look for a short circuit, a missing terminator, or a device with another bit rate.

      - alert: Cia309SyncMissed
        expr: increase(cia309_sync_missed_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: network {{ $labels.network }} has missed SYNC cycles"
          description: The bus or the PC is overloaded. The console's timing view shows how late the SYNC is.

      - alert: Cia309PlcOffline
        expr: cia309_plc_offline == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: the PLC of network {{ $labels.network }} has stopped writing"
          description: The outputs have taken their safe action. Check the PLC and its Ethernet cable.

      # Without the daemon none of the others can fire.
      - alert: Cia309DaemonDown
        expr: cia309_daemon_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: the daemon does not answer"
          description: Run systemctl status cia309d on that PC.
