# The workers, with Prometheus' series coming in and their results going back.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# Or ../autoscaled.
resources:
  - ../base

components:
  - ../components/publisher
  - ../components/exporter

configMapGenerator:
  - name: growcast
    behavior: merge
    literals:
      - GROWCAST_PROMETHEUS_URL=http://prometheus-operated.monitoring.svc:9090
      - GROWCAST_REMOTE_WRITE_URL=http://prometheus-operated.monitoring.svc:9090/api/v1/write
