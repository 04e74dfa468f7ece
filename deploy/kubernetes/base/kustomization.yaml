apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - disruption-budget.yaml

labels:
  - pairs:
      app.kubernetes.io/name: growcast
    includeSelectors: true

images:
  - name: growcast
    newName: registry.example.com/growcast
    newTag: 0.1.0

# Their names carry a hash of their content, so a change rolls the workers.
configMapGenerator:
  # Variables, as KEDA reads these two from the pod.
  - name: growcast
    literals:
      - GROWCAST_BOOTSTRAP_SERVERS=kafka.kafka.svc:9092
      - GROWCAST_GROUP_ID=growcast
  - name: growcast-settings
    files:
      - growcast.toml
