---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: bobbin-relay
  namespace: bobbin
rules:
- apiGroups:
  - ""
  resourceNames:
  - bobbin
  resources:
  - secrets
  verbs:
  - get
- apiGroups:
  - bobbin.dev
  resources:
  - relaychannels
  verbs:
  - list
  - watch
