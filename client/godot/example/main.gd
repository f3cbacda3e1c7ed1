extends Control
## A menu for quick match and room codes, and a game in which each player moves a disc.

const PLAYER: PackedScene = preload("player.tscn")
const RULES: Dictionary = {"max_peers": 4}

var _peer: BobbinMultiplayerPeer

@onready var _menu: Control = %Menu
@onready var _url: LineEdit = %Url
@onready var _code: LineEdit = %Code
@onready var _status: Label = %Status
@onready var _leave: Button = %Leave
@onready var _players: Node2D = %Players


func _ready() -> void:
	multiplayer.peer_connected.connect(_add_player)
	multiplayer.peer_disconnected.connect(_remove_player)
	multiplayer.server_disconnected.connect(_on_game_over)
	multiplayer.connection_failed.connect(_on_game_over)


func _on_quick_match_pressed() -> void:
	_play(BobbinMultiplayerPeer.quick_match(_url.text.strip_edges(), "discs", RULES))


func _on_create_pressed() -> void:
	_play(BobbinMultiplayerPeer.create(_url.text.strip_edges(), RULES))


func _on_join_pressed() -> void:
	_play(BobbinMultiplayerPeer.join(_url.text.strip_edges(), _code.text.strip_edges()))


func _on_leave_pressed() -> void:
	_show_menu("")


func _play(peer: BobbinMultiplayerPeer) -> void:
	_peer = peer
	_peer.started.connect(_on_started)
	multiplayer.multiplayer_peer = _peer
	_menu.hide()
	_leave.show()
	_status.text = "Connecting..."


func _on_started() -> void:
	var role: String = "You are the host" if multiplayer.is_server() else "You are a guest"
	_status.text = "Room %s. %s. Move with the arrow keys." % [_peer.channel.name, role]
	_add_player(1)


func _on_game_over() -> void:
	if _peer.error.code in ["host_left", "host_changed"]:
		_clear_players()
		_play(_peer.carry_on())
	else:
		_show_menu(str(_peer.error))


func _show_menu(status: String) -> void:
	_clear_players()
	multiplayer.multiplayer_peer = OfflineMultiplayerPeer.new()
	_peer.close()
	_status.text = status
	_leave.hide()
	_menu.show()


func _add_player(id: int) -> void:
	if multiplayer.is_server():
		var player: Node2D = PLAYER.instantiate()
		player.name = str(id)
		_players.add_child(player)


func _remove_player(id: int) -> void:
	if multiplayer.is_server() and _players.has_node(str(id)):
		_players.get_node(str(id)).queue_free()


func _clear_players() -> void:
	for player: Node in _players.get_children():
		player.queue_free()
