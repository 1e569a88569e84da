# The API and the workers, on your Redis and your S3 bucket. docs/deployment.md shows an overlay,
# which names your image and supplies the Secret `sparse-apca`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - worker.yaml
labels:
  - pairs:
      app.kubernetes.io/name: sparse-apca
    includeSelectors: true
configMapGenerator:
  - name: sparse-apca
    literals:
      - SPARSE_APCA_DRAIN_SECONDS=60 # if you raise it, raise each terminationGracePeriodSeconds too
