# docs/incidents.md says how to connect your pager, and how to route by a source's labels.
templates: [growcast.tmpl]

route:
  receiver: team
  group_by: [alertname, job]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    # One notification for each service and kind of trouble, however many of its series have it.
    # Prometheus has renamed the source's `job` to `exported_job`.
    - matchers: ['alertname="GrowcastIncident"']
      group_by: [alertname, job, kind, exported_job, service, service_name]

inhibit_rules:
  # A source that has stopped has had its alert.
  - source_matchers: ['alertname="GrowcastIncident"', 'series=~"[^/]+/[*].*"']
    target_matchers: ['alertname="GrowcastNoInput"']
    equal: [job]

receivers:
  # As it stands, alerts show in Alertmanager's own page and are sent nowhere.
  - name: team
    # webhook_configs:
    #   - url: https://pager.example/hook
    # slack_configs:
    #   - api_url_file: /run/secrets/slack-url
    #     send_resolved: true
    #     title: '{{ template "growcast.title" . }}'
    #     text: '{{ template "growcast.text" . }}'
