package controllers

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
)

// +kubebuilder:rbac:groups="",resources=pods,verbs=patch,namespace=bobbin

// surveysPerRanking spaces the writes to pods, each of which reaches many watchers.
const surveysPerRanking = 3

// rankPods sets the pods' deletion costs, so that scale-in takes the emptiest.
func rankPods(ctx context.Context, writer client.Writer, pods []corev1.Pod, nodes []adminv1.Node) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var failures []error
	for _, pod := range pods {
		i := slices.IndexFunc(nodes, func(n adminv1.Node) bool { return n.Name == pod.Name })
		if i < 0 || pod.DeletionTimestamp != nil {
			continue
		}
		current, _ := strconv.Atoi(pod.Annotations[corev1.PodDeletionCost]) // none is 0 to Kubernetes too
		cost := deletionCost(nodes[i].Peers, current)
		if cost == current {
			continue
		}
		patch := client.MergeFrom(pod.DeepCopy())
		metav1.SetMetaDataAnnotation(&pod.ObjectMeta, corev1.PodDeletionCost, strconv.Itoa(cost))
		if err := client.IgnoreNotFound(writer.Patch(ctx, &pod, patch)); err != nil {
			failures = append(failures, fmt.Errorf("set the deletion cost of %s: %w", pod.Name, err))
		}
	}
	return errors.Join(failures...)
}

// deletionCost rounds the number of clients down to a power of two. The bands
// overlap, so that a pod which hovers at a border keeps its current cost.
func deletionCost(peers, current int) int {
	switch {
	case peers <= 0:
		return 0
	case peers >= current-current/8 && peers < 2*current+current/4:
		return current
	}
	return 1 << (bits.Len(uint(peers)) - 1)
}
