extends "suite.gd"
## The vectors that client/testdata/README.md describes, and the addon's own pure rules.

const Json := preload("res://addons/bobbin/internal/json.gd")
const Packet := preload("res://addons/bobbin/internal/multiplayer/packet.gd")
const Payload := preload("res://addons/bobbin/internal/payload.gd")
const Retry := preload("res://addons/bobbin/internal/retry.gd")
const Sequencer := preload("res://addons/bobbin/internal/multiplayer/sequencer.gd")
const Urls := preload("res://addons/bobbin/internal/urls.gd")
const Wire := preload("res://addons/bobbin/internal/wire.gd")


func test_encodes() -> bool:
	for vector: Dictionary in shared("wire.json")["encode"]:
		equal(_encode(vector["message"]).hex_encode(), bytes(vector["frame"]).hex_encode(), vector["frame"])
	return true


func test_decodes() -> bool:
	for vector: Dictionary in shared("wire.json")["decode"]:
		var want: Dictionary = vector["message"]
		if want.has("data"):
			want["data"] = bytes(want["data"]).hex_encode()
		equal(_describe(Wire.decode(bytes(vector["frame"]))), want, vector["frame"])
	return true


func test_refuses_malformed_frames() -> bool:
	for frame: String in shared("wire.json")["malformed"]:
		check(Wire.decode(bytes(frame)) == null, "decoded " + frame)
	return true


func test_pauses_and_gives_up_at_the_shared_times() -> bool:
	for vector: Dictionary in shared("retry.json")["pauses"]:
		var rounds: int = int(vector["round"])
		equal(Retry.pause(rounds, vector["jitter"]), vector["connectMs"])
		equal(Retry.rejoin_pause(rounds, vector["jitter"]), vector["rejoinMs"])
	for vector: Dictionary in shared("retry.json")["rejoinTimes"]:
		equal(Retry.rejoin_for(int(vector["reconnectForMs"])), vector["rejoinForMs"])
	return true


func test_data_that_is_not_as_its_variant_says_stays_bytes() -> bool:
	for frame: String in [
		"10 00 ff", "10 00 c3", "10 00 c0 80", "10 00 ed a0 80", "10 00 f4 90 80 80", "10 00 'a' 00 'b'",
		"11 00 01 02 03", "50 00 '{'", "50 00 22 ff 22", "50 00", "17 00 01"
	]:
		var message: BobbinMessage = BobbinMessage.new()
		Payload.unpack(Wire.decode(bytes(frame)), message)
		check(message.kind == BobbinMessage.Kind.BINARY and message.data == bytes(frame).slice(2), frame)
	return true


func test_json_keeps_or_refuses_each_value() -> bool:
	var awkward: String = "é🎲\\v\\" + char(11) + char(1) + '"\n'
	var text: String = Json.stringify([awkward])
	check(not text.contains(char(1)) and text.contains("\\u000b"), "control characters are not escaped in " + text)
	check(Json.parse(text).data == [awkward], "a text changed on its way")
	equal(Json.stringify({"a": 1 << 60, "b": 0.1}), '{"a":1152921504606846976,"b":0.1}')
	var replaced: String = char(0xfffd)
	equal(Json.parse(r'["\u0000","\ud800","\ud83c\udfb2","\\u0000"]').data, [replaced, replaced, "🎲", "\\u0000"])
	var endless: Array = []
	endless.append(endless)
	for value: Variant in [Vector2.ONE, [NAN], {"a": INF}, {1: 2}, self, {"a": PackedByteArray()}, endless]:
		code_is(Json.check(value), "invalid_argument")
	endless.clear()
	return true


func test_gathering_never_leaves_tls() -> bool:
	equal(Urls.pick_direct("ws://a", ["tcp://n:1", "wss://n", "ws://n"]), "ws://n")
	equal(Urls.pick_direct("ws://a", [7, "wss://n"]), "wss://n")
	equal(Urls.pick_direct("WSS://a", ["ws://n", "tls://n:1"]), "")
	return true


func test_an_unreliable_packet_waits_for_its_predecessor_and_a_stale_one_is_dropped() -> bool:
	var sequencer: Sequencer = Sequencer.new(9)
	for step: Array in [
		["00 00 ff ff ff ff 02  08 00 05 00 00 00  09 00 fe ff ff ff 'early'", []],
		["02 00 fd ff ff ff 00 'first'", ["first"]],
		["02 00 fe ff ff ff 00 'spawn'", ["spawn", "early"]],
		["01 07 ff ff ff ff 01  08 00 05 00 00 00 'waits for another'", ["waits for another"]],
		["01 07 02 00 00 00 00 'wrapped'", ["wrapped"]],
		["01 07 01 00 00 00 00 'stale'", []],
		["01 08 01 00 00 00 00 'other channel'", ["other channel"]],
	]:
		var packet: Packet = Packet.decode(bytes(step[0]))
		check(packet.encode() == bytes(step[0]), "it is encoded differently: " + step[0])
		var texts: Array = []
		for due: Packet in sequencer.accept(packet):
			texts.append(due.payload.get_string_from_ascii())
		equal(texts, step[1], step[0])
	return true


func _encode(m: Dictionary) -> PackedByteArray:
	var channel: int = int(m.get("channel", Wire.NONE))
	var peer: int = int(m.get("peer", Wire.NONE))
	match m["type"]:
		"connect":
			return Wire.connect_frame()
		"name":
			return Wire.name_frame(m["name"])
		"join":
			return Wire.join_frame(m["name"], m.get("hidden", false), m.get("autoClose", false))
		"leave":
			return Wire.leave_frame(channel)
		"list":
			return Wire.list_frame()
		"kick":
			return Wire.kick_frame(channel, peer)
		"pong":
			return Wire.pong_frame()
		"implementation":
			return Wire.implementation_frame(m["name"])
	var data: PackedByteArray = bytes(m["data"])
	return Wire.data_frame(channel, peer, int(m["variant"]), int(m["subchannel"]), data, m.get("blast", false))


func _describe(m: Wire.Incoming) -> Dictionary:
	var fields: Dictionary = {"type": m.type}
	if m.channel != Wire.NONE:
		fields["channel"] = m.channel
	match m.type:
		"connect":
			fields.merge({"id": m.peer, "welcome": m.text})
		"denied":
			fields.merge({"request": m.request, "text": m.text})
		"name":
			fields["name"] = m.name
		"join":
			fields.merge({"master": m.is_master, "name": m.name, "peers": []})
			for peer: BobbinPeer in m.peers:
				fields["peers"].append({"id": peer.id, "name": peer.name, "master": peer.is_master})
		"list":
			fields["channels"] = m.channels
		"peer":
			fields["peer"] = {"id": m.peer, "name": m.name, "master": m.is_master}
		"peerGone":
			fields["id"] = m.peer
		"data":
			fields.merge({"private": m.is_private, "blast": m.is_blast, "variant": m.variant})
			fields.merge({"subchannel": m.subchannel, "data": m.bytes.hex_encode()})
			if m.peer != Wire.NONE:
				fields["peer"] = m.peer
	return fields
