# docs/incidents.md says how to connect your pager, and how to route by a source's labels.
templates: [growcast.tmpl]

route:
  receiver: team
  group_by: [alertname, job]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    # One notification for each critical problem, and one when it is over.
    - matchers: ['alertname="GrowcastProblem"', 'severity="critical"']
      group_by: [alertname, problem]
    - matchers: ['alertname="GrowcastProblem"']
      group_by: [alertname, problem]
      receiver: nobody
    # Problems stand for these. Prometheus has renamed the source's `job` to `exported_job`.
    - matchers: ['alertname=~"GrowcastIncident|GrowcastIncidentOverflow|GrowcastAnomalyBurst"']
      group_by: [alertname, job, kind, exported_job, service, service_name]
      receiver: nobody

receivers:
  # As it stands, alerts show in Alertmanager's own page and are sent nowhere.
  - name: team
    # webhook_configs:
    #   - url: https://pager.example/hook
    # slack_configs:
    #   - api_url_file: /run/secrets/slack-url
    #     send_resolved: true
    #     title: '{{ template "growcast.title" . }}'
    #     fallback: '{{ template "growcast.title" . }}'  # the default shows labels unescaped
    #     title_link: '{{ .CommonAnnotations.link }}'
    #     text: '{{ template "growcast.text" . }}'

  # Leave this one empty. Its alerts show in Alertmanager's own page.
  - name: nobody
