# A namespace that admits only pods of the strictest security standard.

apiVersion: v1
kind: Namespace
metadata:
  name: cellbid
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
