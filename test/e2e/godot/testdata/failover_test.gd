extends "game_suite.gd"
## Four players send numbered reliable RPCs all the time, while their nodes and connections go.

const SEND_INTERVAL: int = 50

var _players: Array[Player] = []
var _sent: int
var _sent_at: int
var _sending: bool
## How many of a sender's numbers each receiver has been checked for.
var _checked: Dictionary[Vector2i, int] = {}


func _process(_delta: float) -> void:
	if _sending and Time.get_ticks_msec() - _sent_at >= SEND_INTERVAL:
		_sent_at = Time.get_ticks_msec()
		for player: Player in _players:
			player.numbered.rpc(_sent, PackedByteArray())
		_sent += 1
	for receiver: Player in _players:
		for sender: int in receiver.numbers:
			_check_turns(receiver, sender)


func test_each_rpc_arrives_once() -> bool:
	_players = await start_game("failover", 4)
	var host: BobbinClient = peer_of(_players[0]).client
	var ids: Array = _players.map(func(player: Player) -> int: return player.id)
	var resumes: Array = record(host.resumed)
	for player: Player in _players:
		player.events.clear()
	_sending = true
	await _until_played_on()

	var first_node: String = await node_of(host)
	await act("kill", first_node)
	await _until_played_on()
	check(await node_of(host) != first_node and not resumes.is_empty(), "the host did not move")
	if failures > 0:
		return true

	await act("replace-all")
	await _until_played_on()
	for player: Player in _players:
		var node: String = await node_of(peer_of(player).client)
		check(node not in ["node-1", "node-2", "node-3"], "a player is still on " + node)

	await act("outage")
	await _until_played_on()

	_sending = false
	await _until_all_have(_sent)
	_players[0].avatar(1).rotation = 0.5
	await until_all(_players, func(player: Player) -> bool: return player.avatar(1).rotation == 0.5, "is still synchronised")
	for player: Player in _players:
		equal([player.id, player.events, player.world.get_child_count()], [ids[_players.find(player)], [], 4], "a scene")
		for numbers: Array in player.numbers.values():
			equal(numbers, range(_sent), "the numbers")
	print("each of 4 players got %d numbers from each other one; the host resumed %d times" % [_sent, resumes.size()])
	return true


func _check_turns(receiver: Player, sender: int) -> void:
	var pair: Vector2i = Vector2i(receiver.id, sender)
	var numbers: Array = receiver.numbers[sender]
	for index: int in range(_checked.get(pair, 0), numbers.size()):
		if numbers[index] != index:
			fail("player %d got %d from %d out of turn, in place of %d" % [receiver.id, numbers[index], sender, index])
	_checked[pair] = numbers.size()


func _until_played_on() -> void:
	await _until_all_have(_sent + 10)


func _until_all_have(count: int) -> void:
	var has_all: Callable = func(player: Player) -> bool:
		var lists: Array = player.numbers.values()
		return lists.size() == 3 and lists.all(func(numbers: Array) -> bool: return numbers.size() >= count)
	await until_all(_players, has_all, "has %d numbers from each other one" % count)
