# Exports the finished run of a namespace, with that run's settings and keys: see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - meshes.yaml
  - model.yaml

images:
  - name: isomush
    newName: registry.example.com/isomush
    newTag: 0.3.0

generatorOptions:
  disableNameSuffixHash: true

configMapGenerator:
  - name: isomush-export
    literals:
      # It gets meshes/, model/ and report.html.
      - RESULTS=s3://my-bucket/results
