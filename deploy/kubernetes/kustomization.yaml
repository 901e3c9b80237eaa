# For Kubernetes 1.31 or later, one run a namespace: see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - coordinator.yaml
  - workers.yaml
  - priority-class.yaml
  - service.yaml
  - service-account.yaml
  - network-policy.yaml

images:
  - name: isomush
    newName: registry.example.com/isomush
    newTag: 0.3.0

# A Job's pod template cannot change, so the names in it must not change with the settings.
generatorOptions:
  disableNameSuffixHash: true

configMapGenerator:
  - name: isomush
    # Any flag can be set here: --basis is ISOMUSH_BASIS.
    literals:
      - ISOMUSH_INPUT=s3://my-bucket/scans
      - ISOMUSH_OUT=s3://my-bucket/run
      - ISOMUSH_LOG_FORMAT=json
      - AWS_REGION=us-east-1

secretGenerator:
  - name: isomush
    # Copy secret.env.example to this name, and fill it in.
    envs: [secret.env]
