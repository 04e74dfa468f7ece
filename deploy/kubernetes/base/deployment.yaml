apiVersion: apps/v1
kind: Deployment
metadata:
  name: growcast
spec:
  replicas: 2
  # A new worker is ready before it is given partitions; this lets it restore them.
  minReadySeconds: 30
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: growcast
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # shutdown_timeout for the last snapshots, then the last commit and leaving the group.
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      # A service named growcast would set GROWCAST_* variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: growcast
      containers:
        - name: worker
          image: growcast
          args: [run]
          env:
            - {name: GROWCAST_CONFIG, value: /etc/growcast/growcast.toml}
          envFrom:
            - configMapRef:
                name: growcast
            - secretRef:
                name: growcast-kafka
                optional: true
            - secretRef:
                name: growcast-alertmanager
                optional: true
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          # Memory goes with max_series. No CPU limit: throttling only slows a restore.
          resources:
            requests: {cpu: 500m, memory: 1536Mi}
            limits: {memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: settings, mountPath: /etc/growcast, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: growcast-settings}
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
