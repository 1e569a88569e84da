apiVersion: apps/v1
kind: Deployment
metadata:
  name: sparse-apca-worker
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/component: worker
    spec:
      terminationGracePeriodSeconds: 70 # the drain, and ten seconds more
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add variables that start with SPARSE_APCA_
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: sparse-apca
          args: [sparse-apca, worker]
          # A worker has no port. It touches this file each time that it reports to Redis.
          readinessProbe:
            exec:
              command: [sh, -c, 'find "$SPARSE_APCA_HEARTBEAT_FILE" -mmin -1 | grep -q .']
            timeoutSeconds: 5
          livenessProbe: # it is patient, since a worker waits out an outage of Redis with its job
            exec:
              command: [sh, -c, 'find "$SPARSE_APCA_HEARTBEAT_FILE" -mmin -1 | grep -q .']
            timeoutSeconds: 5
            periodSeconds: 60
            failureThreshold: 10
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          env: # without it, each pod would keep a store of its own
            - name: SPARSE_APCA_STORE_URL
              valueFrom:
                secretKeyRef: {name: sparse-apca, key: SPARSE_APCA_STORE_URL}
            - name: SPARSE_APCA_HEARTBEAT_FILE
              value: /tmp/heartbeat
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
        - name: tmp
          emptyDir: {}
