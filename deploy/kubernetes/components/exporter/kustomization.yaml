# Writes every series' results to remote_write_url.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - deployment.yaml

# The workers' image.
replacements:
  - source: {kind: Deployment, name: growcast, fieldPath: spec.template.spec.containers.0.image}
    targets:
      - select: {kind: Deployment, name: growcast-export}
        fieldPaths: [spec.template.spec.containers.0.image]
