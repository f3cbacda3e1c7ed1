# The chart's defaults, for `kubectl apply -k`. An overlay can set another namespace and image.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bobbin
resources:
  - ../crd
  - manifests.yaml
