global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: growcast
    # Compose answers a service's name with the address of each replica.
    dns_sd_configs:
      - names: [worker]
        type: A
        port: 9464
        refresh_interval: 5s

  - job_name: growcast-publish
    static_configs:
      - targets: ["publisher:9466"]

  - job_name: growcast-export
    dns_sd_configs:
      - names: [exporter]
        type: A
        port: 9467
        refresh_interval: 5s

  - job_name: node
    static_configs:
      - targets: ["node-exporter:9100"]
