class_name BobbinMessage
extends RefCounted
## A message from a member or from the game's backend.

enum Kind { TEXT, NUMBER, BINARY, OBJECT }

## Null if the backend sent it to this client alone.
var channel: BobbinChannel
## Null if the backend sent it.
var from: BobbinPeer
var subchannel: int
## Whether a member sent it to chosen members, and not to the whole channel.
var is_private: bool
var is_blast: bool
var kind: Kind
## A String, an int, a PackedByteArray or parsed JSON, as [member kind] says. It is never an Object.
var data: Variant
