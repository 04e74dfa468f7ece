# docs/runbook.md has a section for each alert. One Prometheus job is one consumer group.
groups:
  - name: growcast-problems
    rules:
      # A problem fires if the latest scrape of a keeper had it, which holds through 30 minutes
      # without a keeper. One that is over at once fires for a minute. Workers that have an
      # alertmanager_url post this alert themselves, so the last line leaves their job out.
      - alert: GrowcastProblem
        expr: |
          max without (instance, pod) (max_over_time(growcast_problem_open[30m]))
          and on (job, problem, severity) (
            max by (job, problem, severity) (max_over_time(growcast_problem_seen_seconds[30m]))
            >= on (job) group_left ()
            max by (job) (max_over_time(growcast_problem_keeper_seconds[30m]))
            or on (job, problem) (
              max_over_time(growcast_problem_open[1m])
              unless on (job, problem, severity) max_over_time(growcast_problem_open[30m] offset 1m)
            )
          )
          unless on (job) last_over_time(growcast_alertmanager_failing[30m])
        annotations:
          summary: >-
            {{- $own := printf "{job=%q,problem=%q}" $labels.job $labels.problem }}
            {{- $last := "(max(growcast_problem_%[1]s%[2]s) or max(last_over_time(growcast_problem_%[1]s%[2]s[30m])))" }}
            {{- range printf "topk(1, max_over_time(growcast_problem_seen_seconds%s[30m]))" $own | query }}
            {{- "Trouble" }}{{ if ne .Labels.where .Labels.series }} in {{ .Labels.where }}{{ end }}
            {{- range printf $last "since_seconds" $own | printf "floor(%s)" | query }}
            since {{ humanizeTimestamp .Value }}{{ end }}: {{ .Labels.series }} is {{ .Labels.kind }}{{ end }}
            {{- range printf $last "value" $own | query }}, now {{ printf "%.4g" .Value }}{{ end }}
            {{- range printf $last "worst" $own | query }}, at worst {{ printf "%.4g" .Value }}{{ end }}
            {{- range printf $last "usual" $own | query }}, usually {{ printf "%.4g" .Value }}{{ end }}.
            {{- range printf $last "incidents" $own | printf "%s > 1" | query }}
            It is the first of {{ printf "%.0f" .Value }} incidents.{{ end }}
          where: >-
            {{- $own := printf "{job=%q,problem=%q}" $labels.job $labels.problem }}
            {{- range printf "topk(1, max_over_time(growcast_problem_seen_seconds%s[30m]))" $own | query }}
            {{- .Labels.where }}{{ end }}
          link: >-
            {{- range printf "topk(1, max_over_time(growcast_problem_keeper_seconds{job=%q,view_url!=''}[30m]))" $labels.job | query }}
            {{- .Labels.view_url }}#problem={{ urlquery $labels.problem }}{{ end }}

  - name: growcast-incidents
    rules:
      # An incident's metrics vanish while its partition moves to another worker. So it fires from
      # the last 5 minutes' samples, without the worker's name, until a worker says that it is
      # resolved and it has fired for a minute. The second line serves one that no scrape of this
      # Prometheus saw open.
      - alert: GrowcastIncident
        expr: |
          max without (instance, pod) (
            max_over_time(growcast_incident_open[5m])
            or max_over_time(growcast_incident_since_seconds[5m])
          )
          unless on (job, series, kind) (
            max by (job, series, kind) (max_over_time(growcast_incident_resolved_since_seconds[5m]))
            >= max by (job, series, kind) (max_over_time(growcast_incident_since_seconds[5m]))
            <= max by (job, series, kind) (
              max_over_time(growcast_incident_since_seconds[5m] offset 1m)
            )
            unless on (job, series, kind) growcast_incident_open
          )
        labels: {severity: critical}
        annotations:
          summary: >-
            {{- $own := printf "{job=%q,series=%q,kind=%q}" $labels.job $labels.series $labels.kind }}
            {{- $last := "max(growcast_incident_%[1]s%[2]s) or max(last_over_time(growcast_incident_%[1]s%[2]s[5m]))" }}
            {{- $labels.series }} has been {{ $labels.kind }}
            {{- range printf $last "since_seconds" $own | printf "floor(%s)" | query }}
            since {{ humanizeTimestamp .Value }}{{ end }}.
            {{- range printf $last "value" $own | query }} Its value was {{ printf "%.6g" .Value }}.{{ end }}
            {{- range printf $last "usual" $own | query }} About {{ printf "%.6g" .Value }} is usual.{{ end }}

      # The shipped route leaves incidents to their problems. This stands in where there are none:
      # no worker is the keeper, the keeper keeps failing, or a worker lacks the topics.
      - alert: GrowcastIncidentWithoutProblem
        expr: |
          count by (job, kind, team, exported_job, service, service_name) (
            ALERTS{alertname="GrowcastIncident"}
          )
          unless on (job) (
            max_over_time(growcast_problem_keeper[5m]) == 1
            unless on (job) increase(growcast_problem_failures_total[5m]) > 3
            unless on (job) growcast_feature_disabled{feature="problem_topic"} == 1
          )
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $value }} series
            {{- with or $labels.service $labels.service_name $labels.exported_job }} of {{ . }}{{ end }}
            {{ if eq $value 1.0 }}is{{ else }}are{{ end }} {{ $labels.kind }}, and the workers are making no problems.

      # The last 5 minutes' samples bridge the move of a partition to another worker.
      - alert: GrowcastLimitAhead
        expr: |
          min without (instance, pod) (
            last_over_time(growcast_series_reaches_limit_timestamp_seconds[5m])
          ) - time() < 86400
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.series }} {{ if gt $value 0.0 -}}
            will reach its limit in {{ humanizeDuration $value }}
            {{- else }}has reached its limit{{ end }}.

      - alert: GrowcastIncidentOverflow
        expr: max by (job) (max_over_time(growcast_incidents_omitted[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "A worker has {{ $value }} more incidents than it can alert on one by one."

      # The second line serves a worker from before there was a count that leaves out history.
      - alert: GrowcastAnomalyBurst
        expr: |
          sum by (job) (
            increase(growcast_recent_anomalies_total[5m])
            or increase(growcast_anomalies_total[5m])
          )
          > clamp_min(0.1 * sum by (job) (growcast_series), 20)
        labels: {severity: warning}
        annotations:
          summary: Many series have anomalies at once.

  - name: growcast-workers
    rules:
      - alert: GrowcastNoWorkers
        expr: absent(up{job="growcast"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker answers, so no anomaly will be flagged.

      - alert: GrowcastWorkerDown
        expr: up{job="growcast"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: GrowcastKafkaUnreachable
        expr: growcast_kafka_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is cut off from Kafka."

      - alert: GrowcastStalled
        expr: growcast_lag_records > 0 and rate(growcast_commit_duration_seconds_count[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has input waiting but commits nothing."

      - alert: GrowcastFallingBehind
        expr: |
          growcast_lag_records > 1000
          and rate(growcast_end_to_end_latency_seconds_sum[5m])
            / rate(growcast_end_to_end_latency_seconds_count[5m]) > 30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is more than 30 seconds behind its input."

      - alert: GrowcastCommitsFailing
        expr: increase(growcast_commit_failures_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "Commits keep failing on {{ $labels.instance }}."

      - alert: GrowcastLosingPartitions
        expr: increase(growcast_rebalances_total{kind="lost"}[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping out of the group."

      # Critical if it is the only one, or the others fail too.
      - alert: GrowcastAlertmanagerFailing
        expr: min without (alertmanager) (growcast_alertmanager_failing) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} can post to no Alertmanager, so problems page nobody."

      - alert: GrowcastAlertmanagerFailing
        expr: |
          growcast_alertmanager_failing == 1
          and on (job, instance) growcast_alertmanager_failing == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot post to {{ $labels.alertmanager }}."

      - alert: GrowcastFeatureDisabled
        expr: max by (job, feature) (growcast_feature_disabled) == 1
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.feature }} is off, for want of a topic or an ACL."

  - name: growcast-state
    rules:
      - alert: GrowcastRestoreSlow
        expr: growcast_partitions{state="restoring"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been restoring for 10 minutes."

      # The default snapshot_interval.
      - alert: GrowcastSnapshotsStale
        expr: growcast_snapshot_age_seconds > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is behind with its snapshots."

      # Most of these are found on start, before the first scrape, where increase() misses them.
      - alert: GrowcastStateDisturbed
        expr: |
          increase(growcast_state_events_total[15m]) > 0
          or growcast_state_events_total > 0
            and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} met {{ $labels.event }}."

      - alert: GrowcastSeriesLimit
        expr: growcast_series > 0.9 * growcast_max_series
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near max_series, past which it refuses new series."

      - alert: GrowcastBoundViolated
        expr: growcast_fleet_bound_violations > 0
        for: 10m
        labels: {severity: info}
        annotations:
          summary: "A series on {{ $labels.instance }} has more regret than its bound."

  - name: growcast-input
    rules:
      - alert: GrowcastNoInput
        expr: sum by (job) (rate(growcast_observations_total[10m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No observation has been accepted for 20 minutes.

      - alert: GrowcastRejecting
        expr: |
          sum by (job, reason) (rate(growcast_rejected_total[5m]))
          > on (job) group_left () 0.01 * sum by (job) (rate(growcast_observations_total[5m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the input is refused as {{ $labels.reason }}."

      - alert: GrowcastUnkeyedInput
        expr: sum by (job, topic) (rate(growcast_unkeyed_records_total[10m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Records on {{ $labels.topic }} have no key, which splits their series."

  - name: growcast-prometheus
    rules:
      - alert: GrowcastQueryFailing
        expr: growcast_query_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The query {{ $labels.query }} fails, so its series get no forecasts."

      # One that is sending its history is behind too, but gains on the clock.
      - alert: GrowcastQueryStalled
        expr: |
          time() - growcast_query_due_timestamp_seconds > 300
          and growcast_query_due_timestamp_seconds
            - growcast_query_due_timestamp_seconds offset 5m <= 300
          unless growcast_query_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            The query {{ $labels.query }} is {{ humanizeDuration $value }} behind, and is not catching up.

      - alert: GrowcastPublisherDown
        expr: up{job="growcast-publish"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so its queries may get no forecasts."

      - alert: GrowcastExporterDown
        expr: up{job="growcast-export"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so dashboards may lack their bands."

      # One that works off a backlog has much waiting too, but less than it had.
      - alert: GrowcastExportStalled
        expr: |
          growcast_export_failing == 1
          or growcast_export_kafka_connected == 0
          or growcast_export_lag_records > 300 * rate(growcast_export_records_total[5m])
            and growcast_export_lag_records >= growcast_export_lag_records offset 5m
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write or cannot keep up, so bands are late."

      # Published history and a crash both drop some, but not for this long.
      - alert: GrowcastExportDropping
        expr: rate(growcast_export_dropped_samples_total[5m]) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping samples as {{ $labels.reason }}."

      - alert: GrowcastSettingsRefused
        expr: growcast_settings_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused its changed settings, and runs on the old ones."
