# A whole stack on one machine: docker compose -f deploy/compose.yaml up --build
name: growcast

x-growcast: &growcast
  build: ..
  environment:
    GROWCAST_BOOTSTRAP_SERVERS: kafka:19092
    GROWCAST_COUNTERS: auto
    GROWCAST_ALERTMANAGER_URL: http://alertmanager:9093
    GROWCAST_VIEW_URL: http://127.0.0.1:9465/
    GROWCAST_PROMETHEUS_URL: http://prometheus:9090
    GROWCAST_REMOTE_WRITE_URL: http://prometheus:9090/api/v1/write
    GROWCAST_CONFIG: /etc/growcast/starter.toml
  # The folder, as an editor replaces the file, and a mounted file would stay the old one.
  volumes: ["./prometheus:/etc/growcast:ro"]
  depends_on:
    kafka:
      condition: service_healthy
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.2.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_LISTENERS: HOST://:9092,STACK://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_RETENTION_HOURS: 24
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # One broker cannot hold the three replicas that these default to.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s
    restart: unless-stopped

  worker:
    <<: *growcast
    command: [run]
    deploy:
      replicas: 2
    # Longer than shutdown_timeout, for the last snapshots.
    stop_grace_period: 45s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen('http://127.0.0.1:9464/healthz')
      interval: 15s
      timeout: 5s
      start_period: 30s

  feeder:
    <<: *growcast
    command: [feed]

  publisher:
    <<: *growcast
    command: [publish, --follow]

  exporter:
    <<: *growcast
    command: [export]
    # Longer than remote_write_timeout, for the request under way and its commit.
    stop_grace_period: 45s

  # Something for the starter file's queries to find.
  node-exporter:
    image: prom/node-exporter:v1.9.1
    restart: unless-stopped

  view:
    <<: *growcast
    command: [view]
    ports: ["127.0.0.1:9465:9465"]

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.enable-remote-write-receiver
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  alertmanager:
  kafka:
  prometheus:
