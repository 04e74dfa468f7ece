apiVersion: apps/v1
kind: Deployment
metadata:
  name: growcast-export
  labels:
    app.kubernetes.io/name: growcast-export
spec:
  # They share the output topic's partitions, so add more if they fall behind.
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: growcast-export
  template:
    metadata:
      labels:
        app.kubernetes.io/name: growcast-export
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9467"
    spec:
      # Longer than remote_write_timeout, for the request under way and its commit.
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: exporter
          image: growcast
          args: [export, --http-port=9467]
          env:
            - {name: GROWCAST_CONFIG, value: /etc/growcast/growcast.toml}
          envFrom:
            - configMapRef:
                name: growcast
            - secretRef:
                name: growcast-kafka
                optional: true
            - secretRef:
                name: growcast-prometheus
                optional: true
          ports:
            - name: metrics
              containerPort: 9467
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 768Mi}
            limits: {memory: 768Mi}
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
