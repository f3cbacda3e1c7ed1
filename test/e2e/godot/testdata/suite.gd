extends Node
## What every suite extends. A release build ignores assert, so checks print their failures.

## It is long because only a failing test waits it out.
const PATIENCE: int = 60000
const MAX_PRINTED_FAILURES: int = 12

var title: String
## The content of run.json.
var run: Dictionary
var checks: int
var failures: int

var _clients: Array[BobbinClient] = []


func fail(what: String) -> void:
	failures += 1
	if failures <= MAX_PRINTED_FAILURES:
		print("FAIL %s: %s" % [title, what])


func check(holds: bool, what: String) -> bool:
	checks += 1
	if not holds:
		fail(what)
	return holds


## Compares as JSON, in which 1 and 1.0 are the same.
func equal(got: Variant, want: Variant, what: String = "the value") -> bool:
	var same: bool = _as_json(got) == _as_json(want)
	return check(same, "" if same else "%s is %s, want %s" % [what, JSON.stringify(got), JSON.stringify(want)])


## Checks an error's code, where "" stands for success.
func code_is(error: BobbinError, want: String) -> bool:
	return check((error.code if error else "") == want, 'got %s, want the code "%s"' % [error, want])


## After a failure it waits no more, so that a broken run is short.
func until(condition: Callable, what: String) -> bool:
	var deadline: int = Time.get_ticks_msec() + PATIENCE
	while not condition.call() and failures == 0 and Time.get_ticks_msec() < deadline:
		await get_tree().process_frame
	return check(condition.call(), "gave up waiting until " + what)


## Lets the engine log errors with this text, until the test ends.
func expect_errors(text: String) -> void:
	print("expecting " + text)


func relay_url() -> String:
	return "ws://" + run["stage"]["relay"]


## Returns a client that ends with the test. It is patient, and stays on its node unless told otherwise.
func new_client(player: String, options: Dictionary = {}, url: String = relay_url()) -> BobbinClient:
	return adopt(BobbinClient.new(url, options.merged({"name": player, "timeout_ms": PATIENCE, "gather": false})))


func adopt(client: BobbinClient) -> BobbinClient:
	_clients.append(client)
	return client


func connected(player: String, options: Dictionary = {}, url: String = relay_url()) -> BobbinClient:
	var client: BobbinClient = new_client(player, options, url)
	code_is(await client.connect_to_relay(), "")
	return client


func channel_of(result: BobbinResult) -> BobbinChannel:
	code_is(result.error, "")
	return result.channel


## Returns a list that gains the arguments of each emission.
func record(source: Signal) -> Array:
	var emissions: Array = []
	source.connect(
		func(a: Variant = null, b: Variant = null, c: Variant = null, d: Variant = null) -> void:
			emissions.append([a, b, c, d])
	)
	return emissions


## Returns a list that gains the data of each message.
func record_data(client: BobbinClient) -> Array:
	var data: Array = []
	client.message_received.connect(func(message: BobbinMessage) -> void: data.append(message.data))
	return data


## Returns the name of the client's node.
func node_of(client: BobbinClient) -> String:
	var data: Array = record_data(client)
	# A question that is in flight during a move is lost.
	var ask: Callable = client.send_to_server.bind(PackedByteArray(), {"subchannel": 255}).unbind(1)
	client.resumed.connect(ask)
	ask.call([])
	var is_answer: Callable = func(item: Variant) -> bool: return item is String and item.contains('"address"')
	var answered: bool = await until(func() -> bool: return data.any(is_answer), "the relay names its node")
	client.resumed.disconnect(ask)
	return JSON.parse_string(data.filter(is_answer)[0])["node"] if answered else ""


## Has the Go test do something to the cluster, and returns its answer.
func act(action: String, argument: String = "") -> String:
	var request: HTTPRequest = HTTPRequest.new()
	add_child(request)
	request.request("%s/%s?argument=%s" % [run["stage"]["control"], action, argument.uri_encode()])
	var response: Array = await request.request_completed
	request.queue_free()
	equal(response[1], 200, "the status of " + action)
	return (response[3] as PackedByteArray).get_string_from_utf8()


func clean_up() -> void:
	for client: BobbinClient in _clients:
		client.close()


static func shared(file: String) -> Variant:
	return JSON.parse_string(FileAccess.get_file_as_string("res://shared/" + file))


## Reads hexadecimal with text between single quotes.
static func bytes(spelled: String) -> PackedByteArray:
	var result: PackedByteArray = PackedByteArray()
	var parts: PackedStringArray = spelled.split("'")
	for index: int in parts.size():
		var hex: String = parts[index].replace(" ", "")
		if index % 2 == 1:
			result.append_array(parts[index].to_utf8_buffer())
		elif not hex.is_empty():
			result.append_array(hex.hex_decode())
	return result


static func _as_json(value: Variant) -> Array:
	return JSON.parse_string(JSON.stringify([value], "", false, true))
