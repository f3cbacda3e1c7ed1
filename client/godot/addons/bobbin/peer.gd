class_name BobbinPeer
extends RefCounted
## A member of a channel. The client keeps its fields up to date, so only read them.

## Everyone sees the same id, until the member starts anew.
var id: int
var name: String
var is_master: bool
## True from [signal BobbinClient.peer_away] until [signal BobbinClient.peer_back].
var away: bool
## The member's own properties.
var properties: Dictionary = {}
