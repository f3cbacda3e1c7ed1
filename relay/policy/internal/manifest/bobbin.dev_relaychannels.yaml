---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: relaychannels.bobbin.dev
spec:
  group: bobbin.dev
  names:
    kind: RelayChannel
    listKind: RelayChannelList
    plural: relaychannels
    shortNames:
    - rch
    singular: relaychannel
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.channelName
      name: Channel
      type: string
    - jsonPath: .status.peers
      name: Peers
      type: integer
    - jsonPath: .spec.maxPeers
      name: Max
      type: integer
    - jsonPath: .status.ownerPod
      name: Owner
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.address
      name: Address
      priority: 1
      type: string
    - jsonPath: .spec.prefix
      name: Prefix
      priority: 1
      type: boolean
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          A RelayChannel declares a channel and its rules, or the rules for all channels
          whose names share a prefix. An edit applies to the live channel and removes
          nobody. Deleting it closes the channel; deleting a prefix rule only lifts the rule.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            default: {}
            description: The channel's rules. Every field is optional.
            properties:
              channelName:
                description: |-
                  The name by which clients join, compared without regard to case. Defaults to
                  metadata.name, and cannot be changed. Of two resources with one name, the older is in force.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must not be blank
                  rule: self.trim() != ''
                - message: must be at most 255 bytes in UTF-8
                  rule: size(bytes(self)) <= 255
                - message: must not contain a control character
                  rule: '!self.matches(''[\\x00-\\x1f\\x7f-\\x9f]'')'
              closeWhenMasterLeaves:
                description: Removes all members when the master leaves.
                type: boolean
              hidden:
                description: Leaves the channel out of the lists that clients ask
                  for.
                type: boolean
              locked:
                description: Lets nobody new in. The members stay.
                type: boolean
              master:
                description: |-
                  Who is the master, and so may kick and lock. Creator: the first member, and nobody after it.
                  Oldest: whoever has been there longest. None: nobody. Omit it to let whoever creates the channel choose.
                enum:
                - Creator
                - Oldest
                - None
                type: string
              maxMessageBytes:
                anyOf:
                - type: integer
                - type: string
                description: The size of the largest message, such as 1200 or 64Ki.
                  The relays' own limit applies as well.
                maxLength: 16
                pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: must be a size from 1 to 1Gi, such as 1200 or 64Ki
                  rule: 'type(self) == int ? self >= 1 && self <= 1073741824 : self.matches(''^[0-9]+([.][0-9]+)?(k|M|G|Ki|Mi|Gi)?$'')
                    && quantity(self).compareTo(quantity(''1'')) >= 0 && quantity(self).compareTo(quantity(''1Gi''))
                    <= 0'
              maxPeers:
                description: The most peers that the channel holds. Lowering it removes
                  nobody. Omit it for no limit.
                format: int32
                maximum: 65535
                minimum: 1
                type: integer
              messagesPerSecond:
                description: |-
                  How many messages each peer may send in a second. Beyond that, reliable
                  messages are slowed and blasts are dropped. The relays' own limit applies as well.
                format: int32
                maximum: 1000000
                minimum: 1
                type: integer
              prefix:
                description: |-
                  Makes these the rules for every channel whose name starts with channelName.
                  A channel's own resource comes first, then the longest prefix.
                type: boolean
              propertyWriters:
                description: |-
                  Who may write the channel's properties. Members: any member. Master: only the master. Backend: no
                  member. A backend always may. Omit it to let whoever creates the channel choose; the default is Members.
                enum:
                - Members
                - Master
                - Backend
                type: string
              protocols:
                description: The protocols whose clients may join. Omit it to allow
                  all.
                items:
                  description: A Protocol is a family of clients. Lacewing covers
                    TCP, WebSocket and long polling.
                  enum:
                  - Lacewing
                  - CWDTP
                  - Messenger
                  - Sockety
                  - Telehash
                  type: string
                maxItems: 5
                minItems: 1
                type: array
                x-kubernetes-list-type: set
              requireToken:
                description: Admits only peers whose token covers the channel. If
                  the relays have no token key, that is nobody.
                type: boolean
              resumeSeconds:
                description: |-
                  How many seconds a seat is held for a player who has lost the connection. It can only
                  shorten the relays' --resume-window, which is the default. With 0, seats are not held.
                format: int32
                maximum: 3600
                minimum: 0
                type: integer
              topics:
                additionalProperties:
                  description: A Subchannel is the number that Lacewing gives a kind
                    of message.
                  format: int32
                  maximum: 255
                  minimum: 0
                  type: integer
                description: |-
                  Pairs topics (Messenger types, CWDTP events, Sockety actions, telehash channel
                  types) with Lacewing subchannels, for messages that cross protocols.
                maxProperties: 256
                type: object
                x-kubernetes-validations:
                - message: each topic must have 1 to 255 characters
                  rule: self.all(t, size(t) >= 1 && size(t) <= 255)
                - message: two topics must not share a subchannel
                  rule: self.all(a, self.exists_one(b, self[a] == self[b]))
              ttlSecondsAfterEmpty:
                description: |-
                  Has the operator delete this resource once the channel has stood empty for so
                  many seconds, which counts from its creation if nobody ever joins. Not for prefix rules.
                format: int32
                maximum: 31536000
                minimum: 1
                type: integer
            type: object
            x-kubernetes-validations:
            - fieldPath: .ttlSecondsAfterEmpty
              message: cannot be set on a prefix rule
              rule: '!(has(self.ttlSecondsAfterEmpty) && has(self.prefix) && self.prefix)'
            - fieldPath: .closeWhenMasterLeaves
              message: needs a master, but master is None
              rule: '!(has(self.closeWhenMasterLeaves) && self.closeWhenMasterLeaves
                && has(self.master) && self.master == ''None'')'
            - fieldPath: .propertyWriters
              message: cannot be Master, because master is None
              rule: '!(has(self.propertyWriters) && self.propertyWriters == ''Master''
                && has(self.master) && self.master == ''None'')'
          status:
            description: What the operator last saw of the channel.
            properties:
              address:
                description: |-
                  Where players connect, as HOST:PORT unless the operator is given another form.
                  It is absent while a load balancer has no address yet.
                type: string
              channelName:
                description: 'The name that the resource claims: spec.channelName,
                  or else metadata.name.'
                type: string
              conditions:
                description: Ready says whether every serving relay enforces this
                  generation, and if not, why.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              master:
                description: The name of the channel's master, if it has one.
                type: string
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              ownerPod:
                description: The relay pod that orders the channel's messages. An
                  empty channel and a prefix rule have none.
                type: string
              peers:
                description: The number of members, a few seconds ago. For a prefix
                  rule, the sum over its channels.
                format: int32
                type: integer
            type: object
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec.channelName
          message: cannot be changed; create another RelayChannel instead
          rule: '(has(self.spec.channelName) ? self.spec.channelName : self.metadata.name)
            == (has(oldSelf.spec.channelName) ? oldSelf.spec.channelName : oldSelf.metadata.name)'
    served: true
    storage: true
    subresources:
      status: {}
