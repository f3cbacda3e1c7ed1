extends RefCounted
## Reads the packets with which SceneMultiplayer has its server introduce clients and forward between them.
##
## The peer tells the engine that the server forwards. So, as with ENet, only the host authenticates a
## player, and the others learn of it afterwards. The peer then delivers what is to be forwarded by itself.

enum Kind { OTHER, ADD_PEER, REMOVE_PEER, FORWARD }

## The engine's command is in the low three bits of the first byte.
const SYSTEM: int = 7
## That byte, the kind, and a peer's id in four bytes.
const HEADER_BYTES: int = 6


static func kind_of(payload: PackedByteArray) -> Kind:
	if payload.size() < HEADER_BYTES or (payload[0] & 7) != SYSTEM or payload[1] > Kind.FORWARD:
		return Kind.OTHER
	return payload[1] as Kind


## Returns the peer who is added or removed, or the target of what is forwarded.
static func peer_of(payload: PackedByteArray) -> int:
	return payload.decode_s32(2)


static func forwarded(payload: PackedByteArray) -> PackedByteArray:
	return payload.slice(HEADER_BYTES)
