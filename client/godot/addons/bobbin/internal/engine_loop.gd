extends "loop.gd"
## A loop that the engine polls: on each frame, also while the tree is paused, and in a hidden browser tab.

## The game quits, or its page is closed. No poll may follow.
signal quitting

## A hidden tab gets no frames, but its timers still run, though at most once a second.
const HIDDEN_POLL_INTERVAL: int = 250

var _last_frame: int
var _window: JavaScriptObject
var _interval: Variant
# The browser can call these only while they are held.
var _interval_callback: JavaScriptObject
var _pagehide_callback: JavaScriptObject


func _init() -> void:
	var tree: SceneTree = Engine.get_main_loop() as SceneTree
	if tree:
		tree.process_frame.connect(_on_frame)
		tree.root.tree_exiting.connect(_on_exit)
	if OS.has_feature("web"):
		_window = JavaScriptBridge.get_interface("window")
	if _window:
		_interval_callback = JavaScriptBridge.create_callback(_on_interval)
		_pagehide_callback = JavaScriptBridge.create_callback(_on_pagehide)
		_interval = _window.call("setInterval", _interval_callback, HIDDEN_POLL_INTERVAL)
		_window.call("addEventListener", "pagehide", _pagehide_callback)


func _notification(what: int) -> void:
	if what == NOTIFICATION_PREDELETE and _window:
		_window.call("clearInterval", _interval)
		_window.call("removeEventListener", "pagehide", _pagehide_callback)


func _on_frame() -> void:
	_last_frame = now()
	poll()


func _on_interval(_arguments: Array) -> void:
	if now() - _last_frame >= HIDDEN_POLL_INTERVAL:
		poll()


func _on_pagehide(_arguments: Array) -> void:
	quitting.emit()


func _on_exit() -> void:
	quitting.emit()
	stop()
	if _window:
		# The browser must not call into an engine that has ended.
		_window.call("clearInterval", _interval)
		_window.call("removeEventListener", "pagehide", _pagehide_callback)
		_window = null
