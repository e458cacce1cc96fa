# Three replicas on one ReadWriteMany volume. First:
#   kubectl create secret generic wavecut --from-literal=token="$(openssl rand -hex 32)"
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: wavecut-store
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wavecut
spec:
  replicas: 3
  selector:
    matchLabels: {app: wavecut}
  template:
    metadata:
      labels: {app: wavecut}
    spec:
      # Kubernetes would otherwise set WAVECUT_PORT and the like.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: wavecut
          image: wavecut:0.4.0
          env:
            - {name: WAVECUT_TOKEN_FILE, value: /run/secrets/wavecut/token}
            # The volume belongs to root, and the replicas write to it through their group.
            - {name: WAVECUT_SHARED_STORE, value: "1"}
            - {name: WAVECUT_DISK, value: 80G}
            - {name: WAVECUT_TIME_LIMIT, value: "3600"}
          ports:
            - {name: http, containerPort: 8642}
          resources:
            requests: {cpu: "4", memory: 16Gi}
            limits: {cpu: "4", memory: 16Gi}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: store, mountPath: /var/lib/wavecut}
            - {name: token, mountPath: /run/secrets/wavecut, readOnly: true}
      volumes:
        - name: store
          persistentVolumeClaim: {claimName: wavecut-store}
        - name: token
          secret: {secretName: wavecut}
---
apiVersion: v1
kind: Service
metadata:
  name: wavecut
spec:
  selector: {app: wavecut}
  sessionAffinity: ClientIP
  ports:
    - {name: http, port: 8642, targetPort: http}
