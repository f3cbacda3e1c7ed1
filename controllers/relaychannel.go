package controllers

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/policy"
)

// +kubebuilder:rbac:groups=bobbin.dev,resources=relaychannels,verbs=list;watch;delete,namespace=bobbin
// +kubebuilder:rbac:groups=bobbin.dev,resources=relaychannels/status,verbs=update,namespace=bobbin

const (
	claimIndex = "claim"
	workers    = 4
)

// The channelReconciler writes a RelayChannel's status, or deletes it when it has expired.
type channelReconciler struct {
	client   client.Client
	events   events.EventRecorder
	observer *observer
	metrics  *operatorMetrics
}

func (r *channelReconciler) register(ctx context.Context, mgr manager.Manager) error {
	if err := mgr.GetFieldIndexer().IndexField(ctx, &v1alpha1.RelayChannel{}, claimIndex, indexByClaim); err != nil {
		return err
	}
	if err := mgr.GetFieldIndexer().IndexField(ctx, &v1alpha1.RelayChannel{}, uidIndex, indexByUID); err != nil {
		return err
	}
	podChanged := handler.EnqueueRequestsFromMapFunc(func(context.Context, client.Object) []reconcile.Request {
		signal(r.observer.podsChanged)
		return nil
	})
	createdOrDeleted := predicate.Funcs{UpdateFunc: func(event.UpdateEvent) bool { return false }}
	// As a source, the observer runs only on the leader.
	observations := source.Func(func(ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		r.observer.start(ctx, func(resource client.ObjectKey, urgent bool) {
			var options priorityqueue.AddOpts
			if !urgent {
				options.Priority = new(handler.LowPriority)
			}
			queue.(priorityqueue.PriorityQueue[reconcile.Request]).AddWithOpts(options, reconcile.Request{NamespacedName: resource})
		})
		return nil
	})
	return builder.ControllerManagedBy(mgr).
		For(&v1alpha1.RelayChannel{}, builder.WithPredicates(predicate.Funcs{UpdateFunc: needsReconcile})).
		Watches(&v1alpha1.RelayChannel{}, handler.EnqueueRequestsFromMapFunc(r.displaced), builder.WithPredicates(createdOrDeleted)).
		Watches(&corev1.Pod{}, podChanged).
		WatchesRawSource(observations).
		WithOptions(controller.Options{MaxConcurrentReconciles: workers, UsePriorityQueue: new(true), ReconciliationTimeout: apiTimeout}).
		Complete(r)
}

// needsReconcile also passes a status write that is not Ready, since the relays may have confirmed meanwhile.
func needsReconcile(update event.UpdateEvent) bool {
	return update.ObjectOld.GetUID() != update.ObjectNew.GetUID() || !isReadyAtGeneration(update.ObjectNew.(*v1alpha1.RelayChannel))
}

// displaced returns the resources that win or lose their name when another one is created or deleted.
func (r *channelReconciler) displaced(ctx context.Context, changed client.Object) []reconcile.Request {
	var claimants v1alpha1.RelayChannelList
	if r.client.List(ctx, &claimants, client.MatchingFields{claimIndex: indexByClaim(changed)[0]}, client.UnsafeDisableDeepCopy) != nil {
		return nil // the next survey finds them
	}
	winner := winners(claimants.Items)[policy.ClaimOf(changed.(*v1alpha1.RelayChannel))]
	var requests []reconcile.Request
	for i := range claimants.Items {
		claimant := &claimants.Items[i]
		hadConflict := readyReason(claimant.Status) == v1alpha1.ReasonNameConflict
		hasConflict := claimant != winner
		if hadConflict != hasConflict {
			requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(claimant)})
		}
	}
	return requests
}

func indexByClaim(object client.Object) []string {
	claim := policy.ClaimOf(object.(*v1alpha1.RelayChannel))
	return []string{fmt.Sprintf("%t/%s", claim.Prefix, claim.Key)}
}

func (r *channelReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	err := r.reconcile(ctx, request.NamespacedName)
	if apierrors.IsConflict(err) {
		return reconcile.Result{}, nil // the cache was behind; its next event or the next survey looks again
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return reconcile.Result{}, nil // the operator is stopping
	}
	return reconcile.Result{}, client.IgnoreNotFound(err)
}

func (r *channelReconciler) reconcile(ctx context.Context, key client.ObjectKey) error {
	resource := new(v1alpha1.RelayChannel)
	if err := r.client.Get(ctx, key, resource); err != nil {
		return err
	}
	var claimants v1alpha1.RelayChannelList
	if err := r.client.List(ctx, &claimants, client.MatchingFields{claimIndex: indexByClaim(resource)[0]}); err != nil {
		return err
	}
	winner := winners(append(claimants.Items, *resource))[policy.ClaimOf(resource)].Name
	seen := r.observer.observe(resource, winner, time.Now())
	if winner == resource.Name && resource.DeletionTimestamp == nil && seen.survey.expired(resource, seen.now) {
		return r.expire(ctx, resource)
	}
	return r.writeStatus(ctx, resource, seen)
}

func (r *channelReconciler) expire(ctx context.Context, resource *v1alpha1.RelayChannel) error {
	if err := r.client.Delete(ctx, resource, client.Preconditions{UID: &resource.UID, ResourceVersion: &resource.ResourceVersion}); err != nil {
		return err
	}
	r.metrics.expired.Inc()
	r.events.Eventf(resource, nil, corev1.EventTypeNormal, "Expired", "Delete",
		"Deleted after standing empty for %d s.", resource.Spec.TTLSecondsAfterEmpty)
	return nil
}

func (r *channelReconciler) writeStatus(ctx context.Context, resource *v1alpha1.RelayChannel, seen observation) error {
	old, status := resource.Status, statusOf(resource, seen)
	if equality.Semantic.DeepEqual(old, status) {
		return nil
	}
	resource.Status = status
	if err := r.client.Status().Update(ctx, resource); err != nil {
		return err
	}
	if resource.Status.Address != status.Address {
		r.observer.address.markDropped(seen.now)
	}
	hadConflict := readyReason(old) == v1alpha1.ReasonNameConflict
	hasConflict := seen.winner != resource.Name
	switch {
	case hasConflict && !hadConflict:
		r.events.Eventf(resource, nil, corev1.EventTypeWarning, v1alpha1.ReasonNameConflict, "Claim",
			"Not in force: the older RelayChannel %s claims the same name.", seen.winner)
	case hadConflict && !hasConflict:
		r.events.Eventf(resource, nil, corev1.EventTypeNormal, "ConflictResolved", "Claim", "No older RelayChannel claims the name any more.")
	}
	return nil
}
