# promtool test rules deploy/prometheus/alerts.test.yml
# A sample a minute. An entry with no exp_alerts expects silence.
rule_files: [alerts.yml]

tests:
  - name: a problem fires through a slow takeover, and ends as soon as the next keeper lacks it
    interval: 1m
    input_series:
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="a", view_url="http://view/"}'
        values: 0+60x4 stale
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="b", view_url="http://view/"}'
        values: _x25 1500+60x10
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="p", severity="critical", service="cart"}'
        values: _ _ 1 1 1 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="critical", where="cart", series="lag{a=b c}", kind="high"}'
        values: _ _ 120 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="critical", where="cart and login", series="lag{a=b c}", kind="high"}'
        values: _ _ _ 180 240 stale
      - series: 'growcast_problem_since_seconds{job="growcast", instance="a", problem="p"}'
        values: _ _ 60.5x2 stale
      - series: 'growcast_problem_incidents{job="growcast", instance="a", problem="p"}'
        values: _ _ 4 12 12 stale
      - series: 'growcast_problem_value{job="growcast", instance="a", problem="p"}'
        values: _ _ 1.7 1.5 1.5 stale
      - series: 'growcast_problem_worst{job="growcast", instance="a", problem="p"}'
        values: _ _ 1.7x2 stale
      - series: 'growcast_problem_usual{job="growcast", instance="a", problem="p"}'
        values: _ _ 0.2x2 stale
      - series: 'growcast_problem_open{job="growcast", instance="b", problem="p", severity="critical", service="cart"}'
        values: _x25 1 1 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="b", problem="p", severity="critical", where="cart and login", series="lag{a=b c}", kind="high"}'
        values: _x25 1500 1560 stale
    alert_rule_test:
      - {alertname: GrowcastProblem, eval_time: 1m}
      - alertname: GrowcastProblem
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: critical, service: cart}
            exp_annotations:
              summary: "Trouble in cart and login since 1970-01-01 00:01:00 +0000 UTC: lag{a=b c} is high, now 1.5, at worst 1.7, usually 0.2. It is the first of 12 incidents."
              where: cart and login
              link: http://view/#problem=p
      - alertname: GrowcastProblem
        eval_time: 24m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: critical, service: cart}
            exp_annotations:
              summary: "Trouble in cart and login since 1970-01-01 00:01:00 +0000 UTC: lag{a=b c} is high, now 1.5, at worst 1.7, usually 0.2. It is the first of 12 incidents."
              where: cart and login
              link: http://view/#problem=p
      - alertname: GrowcastProblem
        eval_time: 26m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: critical, service: cart}
            exp_annotations:
              summary: "Trouble in cart and login since 1970-01-01 00:01:00 +0000 UTC: lag{a=b c} is high, now 1.5, at worst 1.7, usually 0.2. It is the first of 12 incidents."
              where: cart and login
              link: http://view/#problem=p
      - {alertname: GrowcastProblem, eval_time: 27m}

  - name: a takeover revives no problem, and ends one that the next keeper never shows
    interval: 1m
    input_series:
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="a"}'
        values: 0+60x4 stale
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="b"}'
        values: _x8 480+60x4
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="p", severity="critical"}'
        values: 1x4 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="critical", where="cpu", series="cpu", kind="low"}'
        values: 0+60x4 stale
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="q", severity="critical"}'
        values: 1x3 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="q", severity="critical", where="cpu", series="cpu", kind="low"}'
        values: 0+60x3 stale
    alert_rule_test:
      - alertname: GrowcastProblem
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: critical}
            exp_annotations:
              summary: "Trouble: cpu is low."
              where: cpu
              link: ""
      - {alertname: GrowcastProblem, eval_time: 8m}

  - name: a critical alert replaces the warning, and fires for a minute though one scrape saw it
    interval: 10s
    input_series:
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="a"}'
        values: 0+10x30
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="p", severity="warning"}'
        values: _x5 1 1 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="warning", where="cpu", series="cpu", kind="low"}'
        values: _x5 50 60 stale
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="p", severity="critical"}'
        values: _x9 1 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="critical", where="cpu", series="cpu", kind="low"}'
        values: _x9 90 stale
    alert_rule_test:
      - alertname: GrowcastProblem
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: warning}
            exp_annotations:
              summary: "Trouble: cpu is low."
              where: cpu
              link: ""
      - alertname: GrowcastProblem
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: growcast, problem: p, severity: critical}
            exp_annotations:
              summary: "Trouble: cpu is low."
              where: cpu
              link: ""
      - {alertname: GrowcastProblem, eval_time: 3m}

  - name: a problem that workers post is not doubled, even while they fail or are gone
    interval: 1m
    input_series:
      - series: 'growcast_problem_keeper_seconds{job="growcast", instance="a"}'
        values: 0+60x20 stale
      - series: 'growcast_problem_open{job="growcast", instance="a", problem="p", severity="critical"}'
        values: 1x20 stale
      - series: 'growcast_problem_seen_seconds{job="growcast", instance="a", problem="p", severity="critical", where="cpu", series="cpu", kind="low"}'
        values: 0+60x20 stale
      - series: 'growcast_alertmanager_failing{job="growcast", instance="a", alertmanager="http://one"}'
        values: 0 1x19 stale
      - series: 'growcast_alertmanager_failing{job="growcast", instance="a", alertmanager="http://two"}'
        values: 0x14 1x5 stale
    alert_rule_test:
      - {alertname: GrowcastProblem, eval_time: 0m}
      - {alertname: GrowcastProblem, eval_time: 19m}
      - {alertname: GrowcastProblem, eval_time: 40m}
      - {alertname: GrowcastProblem, eval_time: 50m}
      - {alertname: GrowcastAlertmanagerFailing, eval_time: 10m}
      - alertname: GrowcastAlertmanagerFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a, alertmanager: "http://one"}
            exp_annotations:
              summary: a cannot post to http://one.
      - alertname: GrowcastAlertmanagerFailing
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, instance: a}
            exp_annotations:
              summary: a can post to no Alertmanager, so problems page nobody.

  - name: an incident fires through a takeover, and ends as soon as it is resolved
    interval: 1m
    input_series:
      - series: 'growcast_incident_open{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _ _ 1 1 1 stale
      - series: 'growcast_incident_since_seconds{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _ _ 60.5x2 stale
      - series: 'growcast_incident_value{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _ _ 0x2 stale
      - series: 'growcast_incident_usual{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _ _ 41.2x2 stale
      - series: 'growcast_incident_open{job="growcast", instance="b", series="cpu", kind="low", host="h"}'
        values: _x8 1 1 stale
      - series: 'growcast_incident_since_seconds{job="growcast", instance="b", series="cpu", kind="low", host="h"}'
        values: _x8 60.5x6 stale
      - series: 'growcast_incident_resolved_since_seconds{job="growcast", instance="b", series="cpu", kind="low", host="h"}'
        values: _x10 60.5x4 stale
    alert_rule_test:
      - {alertname: GrowcastIncident, eval_time: 1m}
      - alertname: GrowcastIncident
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, series: cpu, kind: low, host: h}
            exp_annotations:
              summary: cpu has been low since 1970-01-01 00:01:00 +0000 UTC. Its value was 0. About 41.2 is usual.
      - alertname: GrowcastIncident
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, series: cpu, kind: low, host: h}
            exp_annotations:
              summary: cpu has been low since 1970-01-01 00:01:00 +0000 UTC. Its value was 0. About 41.2 is usual.
      - alertname: GrowcastIncident
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, series: cpu, kind: low, host: h}
            exp_annotations:
              summary: cpu has been low since 1970-01-01 00:01:00 +0000 UTC. Its value was 0. About 41.2 is usual.
      - {alertname: GrowcastIncident, eval_time: 10m}
      - {alertname: GrowcastIncident, eval_time: 16m}
      - {alertname: GrowcastIncident, eval_time: 19m}
      - {alertname: GrowcastIncident, eval_time: 21m}

  - name: incidents that no scrape saw open fire for a minute each
    interval: 30s
    input_series:
      - series: 'growcast_incident_since_seconds{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _x4 60x5 240x5
      - series: 'growcast_incident_resolved_since_seconds{job="growcast", instance="a", series="cpu", kind="low", host="h"}'
        values: _x4 60x5 240x5
    alert_rule_test:
      - alertname: GrowcastIncident
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, series: cpu, kind: low, host: h}
            exp_annotations:
              summary: cpu has been low since 1970-01-01 00:01:00 +0000 UTC.
      - {alertname: GrowcastIncident, eval_time: 4m}
      - alertname: GrowcastIncident
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, series: cpu, kind: low, host: h}
            exp_annotations:
              summary: cpu has been low since 1970-01-01 00:04:00 +0000 UTC.
      - {alertname: GrowcastIncident, eval_time: 7m}

  - name: a storm overflows the metrics
    interval: 1m
    input_series:
      - series: 'growcast_incidents_omitted{job="growcast", instance="a"}'
        values: 0 0 9000 0x10
    alert_rule_test:
      - {alertname: GrowcastIncidentOverflow, eval_time: 1m}
      - alertname: GrowcastIncidentOverflow
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast}
            exp_annotations:
              summary: A worker has 9000 more incidents than it can alert on one by one.

  - name: incidents page only where no problems are made
    interval: 1m
    input_series:
      - series: 'growcast_incident_open{job="growcast", instance="a", series="x", kind="low", service="cart"}'
        values: 1x40
      - series: 'growcast_problem_keeper{job="growcast", instance="a"}'
        values: _x3 1 1 0 0 0 1x32
      - series: 'growcast_feature_disabled{job="growcast", instance="b", feature="problem_topic"}'
        values: 0x10 1x4 0x24
      - series: 'growcast_problem_failures_total{job="growcast", instance="a"}'
        values: 0x16 1x8 2+2x14
    alert_rule_test:
      - alertname: GrowcastIncidentWithoutProblem
        eval_time: 2m
        exp_alerts: &without_problem
          - exp_labels: {severity: critical, job: growcast, kind: low, service: cart}
            exp_annotations:
              summary: 1 series of cart is low, and the workers are making no problems.
      - {alertname: GrowcastIncidentWithoutProblem, eval_time: 7m}
      - {alertname: GrowcastIncidentWithoutProblem, eval_time: 13m, exp_alerts: *without_problem}
      - {alertname: GrowcastIncidentWithoutProblem, eval_time: 20m}
      - {alertname: GrowcastIncidentWithoutProblem, eval_time: 32m, exp_alerts: *without_problem}

  - name: a feature lacks its topic
    interval: 1m
    input_series:
      - series: 'growcast_feature_disabled{job="growcast", instance="a", feature="incident_topic"}'
        values: 0 1x10
    alert_rule_test:
      - {alertname: GrowcastFeatureDisabled, eval_time: 5m}
      - alertname: GrowcastFeatureDisabled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: info, job: growcast, feature: incident_topic}
            exp_annotations:
              summary: incident_topic is off, for want of a topic or an ACL.

  - name: anomalies in history are no burst
    interval: 1m
    input_series:
      - series: 'growcast_anomalies_total{job="growcast", instance="a"}'
        values: 0+1000x10
      - series: 'growcast_recent_anomalies_total{job="growcast", instance="a"}'
        values: 0x10
      - series: 'growcast_series{job="growcast", instance="a"}'
        values: 1000x10
    alert_rule_test:
      - {alertname: GrowcastAnomalyBurst, eval_time: 8m}

  - name: a burst is measured against the number of series
    interval: 1m
    input_series:
      - series: 'growcast_anomalies_total{job="growcast", instance="a"}'
        values: 0+10x10 200+100x5
      - series: 'growcast_series{job="growcast", instance="a"}'
        values: 1000x20
    alert_rule_test:
      - {alertname: GrowcastAnomalyBurst, eval_time: 10m}
      - alertname: GrowcastAnomalyBurst
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast}
            exp_annotations:
              summary: Many series have anomalies at once.

  - name: one worker goes down, and later the other
    interval: 1m
    input_series:
      - series: 'up{job="growcast", instance="a"}'
        values: 1 0x20
      - series: 'up{job="growcast", instance="b"}'
        values: 1x9 0x10
    alert_rule_test:
      - {alertname: GrowcastWorkerDown, eval_time: 5m}
      - alertname: GrowcastWorkerDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a}
            exp_annotations:
              summary: a does not answer.
      - {alertname: GrowcastNoWorkers, eval_time: 11m}
      - alertname: GrowcastNoWorkers
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker answers, so no anomaly will be flagged.

  - name: a short break from Kafka passes, a long one does not
    interval: 1m
    input_series:
      - series: 'growcast_kafka_connected{job="growcast", instance="a"}'
        values: 1 0 0 1 0x5
    alert_rule_test:
      - {alertname: GrowcastKafkaUnreachable, eval_time: 2m}
      - alertname: GrowcastKafkaUnreachable
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, instance: a}
            exp_annotations:
              summary: a is cut off from Kafka.

  - name: a worker with input stalls; one without is idle
    interval: 1m
    input_series:
      - series: 'growcast_lag_records{job="growcast", instance="a"}'
        values: 50x30
      - series: 'growcast_commit_duration_seconds_count{job="growcast", instance="a"}'
        values: 0+600x10 6000x20
      - series: 'growcast_lag_records{job="growcast", instance="b"}'
        values: 0x30
      - series: 'growcast_commit_duration_seconds_count{job="growcast", instance="b"}'
        values: 5x30
    alert_rule_test:
      - {alertname: GrowcastStalled, eval_time: 15m}
      - alertname: GrowcastStalled
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast, instance: a}
            exp_annotations:
              summary: a has input waiting but commits nothing.

  - name: lag matters once it delays forecasts
    interval: 1m
    input_series:
      - series: 'growcast_lag_records{job="growcast", instance="a"}'
        values: 5000x40
      - series: 'growcast_end_to_end_latency_seconds_count{job="growcast", instance="a"}'
        values: 0+10x40
      - series: 'growcast_end_to_end_latency_seconds_sum{job="growcast", instance="a"}'
        values: 0+1x19 600+600x20
    alert_rule_test:
      - {alertname: GrowcastFallingBehind, eval_time: 19m}
      - alertname: GrowcastFallingBehind
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a}
            exp_annotations:
              summary: a is more than 30 seconds behind its input.

  - name: one failed commit or lost session passes, many do not
    interval: 1m
    input_series:
      - series: 'growcast_commit_failures_total{job="growcast", instance="a"}'
        values: 0 1x18 2+1x10
      - series: 'growcast_rebalances_total{job="growcast", instance="a", kind="lost"}'
        values: 0 1x18 2+1x10
      - series: 'growcast_rebalances_total{job="growcast", instance="a", kind="assigned"}'
        values: 0+1x30
    alert_rule_test:
      - {alertname: GrowcastCommitsFailing, eval_time: 10m}
      - {alertname: GrowcastLosingPartitions, eval_time: 10m}
      - alertname: GrowcastCommitsFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a}
            exp_annotations:
              summary: Commits keep failing on a.
      - alertname: GrowcastLosingPartitions
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a, kind: lost}
            exp_annotations:
              summary: a keeps dropping out of the group.

  - name: state falls behind
    interval: 1m
    input_series:
      - series: 'growcast_partitions{job="growcast", instance="a", state="restoring"}'
        values: 2x30
      - series: 'growcast_partitions{job="growcast", instance="a", state="running"}'
        values: 2x30
      - series: 'growcast_snapshot_age_seconds{job="growcast", instance="a"}'
        values: 0+60x30
    alert_rule_test:
      - {alertname: GrowcastRestoreSlow, eval_time: 9m}
      - alertname: GrowcastRestoreSlow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a, state: restoring}
            exp_annotations:
              summary: a has been restoring for 10 minutes.
      - {alertname: GrowcastSnapshotsStale, eval_time: 20m}
      - alertname: GrowcastSnapshotsStale
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a}
            exp_annotations:
              summary: a is behind with its snapshots.

  - name: an event is seen before the first scrape and after it
    interval: 1m
    input_series:
      - series: 'growcast_state_events_total{job="growcast", instance="a", event="input_gone"}'
        values: 1x29 2x5
      - series: 'growcast_state_events_total{job="growcast", instance="a", event="state_lost"}'
        values: 0x35
      - series: 'process_start_time_seconds{job="growcast", instance="a"}'
        values: 0x35
    alert_rule_test:
      - alertname: GrowcastStateDisturbed
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a, event: input_gone}
            exp_annotations:
              summary: a met input_gone.
      - {alertname: GrowcastStateDisturbed, eval_time: 20m}
      - alertname: GrowcastStateDisturbed
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a, event: input_gone}
            exp_annotations:
              summary: a met input_gone.

  - name: the series fill up and one passes its bound
    interval: 1m
    input_series:
      - series: 'growcast_series{job="growcast", instance="a"}'
        values: 80+1x20
      - series: 'growcast_max_series{job="growcast", instance="a"}'
        values: 100x20
      - series: 'growcast_fleet_bound_violations{job="growcast", instance="a"}'
        values: 0x4 1x15
    alert_rule_test:
      - {alertname: GrowcastSeriesLimit, eval_time: 15m}
      - alertname: GrowcastSeriesLimit
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, instance: a}
            exp_annotations:
              summary: a is near max_series, past which it refuses new series.
      - {alertname: GrowcastBoundViolated, eval_time: 14m}
      - alertname: GrowcastBoundViolated
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: info, job: growcast, instance: a}
            exp_annotations:
              summary: A series on a has more regret than its bound.

  - name: input stops for the whole group
    interval: 1m
    input_series:
      - series: 'growcast_observations_total{job="growcast", instance="a"}'
        values: 0x50
      - series: 'growcast_observations_total{job="growcast", instance="b"}'
        values: 0+5x25 125x25
    alert_rule_test:
      - {alertname: GrowcastNoInput, eval_time: 25m}
      - alertname: GrowcastNoInput
        eval_time: 46m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast}
            exp_annotations:
              summary: No observation has been accepted for 20 minutes.

  - name: only a reason above its share fires
    interval: 1m
    input_series:
      - series: 'growcast_observations_total{job="growcast", instance="a"}'
        values: 0+1000x20
      - series: 'growcast_rejected_total{job="growcast", instance="a", reason="late"}'
        values: 0+50x20
      - series: 'growcast_rejected_total{job="growcast", instance="a", reason="unreadable"}'
        values: 0+5x20
    alert_rule_test:
      - {alertname: GrowcastRejecting, eval_time: 9m}
      - alertname: GrowcastRejecting
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, reason: late}
            exp_annotations:
              summary: Over 1% of the input is refused as late.

  - name: unkeyed records fire until the producer is mended
    interval: 1m
    input_series:
      - series: 'growcast_unkeyed_records_total{job="growcast", instance="a", topic="metrics"}'
        values: 1+9x10 91x20
    alert_rule_test:
      - alertname: GrowcastUnkeyedInput
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, topic: metrics}
            exp_annotations:
              summary: Records on metrics have no key, which splits their series.
      - {alertname: GrowcastUnkeyedInput, eval_time: 22m}

  - name: a limit fires from a day before, across a move, until it is out of sight
    interval: 1m
    input_series:
      - series: 'growcast_series_reaches_limit_timestamp_seconds{job="growcast", instance="a", series="disk"}'
        values: 90000x75 stale
      - series: 'growcast_series_reaches_limit_timestamp_seconds{job="growcast", instance="b", series="disk"}'
        values: _x78 90000x50 stale
      - series: 'growcast_series_reaches_limit_timestamp_seconds{job="growcast", instance="a", series="full"}'
        values: 0+60x40 stale
    alert_rule_test:
      - alertname: GrowcastLimitAhead
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, series: full}
            exp_annotations:
              summary: full has reached its limit.
      - {alertname: GrowcastLimitAhead, eval_time: 85m}
      - alertname: GrowcastLimitAhead
        eval_time: 100m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast, series: disk}
            exp_annotations:
              summary: disk will reach its limit in 23h 20m 0s.
      - {alertname: GrowcastLimitAhead, eval_time: 140m}

  - name: a query that fails or stands still fires, and one that catches up or is seldom due does not
    interval: 1m
    input_series:
      - series: 'growcast_query_failing{query="broken"}'
        values: 0 1x30
      - series: 'growcast_query_due_timestamp_seconds{query="broken"}'
        values: 0x30
      - series: 'growcast_query_due_timestamp_seconds{query="stuck"}'
        values: 0x30
      - series: 'growcast_query_due_timestamp_seconds{query="history"}'
        values: 0 -86400+600x30
      - series: 'growcast_query_due_timestamp_seconds{query="hourly"}'
        values: 3600x30
    alert_rule_test:
      - {alertname: GrowcastQueryFailing, eval_time: 5m}
      - alertname: GrowcastQueryFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, query: broken}
            exp_annotations:
              summary: The query broken fails, so its series get no forecasts.
      - {alertname: GrowcastQueryStalled, eval_time: 15m}
      - alertname: GrowcastQueryStalled
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, query: stuck}
            exp_annotations:
              summary: The query stuck is 20m 0s behind, and is not catching up.

  - name: a publisher or an exporter that is away, and settings that are refused
    interval: 1m
    input_series:
      - series: 'up{job="growcast-publish", instance="p"}'
        values: 1 0x10
      - series: 'up{job="growcast-export", instance="e"}'
        values: 1 0x10
      - series: 'growcast_settings_reload_failed{instance="a"}'
        values: 0 1x6 0
    alert_rule_test:
      - {alertname: GrowcastPublisherDown, eval_time: 5m}
      - {alertname: GrowcastExporterDown, eval_time: 5m}
      - alertname: GrowcastPublisherDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: growcast-publish, instance: p}
            exp_annotations:
              summary: p does not answer, so its queries may get no forecasts.
      - alertname: GrowcastExporterDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: growcast-export, instance: e}
            exp_annotations:
              summary: e does not answer, so dashboards may lack their bands.
      - alertname: GrowcastSettingsRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a has refused its changed settings, and runs on the old ones.
      - {alertname: GrowcastSettingsRefused, eval_time: 8m}

  - name: an exporter that fails, has no Kafka or falls behind fires, and one that catches up does not
    interval: 1m
    input_series:
      - {series: 'growcast_export_failing{instance="failing"}', values: 0 1x20}
      - {series: 'growcast_export_lag_records{instance="failing"}', values: 0+600x20}
      - {series: 'growcast_export_records_total{instance="failing"}', values: 0x20}
      - {series: 'growcast_export_kafka_connected{instance="cut"}', values: 1 0x20}
      - {series: 'growcast_export_lag_records{instance="slow"}', values: 9000+600x20}
      - {series: 'growcast_export_records_total{instance="slow"}', values: 0+600x20}
      - {series: 'growcast_export_lag_records{instance="backlog"}', values: 90000-600x20}
      - {series: 'growcast_export_records_total{instance="backlog"}', values: 0+1200x20}
      - {series: 'growcast_export_lag_records{instance="busy"}', values: 2000x20}
      - {series: 'growcast_export_records_total{instance="busy"}', values: 0+60000x20}
      - {series: 'growcast_export_lag_records{instance="idle"}', values: 0x20}
      - {series: 'growcast_export_records_total{instance="idle"}', values: 0x20}
    alert_rule_test:
      - {alertname: GrowcastExportStalled, eval_time: 10m}
      - alertname: GrowcastExportStalled
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: failing}
            exp_annotations: {summary: "failing cannot write or cannot keep up, so bands are late."}
          - exp_labels: {severity: warning, instance: cut}
            exp_annotations: {summary: "cut cannot write or cannot keep up, so bands are late."}
          - exp_labels: {severity: warning, instance: slow}
            exp_annotations: {summary: "slow cannot write or cannot keep up, so bands are late."}

  - name: samples that are dropped for long fire, and those of a history do not
    interval: 1m
    input_series:
      - series: 'growcast_export_dropped_samples_total{instance="e", reason="refused"}'
        values: 0+5x40
      - series: 'growcast_export_dropped_samples_total{instance="e", reason="too_old"}'
        values: 0+100000x20 2000000x20
    alert_rule_test:
      - {alertname: GrowcastExportDropping, eval_time: 30m}
      - alertname: GrowcastExportDropping
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: warning, instance: e, reason: refused}
            exp_annotations: {summary: e keeps dropping samples as refused.}
