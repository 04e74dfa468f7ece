# Follows the [[queries]] in the base's growcast.toml.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - deployment.yaml

# The workers' image.
replacements:
  - source: {kind: Deployment, name: growcast, fieldPath: spec.template.spec.containers.0.image}
    targets:
      - select: {kind: Deployment, name: growcast-publish}
        fieldPaths: [spec.template.spec.containers.0.image]
