package controllers

import (
	"net"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// +kubebuilder:rbac:groups="",resources=pods,verbs=list;watch,namespace=bobbin

// The labels that the chart gives its objects.
const (
	nameLabel      = "app.kubernetes.io/name"
	componentLabel = "app.kubernetes.io/component"
	releaseLabel   = "app.kubernetes.io/instance"
)

// relayLabels select the relay pods of every release.
func relayLabels() client.MatchingLabels {
	return client.MatchingLabels{nameLabel: "bobbin", componentLabel: "relay"}
}

// mayHaveClients ignores readiness, which a pod loses when its machine is cut off.
func mayHaveClients(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodRunning &&
		slices.ContainsFunc(pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool { return c.State.Running != nil })
}

func isReady(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	})
}

// adminAddress returns "" for a pod that has no address or no admin port.
func adminAddress(pod *corev1.Pod) string {
	for _, container := range pod.Spec.Containers {
		for _, port := range container.Ports {
			if port.Name == "admin" && port.ContainerPort != 0 && pod.Status.PodIP != "" {
				return net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(int(port.ContainerPort)))
			}
		}
	}
	return ""
}
