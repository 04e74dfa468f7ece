# As ../pod-monitor.yaml, for the jobs growcast-publish and growcast-export. It selects pods and
# no Service, so an exporter that is unready is still scraped.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: growcast-prometheus
  labels:
    release: kube-prometheus-stack
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [growcast-publish, growcast-export]
  podMetricsEndpoints:
    - port: metrics
      interval: 15s
