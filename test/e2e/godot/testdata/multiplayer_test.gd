extends "game_suite.gd"
## BobbinMultiplayerPeer under the engine's own SceneMultiplayer, against real nodes.


func test_rpcs_go_directly_and_a_broadcast_is_uploaded_once() -> bool:
	var players: Array[Player] = await start_game("rpcs", 4)
	var host: Player = players[0]
	var sender: Player = players[1]
	equal([host.id, host.api.is_server(), sender.api.is_server(), sender.api.get_peers().size()], [1, true, false, 3])
	equal(peer_of(sender).get_member(1).name, "Host")
	for player: Player in [host, sender]:
		var others: Array = players.filter(func(other: Player) -> bool: return other != player)
		# Until each peer has confirmed the node's path, the engine's packets to them differ.
		player.reliable.rpc("path")
		await until_all(others, func(other: Player) -> bool: return other.heard["reliable"].has([player.id, "path"]), "has the path")
		for other: Player in others:
			other.reliable.rpc_id(player.id, "confirmed")
		await until(func() -> bool: return _count(player, "confirmed") == 3, "all have confirmed")
		var text: String = "twice from %d" % player.id
		player.reliable.rpc(text)
		player.reliable.rpc(text)
		await until_all(others, func(other: Player) -> bool: return _count(other, text) == 2, "has both")
		equal(_uploads(player, text), 2, "the uploads of two broadcasts")

	loop_of(host).paused = true
	sender.reliable.rpc_id(players[2].id, "past the host")
	await until(func() -> bool: return _count(players[2], "past the host") == 1, "a guest hears a guest")
	loop_of(host).paused = false
	var packets: Array = record(host.api.peer_packet)
	var excluded: Array = record(players[3].api.peer_packet)
	sender.api.send_bytes(PackedByteArray([7, 3, 1, 0, 0, 0, 9]), -players[3].id)
	for mode: String in ["unreliable", "ordered"]:
		var heard_by_all: Callable = func() -> bool:
			sender.rpc(mode, Engine.get_process_frames())
			return not host.heard[mode].is_empty() and not players[3].heard[mode].is_empty()
		await until(heard_by_all, "an RPC that is %s has come" % mode)
		equal([host.heard[mode][0][0], players[3].heard[mode][0][0]], [sender.id, sender.id])
	sender.reliable.rpc("last")
	await until_all([host, players[3]], func(other: Player) -> bool: return _count(other, "last") == 1, "has the last")
	equal([packets.size(), packets[0][0], excluded.size(), _count(players[3], "past the host")], [1, sender.id, 0, 0])
	return true


func test_mode_and_channel_travel_with_the_packet() -> bool:
	var host: BobbinMultiplayerPeer = BobbinMultiplayerPeer.create(new_client("Host"))
	await until(func() -> bool: return host.channel != null, "the host is in its channel")
	var guest: BobbinMultiplayerPeer = BobbinMultiplayerPeer.join(new_client("Guest"), host.channel.name)
	var started: Array = record(guest.started)
	await until(func() -> bool: return _polls(guest) and started.size() == 1, "the guest has started")
	var got: Dictionary[int, Array] = {}
	var send_and_take: Callable = func() -> bool:
		guest.put_packet(PackedByteArray([guest.transfer_mode]))
		host.poll()
		while host.get_available_packet_count() > 0:
			var header: Array = [host.get_packet_mode(), host.get_packet_channel()]
			got[host.get_packet()[0]] = header
		return got.has(guest.transfer_mode)
	for mode: MultiplayerPeer.TransferMode in [0, 1, 2]:
		guest.transfer_mode = mode
		guest.transfer_channel = 250 + mode
		await until(send_and_take, "a packet has come")
		equal(got.get(mode), [mode, 250 + mode])
	guest.transfer_channel = 256
	equal(guest.put_packet(bytes("00")), ERR_INVALID_PARAMETER)
	return true


func test_spawns_and_synchronised_state_reach_a_late_joiner() -> bool:
	var players: Array[Player] = await start_game("late", 2)
	var host: Player = players[0]
	var early: Player = players[1]
	host.avatar(1).position = Vector2(1, 2)
	early.avatar(early.id).position = Vector2(3, 4)
	early.avatar(early.id).rotation = 0.5
	var late: Player = join_game("late")
	var is_current: Callable = func(player: Player) -> bool:
		if player.world.get_child_count() != 3:
			return false
		var moved: Node2D = player.avatar(early.id)
		return player.avatar(1).position == Vector2(1, 2) and moved.position == Vector2(3, 4) and moved.rotation == 0.5
	await until_all([host, early, late], is_current, "has the state")
	equal(late.events, ["connected_to_server", "peer_connected 1", "peer_connected %d" % early.id])
	var gone: int = late.id
	late.reliable.rpc("last words")
	late.api.multiplayer_peer.close()
	await until_event(host, "peer_disconnected %d" % gone)
	await until_event(early, "peer_disconnected %d" % gone)
	equal([_count(host, "last words"), _count(early, "last words")], [1, 1])
	host.avatar(gone).queue_free()
	await until(func() -> bool: return not early.avatar(gone), "the avatar is despawned")
	return true


func test_only_the_host_authenticates() -> bool:
	var host: Player = await host_game("auth")
	host.api.auth_timeout = 0
	host.api.auth_callback = func(peer: int, password: PackedByteArray) -> void:
		if password == bytes("'open'"):
			host.api.complete_auth(peer)
		else:
			host.api.disconnect_peer(peer)
	var first: Player = _join_with_password("open")
	await until_event(first, "connected_to_server")
	var intruder: Player = _join_with_password("wrong")
	await until_event(intruder, "server_disconnected")
	code_is(peer_of(intruder).error, "kicked")
	var second: Player = _join_with_password("open")
	await until_event(second, "peer_connected %d" % first.id)
	await until_event(first, "peer_connected %d" % second.id)
	equal(first.events, ["peer_authenticating 1", "connected_to_server", "peer_connected 1", "peer_connected %d" % second.id])
	check(not intruder.events.has("connected_to_server"), "the intruder got in")
	return true


func test_the_host_disconnects_and_refuses_players() -> bool:
	var players: Array[Player] = await start_game("door", 3)
	var host: Player = players[0]
	var kicked: int = players[1].id
	host.api.multiplayer_peer.disconnect_peer(kicked)
	await until_event(players[1], "server_disconnected")
	await until_event(host, "peer_disconnected %d" % kicked)
	await until_event(players[2], "peer_disconnected %d" % kicked)
	code_is(peer_of(players[1]).error, "kicked")

	var waiting: BobbinClient = await connected("Waiting")
	var lobby: BobbinChannel = channel_of(await waiting.join("door"))
	host.api.refuse_new_connections = true
	await until(func() -> bool: return lobby.locked, "the channel is locked")
	var inside: Player = new_player()
	inside.api.multiplayer_peer = BobbinMultiplayerPeer.from_channel(waiting, lobby)
	for refused: Player in [inside, join_game("door")]:
		await until_event(refused, "connection_failed")
		code_is(peer_of(refused).error, "channel_locked")
	host.api.refuse_new_connections = false
	await until(func() -> bool: return not lobby.locked, "the channel is open")
	inside.api.multiplayer_peer = BobbinMultiplayerPeer.from_channel(waiting, lobby)
	await until_event(inside, "connected_to_server")
	return true


func test_guests_carry_on_under_the_new_master() -> bool:
	var players: Array[Player] = await start_game("heirs", 3)
	var guests: Array[Player] = players.slice(1)
	var reasons: Array[String] = []
	for guest: Player in guests:
		guest.events.clear()
		var carry_on: Callable = func() -> void:
			reasons.append(peer_of(guest).error.code)
			guest.api.multiplayer_peer = peer_of(guest).carry_on()
		guest.api.server_disconnected.connect(carry_on)
	players[0].api.multiplayer_peer = null
	await until(func() -> bool: return reasons.size() == 2, "both have lost the host")
	await until_all(guests, func(guest: Player) -> bool: return guest.api.get_peers().size() == 1, "has the other")
	equal(reasons, ["host_left", "host_left"])
	equal(guests[0].events.slice(0, 2), ["peer_disconnected 1", "server_disconnected"])
	if guests[1].id == 1:
		guests.reverse()
	guests[0].spawner.spawn(1)
	guests[1].reliable.rpc_id(1, "long live the host")
	await until(func() -> bool: return guests[1].avatar(1) and _count(guests[0], "long live the host") == 1, "play goes on")
	return true


func test_a_player_whose_game_has_ended_gives_up_its_seat() -> bool:
	var players: Array[Player] = await start_game("endings", 3)
	var watcher: BobbinClient = await connected("Watcher")
	var room: BobbinChannel = channel_of(await watcher.join("endings"))
	# The shared scenarios show when the client says this.
	var missed: Array[BobbinChannel] = [peer_of(players[2]).channel]
	peer_of(players[2]).client.resumed.emit(missed)
	await until_event(players[2], "server_disconnected")
	code_is(peer_of(players[2]).error, "missed")
	await until(func() -> bool: return room.peers.size() == 2, "the player has left")
	code_is(await peer_of(players[0]).channel.make_master(watcher.id), "")
	for player: Player in players.slice(0, 2):
		await until_event(player, "server_disconnected")
		code_is(peer_of(player).error, "host_changed")
	await until(func() -> bool: return room.peers.is_empty(), "those who did not carry on have left")
	return true


func test_failures_and_malformed_packets_give_a_signal_with_the_reason() -> bool:
	var players: Array[Player] = await start_game("strict-game", 2)
	var empty: BobbinClient = await connected("Idle")
	var unanswered: BobbinMultiplayerPeer = BobbinMultiplayerPeer.join(new_client("Ann"), channel_of(await empty.create()).name)
	unanswered.host_timeout_ms = 1
	var failing: Dictionary[String, BobbinMultiplayerPeer] = {
		"invalid_url": BobbinMultiplayerPeer.quick_match("localhost", "duel"),
		"invalid_argument": BobbinMultiplayerPeer.create(new_client("Bob"), {"players": 2}),
		"unknown_channel": BobbinMultiplayerPeer.join(new_client("Cy"), "typo"),
		"not_master": BobbinMultiplayerPeer.host(new_client("Di"), "strict-game"),
		"no_host": unanswered,
	}
	for code: String in failing:
		var player: Player = new_player()
		var ended: Array = record(failing[code].ended)
		player.api.multiplayer_peer = failing[code]
		var is_host: bool = player.api.is_server()
		if await until_event(player, "server_disconnected" if is_host else "connection_failed"):
			code_is(ended[0][0], code)

	var rejected: Array = record(peer_of(players[0]).packet_rejected)
	var stranger: BobbinChannel = channel_of(await empty.join("strict-game"))
	var malformed: Array = ["text", {}] + ["", "02", "02 00 01 00 00 00 00", "00 00 01 00 00 00 ff 01", "63"].map(bytes)
	# These are well formed, but mean nothing from a member who is not the host and does not take part.
	for data: Variant in ["05", "08", "02 00 01 00 00 00 00 07 01 63 00 00 00"].map(bytes) + malformed:
		stranger.send(data, {"subchannel": 254})
	await until(func() -> bool: return rejected.size() == malformed.size(), "all are rejected")
	for emitted: Array in rejected:
		equal([emitted[0], emitted[1].code], [empty.id + 2, "malformed_packet"])
	players[0].reliable.rpc("still here")
	await until(func() -> bool: return _count(players[1], "still here") == 1, "the game goes on")
	equal(players[1].events, ["connected_to_server", "peer_connected 1"])
	return true


func test_an_object_or_garbage_from_a_player_is_not_decoded() -> bool:
	var players: Array[Player] = await start_game("objects", 2)
	var guest: Player = players[1]
	expect_errors("ERROR: ") # The engine's own, but no SCRIPT ERROR.
	guest.api.allow_object_decoding = true
	guest.reliable.rpc(RefCounted.new())
	peer_of(guest).set_target_peer(1)
	for garbage: String in ["00", "ff ff ff", "07 09 00 00 00 00", "04 01", "07 03 01 00 00 00"]:
		equal(peer_of(guest).put_packet(bytes(garbage)), OK)
	guest.reliable.rpc("after")
	await until(func() -> bool: return players[0].heard["reliable"].has([guest.id, "after"]), "the game goes on")
	for item: Array in players[0].heard["reliable"]:
		check(typeof(item[1]) != TYPE_OBJECT, "an object was decoded")
	equal(peer_of(players[0]).error, null)
	return true


func _join_with_password(password: String) -> Player:
	var guest: Player = join_game("auth")
	guest.api.auth_timeout = 0
	guest.api.auth_callback = func(_peer: int, _data: PackedByteArray) -> void: fail("a guest got a password")
	var offer: Callable = func(peer: int) -> void:
		guest.api.send_auth(peer, password.to_utf8_buffer())
		guest.api.complete_auth(peer)
	guest.api.peer_authenticating.connect(offer)
	return guest


func _polls(peer: MultiplayerPeer) -> bool:
	peer.poll()
	return true


func _count(player: Player, text: String) -> int:
	return player.heard["reliable"].filter(func(item: Array) -> bool: return item[1] == text).size()


## Returns the most on one socket, since a resume repeats some on the next.
func _uploads(player: Player, text: String) -> int:
	var hex: String = text.to_utf8_buffer().hex_encode()
	var has_text: Callable = func(frame: PackedByteArray) -> bool: return frame.hex_encode().contains(hex)
	return loop_of(player).written.map(func(frames: Array) -> int: return frames.filter(has_text).size()).max()
