extends RefCounted
## Plays the relay and the game of one scenario. Besides the shared steps it has the calls create, set
## and now, and the "url" of an accept.

const SimulatedClient := preload("simulated_client.gd")
const Suite := preload("suite.gd")

const STEP_TIMEOUT: int = 10000
const KINDS: Array[String] = ["text", "number", "binary", "json"]
## The shared data's spelling of the addon's own codes.
const CODES: Dictionary = {"no_token": "other", "invalid_argument": "other"}

var socket: SimulatedClient.FakeSocket

var _suite: Suite
var _label: String
var _parts: Dictionary
var _client: SimulatedClient
var _channel: BobbinChannel
var _previous: SimulatedClient.FakeSocket
var _offer: String = "+channels"
var _token_answers: Array
var _events: Array[Dictionary] = []
## Each call has a list, which gets its result.
var _calls: Dictionary[String, Array] = {}
var _step: Dictionary
var _failed: bool


func _init(suite: Suite, label: String, options: Dictionary, parts: Dictionary) -> void:
	_suite = suite
	_label = label
	_parts = parts
	var settings: Dictionary = {"name": "Bob"}
	for key: String in options:
		if key == "reconnectForMs":
			settings["reconnect_for_ms"] = int(options[key])
		elif key == "tokenAnswers":
			_token_answers = options[key].duplicate()
			settings["token"] = _next_token
		else:
			settings[key] = options[key]
	if settings["resume"] and settings.get("reconnect_for_ms", 1) != 0:
		_offer += " +gather +resume" if settings.get("gather", true) else " +resume"
	_client = SimulatedClient.new("ws://relay/", settings)
	_listen()


func play(steps: Array) -> void:
	for step: Dictionary in steps:
		if _failed:
			return
		_step = step
		_play_step(step)
		_client.loop.advance(0)


func finish() -> void:
	_step = {"at": "the end"}
	_expect_nothing()
	_equal(_calls.keys(), [])
	_client.close()
	_client.loop.advance(STEP_TIMEOUT)
	_client.loop.stop()


func _play_step(step: Dictionary) -> void:
	if step.has("call"):
		_calls[step["call"]] = []
		_start_call(step, _calls[step["call"]])
	elif step.has("returns") or step.has("fails"):
		_check_result(step)
	elif step.has("relay"):
		_play_relay(step)
	elif step.has("expect"):
		_expect(step["expect"])
	elif step.has("request"):
		_expect_request(step["request"])
	elif step.has("say"):
		socket.incoming.append(Suite.bytes(step["say"]))
	elif step.has("notice"):
		socket.incoming.append(Suite.bytes("10 ff") + JSON.stringify(step["notice"], "", false, true).to_utf8_buffer())
	elif step.has("event"):
		_equal(_next(_events), step["event"])
	elif step.has("quietMs"):
		_client.loop.advance(int(step["quietMs"]))
		_expect_nothing()
	elif step.has("repeat"):
		var end: int = _client.loop.now() + int(step["forMs"])
		while _client.loop.now() < end and not _failed:
			play(step["repeat"])
	elif _equal(_parts.has(step.get("include")), true):
		play(_parts[step["include"]])


func _check_result(step: Dictionary) -> void:
	var call_name: String = step.get("returns", step.get("fails"))
	_equal(_next(_calls[call_name]), {"code": step["code"]} if step.has("fails") else {})
	_calls.erase(call_name)


func _play_relay(step: Dictionary) -> void:
	match step["relay"]:
		"accept", "acceptPlain":
			_previous = socket
			socket = _next(_client.loop.dialed)
			if socket and step.has("url"):
				_equal(socket.url, step["url"])
			if socket and step["relay"] == "accept":
				_expect("a0 'Bobbin $client %s'" % _offer)
		"swap":
			var other: SimulatedClient.FakeSocket = _previous
			_previous = socket
			socket = other
		"awaitClose":
			_client.loop.advance(int(step.get("withinMs", STEP_TIMEOUT)), func() -> bool: return socket.finished)
			_equal([socket.finished, socket.written], [true, []])
		_:
			_equal(step["relay"], "hangUp")
			socket.hung_up = true


func _expect(spelled: String) -> void:
	var frame: Variant = _next(socket.written)
	if frame != null:
		_equal(frame.hex_encode(), Suite.bytes(spelled.replace("$client", "Godot")).hex_encode())


func _expect_request(want: Dictionary) -> void:
	var frame: Variant = _next(socket.written)
	if frame != null and _equal(frame.slice(0, 2).hex_encode(), "10ff"):
		_equal(JSON.parse_string(frame.slice(2).get_string_from_utf8()), want)


func _expect_nothing() -> void:
	var frames: Array = [] if not socket or socket.finished else socket.written
	_equal([_events, _client.loop.dialed.size(), frames], [[], 0, []])


## Returns null if nothing comes.
func _next(queue: Array) -> Variant:
	_client.loop.advance(int(_step.get("withinMs", STEP_TIMEOUT)), func() -> bool: return not queue.is_empty())
	_equal("something" if queue else "nothing", "something")
	return queue.pop_front()


## Only a scenario's first failure is told.
func _equal(got: Variant, want: Variant) -> bool:
	if not _failed:
		_failed = not _suite.equal(got, want, "in %s, at %s, what came" % [_label, JSON.stringify(_step)])
	return not _failed


func _next_token() -> Variant:
	return _token_answers.pop_front()


func _start_call(step: Dictionary, results: Array) -> void:
	var outcome: Variant = await _call(step)
	var error: BobbinError = outcome.error if outcome is BobbinResult else outcome
	if outcome is BobbinResult and outcome.channel:
		_channel = outcome.channel
	results.append({"code": CODES.get(error.code, error.code)} if error else {})


func _call(step: Dictionary) -> Variant:
	match step["call"]:
		"connect":
			return await _client.connect_to_relay()
		"close":
			_client.close()
			return null
		"setToken":
			return await _client.set_token(step["token"])
		"join":
			return await _client.join(step["name"], {"auto_close": step.get("autoClose", false)})
		"create":
			return await _client.create({"mine": step["mine"]})
		"set":
			return await _channel.set_properties(step["changes"])
		"now":
			_equal(_client.now(), step["is"])
			return null
		"list":
			return await _client.list()
		"sendToServer":
			return _client.send_to_server(step["value"])
		"leave":
			return await _channel.leave()
		"kick":
			return _channel.kick(int(step["peer"]))
		"blast":
			return _channel.blast(step["value"])
		"send":
			return _send(step)
	return BobbinError.new("unknown_call")


func _send(step: Dictionary) -> BobbinError:
	var options: Dictionary = {"subchannel": int(step.get("subchannel", 0)), "json": step["kind"] == "json"}
	if step.has("peer"):
		options["to"] = int(step["peer"])
	match step["kind"]:
		"binary":
			return _channel.send(Suite.bytes(step["value"]), options)
		"number":
			return _channel.send(int(step["value"]), options)
	return _channel.send(step["value"], options)


func _listen() -> void:
	for info: Dictionary in (BobbinClient as Script).get_script_signal_list():
		if info["name"] != "failed":
			_client.connect(info["name"], _on_signal.bind(info["name"]))


## The signal's name is the last argument.
func _on_signal(a: Variant = null, b: Variant = null, c: Variant = null, d: Variant = null, e: Variant = null) -> void:
	var arguments: Array = [a, b, c, d, e]
	while arguments[-1] == null:
		arguments.pop_back()
	var event: String = arguments.pop_back()
	var fields: Dictionary = {"type": event.to_camel_case()}.merged(_describe_event(event, arguments), true)
	for key: String in fields.keys():
		if fields[key] == null:
			fields.erase(key)
	_events.append(fields)


func _describe_event(event: String, arguments: Array) -> Dictionary:
	var described: Array = arguments.map(_describe)
	match event:
		"message_received":
			return _describe_message(arguments[0])
		"joined":
			return {"channel": described[0], "peers": _describe(arguments[0].peers)}
		"left":
			return {"channel": described[0], "code": described[1]}
		"peer_renamed":
			return {"channel": described[0], "peer": described[1], "oldName": described[2]}
		"peer_joined", "peer_left", "peer_away", "peer_back":
			return {"channel": described[0], "peer": described[1]}
		"master_changed":
			return {"channel": described[0], "master": described[1]}
		"properties_changed":
			return {"channel": described[0], "peer": described[1], "changes": described[2], "by": described[3]}
		"lock_changed", "max_peers_changed":
			return {"channel": described[0], "value": described[1]}
		"refused":
			return {"request": described[0], "channel": described[1], "code": described[2]}
		"interrupted", "closed":
			return {"code": described[0]}
		"disconnected":
			return {"code": described[0], "unconfirmed": described[1] if described[1] > 0 else null}
		"resumed":
			return {"missed": described[0]}
	return {}


func _describe_message(message: BobbinMessage) -> Dictionary:
	var value: Variant = message.data
	if message.kind == BobbinMessage.Kind.BINARY:
		value = " ".join(Array(message.data).map(func(byte: int) -> String: return "%02x" % byte))
	return {
		"type": "message",
		"channel": _describe(message.channel),
		"from": message.from.name if message.from else null,
		"private": true if message.is_private else null,
		"subchannel": message.subchannel,
		"kind": KINDS[message.kind],
		"value": value,
	}


func _describe(value: Variant) -> Variant:
	if value is BobbinPeer:
		return value.name + (" (away)" if value.away else "")
	if value is BobbinChannel:
		return value.name
	if value is BobbinError:
		return CODES.get(value.code, value.code)
	return value.map(_describe) if value is Array else value
