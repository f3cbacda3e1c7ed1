# RelayChannels that the release accepts. Together they set every field, to its extremes where it has them.
apiVersion: bobbin.dev/v1alpha1
kind: RelayChannel
metadata:
  name: largest
  labels: {game: chess}
spec:
  channelName: "Größte Halle: <#1> *"
  maxPeers: 65535
  hidden: true
  locked: true
  master: Oldest
  closeWhenMasterLeaves: true
  protocols: [Lacewing, CWDTP, Messenger, Sockety, Telehash]
  requireToken: true
  maxMessageBytes: 1Gi
  messagesPerSecond: 1000000
  topics: {chat: 0, "game::move": 255}
  ttlSecondsAfterEmpty: 31536000
---
apiVersion: bobbin.dev/v1alpha1
kind: RelayChannel
metadata:
  name: smallest
spec:
  channelName: x
  maxPeers: 1
  master: None
  protocols: [Telehash]
  maxMessageBytes: "1"
  messagesPerSecond: 1
  ttlSecondsAfterEmpty: 1
---
apiVersion: bobbin.dev/v1alpha1
kind: RelayChannel
metadata:
  name: teams
spec:
  channelName: team-
  prefix: true
  master: Creator
---
apiVersion: bobbin.dev/v1alpha1
kind: RelayChannel
metadata:
  name: bare
