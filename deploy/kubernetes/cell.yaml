# The cell north. It needs the secret north-tls, and the config map north-plant with a plant.json.

apiVersion: v1
kind: Service
metadata:
  name: north
  namespace: cellbid
  labels: &labels
    app.kubernetes.io/name: cellbid
    app.kubernetes.io/component: cell
    app.kubernetes.io/instance: north
spec:
  selector: *labels
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: web, port: 8080, targetPort: web}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: north
  namespace: cellbid
  labels: &labels
    app.kubernetes.io/name: cellbid
    app.kubernetes.io/component: cell
    app.kubernetes.io/instance: north
spec:
  # The volume is the service's identity: a second replica would be a stranger under the same name.
  replicas: 1
  serviceName: north
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: cellbid
          image: cellbid:local
          args:
            - cell
            - --plant=/plant/plant.json
            - --leader=https://leader:50051
            # With no limit on CPU it would start a search on each of the node's cores.
            - --threads=2
            - --listen=0.0.0.0:50051
            - --web=0.0.0.0:8080
            - --data=/data
            - --tls=/tls
            - --log-format=json
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: web, containerPort: 8080}
          # The kubelet's gRPC probes speak no TLS, so these ask the web port.
          startupProbe:
            httpGet: {scheme: HTTPS, port: web, path: /healthz}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {scheme: HTTPS, port: web, path: /healthz}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {scheme: HTTPS, port: web, path: /readyz}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: plant, mountPath: /plant, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: north-tls, defaultMode: 0440}
        - name: plant
          configMap: {name: north-plant}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
