# For the Prometheus Operator. It names the job growcast, as the alerts expect.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: growcast
  labels:
    # kube-prometheus-stack scrapes only the monitors that carry the name of its Helm release.
    release: kube-prometheus-stack
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      app.kubernetes.io/name: growcast
  podMetricsEndpoints:
    - port: metrics
      interval: 15s
