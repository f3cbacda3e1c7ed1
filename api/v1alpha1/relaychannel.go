package v1alpha1

import (
	"cmp"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The comments on types and fields below are what `kubectl explain` prints.
// Each CEL rule has an equivalent in Go, for files, in relay/policy/internal/manifest.

// A RelayChannel declares a channel and its rules, or the rules for all channels
// whose names share a prefix. An edit applies to the live channel and removes
// nobody. Deleting it closes the channel; deleting a prefix rule only lifts the rule.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:shortName=rch
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name=Channel,type=string,JSONPath=`.status.channelName`
// +kubebuilder:printcolumn:name=Peers,type=integer,JSONPath=`.status.peers`
// +kubebuilder:printcolumn:name=Max,type=integer,JSONPath=`.spec.maxPeers`
// +kubebuilder:printcolumn:name=Owner,type=string,JSONPath=`.status.ownerPod`
// +kubebuilder:printcolumn:name=Ready,type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name=Address,type=string,priority=1,JSONPath=`.status.address`
// +kubebuilder:printcolumn:name=Prefix,type=boolean,priority=1,JSONPath=`.spec.prefix`
// +kubebuilder:printcolumn:name=Reason,type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name=Age,type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:validation:XValidation:rule="(has(self.spec.channelName) ? self.spec.channelName : self.metadata.name) == (has(oldSelf.spec.channelName) ? oldSelf.spec.channelName : oldSelf.metadata.name)",fieldPath=".spec.channelName",message="cannot be changed; create another RelayChannel instead"
type RelayChannel struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// The channel's rules. Every field is optional.
	// +optional
	// +kubebuilder:default={}
	Spec RelayChannelSpec `json:"spec,omitzero"`

	// What the operator last saw of the channel.
	// +optional
	Status RelayChannelStatus `json:"status,omitzero"`
}

// ChannelName returns the name or prefix that the resource claims.
func (r *RelayChannel) ChannelName() string { return cmp.Or(r.Spec.ChannelName, r.Name) }

// RelayChannelSpec holds a channel's rules.
//
// +kubebuilder:validation:XValidation:rule="!(has(self.ttlSecondsAfterEmpty) && has(self.prefix) && self.prefix)",fieldPath=".ttlSecondsAfterEmpty",message="cannot be set on a prefix rule"
// +kubebuilder:validation:XValidation:rule="!(has(self.closeWhenMasterLeaves) && self.closeWhenMasterLeaves && has(self.master) && self.master == 'None')",fieldPath=".closeWhenMasterLeaves",message="needs a master, but master is None"
// +kubebuilder:validation:XValidation:rule="!(has(self.propertyWriters) && self.propertyWriters == 'Master' && has(self.master) && self.master == 'None')",fieldPath=".propertyWriters",message="cannot be Master, because master is None"
type RelayChannelSpec struct {
	// The name by which clients join, compared without regard to case. Defaults to
	// metadata.name, and cannot be changed. Of two resources with one name, the older is in force.
	// +optional
	// +kubebuilder:validation:MaxLength=255
	// +kubebuilder:validation:XValidation:rule="self.trim() != ''",message="must not be blank"
	// +kubebuilder:validation:XValidation:rule="size(bytes(self)) <= 255",message="must be at most 255 bytes in UTF-8"
	// +kubebuilder:validation:XValidation:rule="!self.matches('[\\\\x00-\\\\x1f\\\\x7f-\\\\x9f]')",message="must not contain a control character"
	ChannelName string `json:"channelName,omitempty"`

	// Makes these the rules for every channel whose name starts with channelName.
	// A channel's own resource comes first, then the longest prefix.
	// +optional
	Prefix bool `json:"prefix,omitempty"`

	// The most peers that the channel holds. Lowering it removes nobody. Omit it for no limit.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	MaxPeers int32 `json:"maxPeers,omitempty"`

	// Leaves the channel out of the lists that clients ask for.
	// +optional
	Hidden bool `json:"hidden,omitempty"`

	// Lets nobody new in. The members stay.
	// +optional
	Locked bool `json:"locked,omitempty"`

	// Who is the master, and so may kick and lock. Creator: the first member, and nobody after it.
	// Oldest: whoever has been there longest. None: nobody. Omit it to let whoever creates the channel choose.
	// +optional
	Master Master `json:"master,omitempty"`

	// Removes all members when the master leaves.
	// +optional
	CloseWhenMasterLeaves bool `json:"closeWhenMasterLeaves,omitempty"`

	// Who may write the channel's properties. Members: any member. Master: only the master. Backend: no
	// member. A backend always may. Omit it to let whoever creates the channel choose; the default is Members.
	// +optional
	PropertyWriters PropertyWriters `json:"propertyWriters,omitempty"`

	// The protocols whose clients may join. Omit it to allow all.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=5
	Protocols []Protocol `json:"protocols,omitempty"`

	// Admits only peers whose token covers the channel. If the relays have no token key, that is nobody.
	// +optional
	RequireToken bool `json:"requireToken,omitempty"`

	// The size of the largest message, such as 1200 or 64Ki. The relays' own limit applies as well.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:XValidation:rule="type(self) == int ? self >= 1 && self <= 1073741824 : self.matches('^[0-9]+([.][0-9]+)?(k|M|G|Ki|Mi|Gi)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Gi')) <= 0",message="must be a size from 1 to 1Gi, such as 1200 or 64Ki"
	MaxMessageBytes *resource.Quantity `json:"maxMessageBytes,omitempty"`

	// How many messages each peer may send in a second. Beyond that, reliable
	// messages are slowed and blasts are dropped. The relays' own limit applies as well.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	MessagesPerSecond int32 `json:"messagesPerSecond,omitempty"`

	// Pairs topics (Messenger types, CWDTP events, Sockety actions, telehash channel
	// types) with Lacewing subchannels, for messages that cross protocols.
	// +optional
	// +kubebuilder:validation:MaxProperties=256
	// +kubebuilder:validation:XValidation:rule="self.all(t, size(t) >= 1 && size(t) <= 255)",message="each topic must have 1 to 255 characters"
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, self[a] == self[b]))",message="two topics must not share a subchannel"
	Topics map[string]Subchannel `json:"topics,omitempty"`

	// How many seconds a seat is held for a player who has lost the connection. It can only
	// shorten the relays' --resume-window, which is the default. With 0, seats are not held.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=3600
	ResumeSeconds *int32 `json:"resumeSeconds,omitempty"`

	// Has the operator delete this resource once the channel has stood empty for so
	// many seconds, which counts from its creation if nobody ever joins. Not for prefix rules.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=31536000
	TTLSecondsAfterEmpty int32 `json:"ttlSecondsAfterEmpty,omitempty"`
}

// Master says who is a channel's master.
//
// +kubebuilder:validation:Enum=Creator;Oldest;None
type Master string

// The rules for a channel's master.
const (
	MasterCreator Master = "Creator"
	MasterOldest  Master = "Oldest"
	MasterNone    Master = "None"
)

// PropertyWriters says who may write a channel's properties, beside a backend.
//
// +kubebuilder:validation:Enum=Members;Master;Backend
type PropertyWriters string

// The rules for who writes a channel's properties.
const (
	PropertyWritersMembers PropertyWriters = "Members"
	PropertyWritersMaster  PropertyWriters = "Master"
	PropertyWritersBackend PropertyWriters = "Backend"
)

// A Protocol is a family of clients. Lacewing covers TCP, WebSocket and long polling.
//
// +kubebuilder:validation:Enum=Lacewing;CWDTP;Messenger;Sockety;Telehash
type Protocol string

// The protocols.
const (
	ProtocolLacewing  Protocol = "Lacewing"
	ProtocolCWDTP     Protocol = "CWDTP"
	ProtocolMessenger Protocol = "Messenger"
	ProtocolSockety   Protocol = "Sockety"
	ProtocolTelehash  Protocol = "Telehash"
)

// A Subchannel is the number that Lacewing gives a kind of message.
//
// +kubebuilder:validation:Minimum=0
// +kubebuilder:validation:Maximum=255
type Subchannel int32

// RelayChannelStatus is what the operator last saw of a channel.
type RelayChannelStatus struct {
	// Ready says whether every serving relay enforces this generation, and if not, why.
	// +optional
	// +listType=map
	// +listMapKey=type
	// +kubebuilder:validation:MaxItems=8
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// The generation of the spec that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// The name that the resource claims: spec.channelName, or else metadata.name.
	// +optional
	ChannelName string `json:"channelName,omitempty"`

	// Where players connect, as HOST:PORT unless the operator is given another form.
	// It is absent while a load balancer has no address yet.
	// +optional
	Address string `json:"address,omitempty"`

	// The relay pod that orders the channel's messages. An empty channel and a prefix rule have none.
	// +optional
	OwnerPod string `json:"ownerPod,omitempty"`

	// The number of members, a few seconds ago. For a prefix rule, the sum over its channels.
	// +optional
	Peers int32 `json:"peers"`

	// The name of the channel's master, if it has one.
	// +optional
	Master string `json:"master,omitempty"`
}

// ConditionReady is the type of a RelayChannel's one condition.
const ConditionReady = "Ready"

// The reasons of [ConditionReady].
const (
	// ReasonInForce goes with True.
	ReasonInForce = "InForce"
	// ReasonNameConflict goes with False: an older resource claims the same name.
	ReasonNameConflict = "NameConflict"
	// ReasonNoRelays goes with False: no relay pod is ready.
	ReasonNoRelays = "NoRelays"
	// ReasonWatchFailing says that a relay cannot watch RelayChannels. It goes with
	// False if that relay lacks the generation, and otherwise with Unknown.
	ReasonWatchFailing = "WatchFailing"
	// ReasonApplying goes with Unknown: a relay has yet to confirm the generation.
	ReasonApplying = "Applying"
	// ReasonRelaysUnreachable goes with Unknown: a relay, or all, do not answer the operator.
	ReasonRelaysUnreachable = "RelaysUnreachable"
)

// RelayChannelList is a list of RelayChannels.
//
// +kubebuilder:object:root=true
type RelayChannelList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []RelayChannel `json:"items"`
}
