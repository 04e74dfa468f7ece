apiVersion: apps/v1
kind: Deployment
metadata:
  name: growcast-publish
  labels:
    app.kubernetes.io/name: growcast-publish
spec:
  # Of two that follow the same query, the older exits.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: growcast-publish
  template:
    metadata:
      labels:
        app.kubernetes.io/name: growcast-publish
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9466"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: publisher
          image: growcast
          args: [publish, --follow, --http-port=9466]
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
              containerPort: 9466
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
