extends "game_suite.gd"
## The web build's socket drops what exceeds its buffer. These tests need that build.

const LARGE: int = 64 << 10


func test_a_game_loses_nothing_when_the_socket_drops_bytes() -> bool:
	await _overflow("bytes", 0, 140, LARGE, "Buffer payload full")
	return true


## The replay overflows again and again.
func test_a_game_loses_nothing_when_the_socket_drops_frames() -> bool:
	await _overflow("frames", 100, 400, 0, "Too many packets in queue")
	return true


func test_a_hidden_tab_goes_on_reading() -> bool:
	var players: Array[Player] = await start_game("hidden", 2)
	var client: BobbinClient = peer_of(players[1]).client
	var interruptions: Array = record(client.interrupted)
	var large: Array = []
	var count_large: Callable = func(message: BobbinMessage) -> void:
		if message.data.size() > LARGE:
			large.append(true)
	client.message_received.connect(count_large)
	var frame: int = Engine.get_process_frames()
	JavaScriptBridge.eval("setHidden(true)", true)
	# Together these are more than the socket holds.
	for batch: int in 4:
		await _until_hidden(players[0], _has_room.bind(players[0]), "the host's backlog has room")
		_send(players[0], range(35 * batch, 35 * batch + 35), LARGE)
		await _until_hidden(players[0], func() -> bool: return large.size() == 35 * batch + 35, "a batch has come")
	check(Engine.get_process_frames() <= frame + 2, "the engine ran while it was hidden")
	JavaScriptBridge.eval("setHidden(false)", true)
	await until(func() -> bool: return players[1].numbers.get(1, []).size() >= 140, "the scene has caught up")
	equal(players[1].numbers.get(1), range(140))
	check(not interruptions.any(_is_overflow), "the socket overflowed")
	return true


func _overflow(room: String, max_frames: int, count: int, size: int, engine_error: String) -> void:
	expect_errors(engine_error)
	var host: Player = await host_game(room)
	var guest: Player = new_player()
	var client: ObservedClient = observed_client("Guest")
	client.loop.max_frames = max_frames
	guest.api.multiplayer_peer = BobbinMultiplayerPeer.join(client, room)
	await until_event(guest, "connected_to_server")
	var interruptions: Array = record(client.interrupted)
	await until(func() -> bool: return not client.is_interrupted, "the guest has a connection")
	client.loop.paused = true
	for first: int in range(0, count, 20):
		await until(_has_room.bind(host), "the host's backlog has room")
		_send(host, range(first, first + 20), size)
	# A small one may still fit, after the gap.
	_send(host, [count], 0)
	var has_dropped: String = 'lines.some((line) => line.includes("ERROR") && line.includes("%s"))' % engine_error
	await until(func() -> bool: return JavaScriptBridge.eval(has_dropped, true), "the socket has dropped a message")
	client.loop.paused = false
	await until(func() -> bool: return guest.numbers.get(1, []).has(count), "the last has come")
	equal(guest.numbers.get(1), range(count + 1))
	check(interruptions.any(_is_overflow), "the client did not notice the overflow")
	equal(guest.events, ["connected_to_server", "peer_connected 1"])


func _send(host: Player, numbers: Array, size: int) -> void:
	var padding: PackedByteArray = PackedByteArray()
	padding.resize(size)
	for number: int in numbers:
		host.numbered.rpc(number, padding)
	peer_of(host)._flush() # The end of the frame would do this, but a hidden tab has none.


func _has_room(player: Player) -> bool:
	var client: BobbinClient = peer_of(player).client
	return not client.is_interrupted and client._connector.session.outbox.kept_bytes < 5 << 20


func _is_overflow(emitted: Array) -> bool:
	return emitted[0].code == "overflow"


## Like until, without frames.
func _until_hidden(player: Player, condition: Callable, what: String) -> void:
	var deadline: int = Time.get_ticks_msec() + PATIENCE
	while not condition.call() and failures == 0 and Time.get_ticks_msec() < deadline:
		await loop_of(player).sleep(10)
	check(condition.call(), "gave up waiting until " + what)
