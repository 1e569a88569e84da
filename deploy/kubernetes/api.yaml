apiVersion: apps/v1
kind: Deployment
metadata:
  name: sparse-apca-api
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/component: api
    spec:
      terminationGracePeriodSeconds: 75 # the pause before the stop, the drain, and ten seconds more
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add variables that start with SPARSE_APCA_
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: api
          image: sparse-apca
          args: [sparse-apca, api, --host, 0.0.0.0, --port, "8000"]
          ports:
            - name: http
              containerPort: 8000
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz: it fails on every pod at once when Redis or the workers are away,
          # and callers would lose both the answers that still work and the errors that say why.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          lifecycle:
            preStop: # until the Service has stopped sending requests here
              exec:
                command: [sleep, "5"]
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}
          env: # without it, each pod would keep a store of its own
            - name: SPARSE_APCA_STORE_URL
              valueFrom:
                secretKeyRef: {name: sparse-apca, key: SPARSE_APCA_STORE_URL}
          envFrom:
            - configMapRef:
                name: sparse-apca
            - secretRef:
                name: sparse-apca
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp # large uploads are spooled here
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: sparse-apca
spec:
  selector:
    app.kubernetes.io/component: api
  ports:
    - name: http
      port: 80
      targetPort: http
