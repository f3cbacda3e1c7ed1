extends "suite.gd"
## What the suites about BobbinMultiplayerPeer extend.

const ObservedClient := preload("observed_client.gd")
const Player := preload("player.gd")


func new_player() -> Player:
	var player: Player = Player.new()
	add_child(player, true)
	return player


func observed_client(player: String) -> ObservedClient:
	return adopt(ObservedClient.new(relay_url(), {"name": player, "timeout_ms": PATIENCE, "gather": false}))


## The host spawns an avatar for each player.
func host_game(room: String) -> Player:
	var host: Player = new_player()
	host.api.multiplayer_peer = BobbinMultiplayerPeer.host(observed_client("Host"), room)
	host.api.peer_connected.connect(host.spawner.spawn)
	host.spawner.spawn(1)
	await until(func() -> bool: return peer_of(host).channel != null, "the host is in its channel")
	return host


## Returns at once.
func join_game(room: String) -> Player:
	var guest: Player = new_player()
	guest.api.multiplayer_peer = BobbinMultiplayerPeer.join(observed_client(guest.name), room)
	return guest


## Returns the host and then the guests, once each has everyone's avatar.
func start_game(room: String, size: int) -> Array[Player]:
	var players: Array[Player] = [await host_game(room)]
	while players.size() < size:
		players.append(join_game(room))
	await until_all(players, func(player: Player) -> bool: return player.world.get_child_count() == size, "has all avatars")
	return players


func until_all(players: Array, condition: Callable, what: String) -> bool:
	return await until(func() -> bool: return players.all(condition), "each player " + what)


func until_event(player: Player, event: String) -> bool:
	return await until(func() -> bool: return player.events.has(event), "%s has had %s" % [player.name, event])


func peer_of(player: Player) -> BobbinMultiplayerPeer:
	return player.api.multiplayer_peer


func loop_of(player: Player) -> ObservedClient.ObservedLoop:
	return (peer_of(player).client as ObservedClient).loop
