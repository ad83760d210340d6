# SPDX-License-Identifier: GPL-2.0-or-later
# For promtool: each alert fires for its cause, and neither before nor long after.
rule_files: [../../tools/examples/alerts.yml]
tests:
  - name: a lost node
    interval: 1m
    input_series:
      - {series: 'cia309_node_lost{network="1",node="5"}', values: 0 1 0}
      - {series: 'cia309_node_lost{network="1",node="6"}', values: 0 0 0}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 0m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: [{labels: '{alertname="Cia309NodeLost",network="1",node="5"}', value: 1}]
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: []
  - name: a short bus-off
    interval: 1m
    input_series:
      - {series: 'cia309_bus_offs_total{network="1"}', values: 3 3 4x20}
      - {series: 'cia309_link{network="1",link="active"}', values: 1x22}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{alertname="Cia309BusOff",network="1"}', value: 1}]
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: []
  - name: a lasting bus-off
    interval: 1m
    input_series:
      - {series: 'cia309_bus_offs_total{network="1"}', values: 0 1x20}
      - {series: 'cia309_link{network="1",link="bus-off"}', values: _ 1x20}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 0m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{alertname="Cia309BusOff",network="1"}', value: 1}]
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{labels: '{alertname="Cia309BusOff",network="1"}', value: 1}]
  - name: missed SYNC, but not a restart
    interval: 1m
    input_series:
      - {series: 'cia309_sync_missed_total{network="2"}', values: 9 9 0 0 2x20}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{alertname="Cia309SyncMissed",network="2"}', value: 1}]
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 12m
        exp_samples: []
  - name: an offline PLC
    interval: 1m
    input_series:
      - {series: 'cia309_plc_offline{network="1"}', values: 0 1 0}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 0m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: [{labels: '{alertname="Cia309PlcOffline",network="1"}', value: 1}]
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: []
  - name: no daemon, but not a restart
    interval: 1m
    input_series:
      - {series: 'cia309_daemon_up', values: 1 0 1 0 0}
    promql_expr_test:
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: []
      - expr: count without (alertstate, instance, severity) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{alertname="Cia309DaemonDown"}', value: 1}]
