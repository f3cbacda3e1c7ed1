extends "suite.gd"
## The example project's scene, several times over, by its buttons.

const MAIN: PackedScene = preload("res://example/main.tscn")


func test_quick_match_and_a_new_host() -> bool:
	var windows: Array[Control] = [_open(), _open(), _open()]
	for window: Control in windows:
		_press(window, "Menu/QuickMatch")
		await _until_discs([window], windows.find(window) + 1)
	await _until_discs(windows, 3)
	var own: NodePath = "Players/%d" % windows[1].multiplayer.get_unique_id()
	(windows[1].get_node(own) as Node2D).position = Vector2(100, 100)
	await until(func() -> bool: return windows[2].get_node(own).position == Vector2(100, 100), "a move is seen")
	_press(windows[0], "Leave")
	await until(func() -> bool: return _status(windows[1]).contains("You are the host"), "the oldest guest hosts")
	await _until_discs(windows.slice(1), 2)
	check(windows[0].get_node("Menu").visible, "the first window has no menu")
	_close(windows)
	return true


func test_room_codes() -> bool:
	var windows: Array[Control] = [_open(), _open()]
	_press(windows[0], "Menu/Create")
	await _until_discs([windows[0]], 1)
	windows[1].get_node("%Code").text = "WRONG1"
	_press(windows[1], "Menu/ByCode/Join")
	await until(func() -> bool: return _status(windows[1]).contains("[unknown_channel]"), "a wrong code is explained")
	windows[1].get_node("%Code").text = _status(windows[0]).substr("Room ".length(), 6).to_lower()
	_press(windows[1], "Menu/ByCode/Join")
	await _until_discs(windows, 2)
	_close(windows)
	return true


func test_the_manuals_first_script() -> bool:
	var script: GDScript = GDScript.new()
	var source: String = FileAccess.get_file_as_string("res://manual/0.gd")
	script.source_code = source.replace("ws://127.0.0.1:6121", relay_url()).replace('"discs"', '"manual"')
	script.reload()
	var windows: Array[Node] = [script.new(), script.new()]
	for window: Node in windows:
		window.name = "Main"
		_add_window(window)
	var move_until_seen: Callable = func() -> bool:
		get_viewport().push_input(InputEventMouseMotion.new())
		return windows.all(func(window: Node) -> bool: return window.get("discs").size() == 2)
	await until(move_until_seen, "each window has both pointers")
	_close(windows)
	return true


func _open() -> Control:
	var window: Control = MAIN.instantiate()
	_add_window(window)
	window.get_node("%Url").text = relay_url()
	return window


func _add_window(window: Node) -> void:
	var root: Node = Node.new()
	add_child(root, true)
	get_tree().set_multiplayer(SceneMultiplayer.new(), root.get_path())
	root.add_child(window)


func _close(windows: Array) -> void:
	for window: Node in windows:
		var api: MultiplayerAPI = window.multiplayer
		var path: NodePath = window.get_parent().get_path()
		window.free()
		api.multiplayer_peer = null
		get_tree().set_multiplayer(null, path)


func _press(window: Control, button: NodePath) -> void:
	(window.get_node(button) as Button).pressed.emit()


func _status(window: Control) -> String:
	return window.get_node("%Status").text


func _until_discs(windows: Array, count: int) -> void:
	var has_all: Callable = func(window: Control) -> bool: return window.get_node("Players").get_child_count() == count
	await until(func() -> bool: return windows.all(has_all), "each window has %d discs" % count)
