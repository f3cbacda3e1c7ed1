---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: bobbin-operator
  namespace: bobbin
rules:
- apiGroups:
  - ""
  resources:
  - pods
  verbs:
  - list
  - patch
  - watch
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - create
- apiGroups:
  - ""
  resourceNames:
  - bobbin
  - bobbin-telehash
  resources:
  - secrets
  verbs:
  - get
  - patch
- apiGroups:
  - ""
  resourceNames:
  - bobbin
  resources:
  - services
  verbs:
  - get
- apiGroups:
  - ""
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - bobbin.dev
  resources:
  - relaychannels
  verbs:
  - delete
  - list
  - watch
- apiGroups:
  - bobbin.dev
  resources:
  - relaychannels/status
  verbs:
  - update
- apiGroups:
  - coordination.k8s.io
  resources:
  - leases
  verbs:
  - create
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - bobbin-operator
  resources:
  - leases
  verbs:
  - get
  - update
