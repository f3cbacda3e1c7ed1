extends Node
## One player's scene, with a MultiplayerAPI of its own. It is written as for ENet, and knows nothing of Bobbin.

var api: SceneMultiplayer = SceneMultiplayer.new()
var spawner: MultiplayerSpawner = MultiplayerSpawner.new()
var world: Node = Node.new()
## The MultiplayerAPI's signals, such as "peer_connected 1".
var events: Array[String] = []
## What each RPC has brought, as [sender, value].
var heard: Dictionary[String, Array] = {"reliable": [], "unreliable": [], "ordered": []}
## The numbers from each sender.
var numbers: Dictionary[int, Array] = {}

var id: int:
	get:
		return api.get_unique_id()


func _enter_tree() -> void:
	get_tree().set_multiplayer(api, get_path())
	for event: String in ["connected_to_server", "connection_failed", "server_disconnected"]:
		api.connect(event, func() -> void: events.append(event))
	for event: String in ["peer_connected", "peer_disconnected", "peer_authenticating", "peer_authentication_failed"]:
		api.connect(event, func(peer: int) -> void: events.append("%s %d" % [event, peer]))
	world.name = "World"
	spawner.name = "Spawner"
	spawner.spawn_path = ^"../World"
	spawner.spawn_function = _new_avatar
	add_child(world)
	add_child(spawner)


func _exit_tree() -> void:
	remove_child(spawner)
	remove_child(world)
	spawner.queue_free()
	world.queue_free()
	api.multiplayer_peer = null
	get_tree().set_multiplayer(null, get_path())


func avatar(owner_id: int) -> Node2D:
	return world.get_node_or_null(str(owner_id))


@rpc("any_peer", "reliable")
func reliable(value: Variant) -> void:
	heard["reliable"].append([api.get_remote_sender_id(), value])


@rpc("any_peer", "unreliable", "call_remote", 2)
func unreliable(value: Variant) -> void:
	heard["unreliable"].append([api.get_remote_sender_id(), value])


@rpc("any_peer", "unreliable_ordered", "call_remote", 3)
func ordered(value: Variant) -> void:
	heard["ordered"].append([api.get_remote_sender_id(), value])


@rpc("any_peer", "reliable", "call_remote", 1)
func numbered(number: int, _padding: PackedByteArray) -> void:
	numbers.get_or_add(api.get_remote_sender_id(), []).append(number)


## Its position is synchronised unreliably, and its rotation reliably when it changes.
func _new_avatar(owner_id: int) -> Node:
	var config: SceneReplicationConfig = SceneReplicationConfig.new()
	config.add_property(^".:position")
	config.add_property(^".:rotation")
	config.property_set_replication_mode(^".:rotation", SceneReplicationConfig.REPLICATION_MODE_ON_CHANGE)
	var synchronizer: MultiplayerSynchronizer = MultiplayerSynchronizer.new()
	synchronizer.name = "Synchronizer"
	synchronizer.replication_config = config
	synchronizer.replication_interval = 0.1
	var node: Node2D = Node2D.new()
	node.name = str(owner_id)
	node.add_child(synchronizer)
	node.set_multiplayer_authority(owner_id)
	return node
