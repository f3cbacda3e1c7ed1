extends "suite.gd"
## BobbinClient against real nodes.


func test_messages_of_each_kind_cross_nodes_and_tls() -> bool:
	var certificate: X509Certificate = X509Certificate.new()
	var secure: Dictionary = {}
	if not OS.has_feature("web"):
		certificate.load_from_string(run["stage"]["certificate"])
		secure["tls"] = TLSOptions.client(certificate, "relay.test")
	var ann: BobbinClient = await connected("Ann", secure, "wss://" + run["stage"]["nodes"][0])
	var bob: BobbinClient = await connected("Bob", {}, "ws://" + run["stage"]["nodes"][1])
	var cy: BobbinClient = await connected("Cy")
	var room: BobbinChannel = channel_of(await ann.join("kinds"))
	var to_bob: Array = record_data(bob)
	var to_cy: Array = record_data(cy)
	await bob.join("kinds")
	await cy.join("kinds")
	await until(func() -> bool: return room.peers.size() == 2, "Ann sees both")
	var with_object: PackedByteArray = var_to_bytes_with_objects(RefCounted.new())
	var sent: Array = ["é🎲", -7, with_object, {"a": [1.5, null]}, 1 << 40]
	for data: Variant in sent:
		code_is(room.send(data, {"to": room.peers}), "")
	code_is(room.send("only Cy", {"to": cy.id}), "")
	code_is(room.send("last"), "")
	await until(func() -> bool: return to_bob.size() == 6 and to_cy.size() == 7, "all has come")
	equal(to_bob, sent + ["last"])
	equal(to_cy, sent + ["only Cy", "last"])
	check(to_bob[1] is int and to_bob[2] is PackedByteArray, "a number or an encoded object has changed its type")
	await until(func() -> bool: return not room.blast("fast") and to_bob.has("fast"), "a blast has come")
	return true


func test_codes_matches_lists_properties_and_the_clock() -> bool:
	var ann: BobbinClient = await connected("Ann")
	var bob: BobbinClient = await connected("Bob")
	var rules: Dictionary = {"max_peers": 2, "properties": {"map": "ice"}, "listed": ["map"], "mine": {"hat": 1}}
	var hers: BobbinChannel = channel_of(await ann.quick_match("duel", rules))
	var page: BobbinResult = await bob.list({"prefix": "duel-", "where": {"map": "ice"}})
	equal(page.channels, [{"name": hers.name, "peers": 1, "max_peers": 2, "locked": false, "properties": {"map": "ice"}}])
	var his: BobbinChannel = channel_of(await bob.quick_match("duel"))
	equal([his.name, his.properties, his.max_peers, his.get_master().properties], [hers.name, {"map": "ice"}, 2, {"hat": 1}])

	var changes: Array = record(ann.properties_changed)
	code_is(await his.set_properties({"round": 1, "map": null}, {"round": null}), "")
	code_is(await his.set_properties({"round": 2}, {"round": null}), "conflict")
	code_is(await his.set_mine({"ready": true}), "")
	await until(func() -> bool: return changes.size() == 2, "Ann has both writes")
	equal([hers.properties, hers.peers[0].properties, changes[0][3].name], [{"round": 1}, {"ready": true}, "Bob"])
	code_is(await his.lock(), "not_master")
	code_is(await hers.make_master(bob.id), "")
	code_is(await his.lock(), "")
	check(his.locked and his.me.is_master, "Bob is not the master of a locked channel")

	var private: BobbinChannel = channel_of(await ann.create({"prefix": "p-"}))
	check(private.name.begins_with("p-") and private.name.length() == 8, "the code is " + private.name)
	equal((await bob.list({"prefix": "p-"})).channels, [])
	equal(channel_of(await bob.join(private.name, {"existing": true})).peers.size(), 1)

	# The nodes share this computer's clock.
	check(absf(ann.now() - Time.get_unix_time_from_system() * 1000.0) < PATIENCE, "the clock says %d" % ann.now())
	return true


func test_players_gather_on_one_node() -> bool:
	var clients: Array[BobbinClient] = []
	var rooms: Array[BobbinChannel] = []
	for address: String in run["stage"]["nodes"]:
		clients.append(await connected(address, {"gather": true}, "ws://" + address))
		rooms.append(channel_of(await clients[-1].join("gathering")))
	var heard: Array = record_data(clients[0])
	var sent: Array = []
	var talk_until_gathered: Callable = func() -> bool:
		sent.append(sent.size())
		rooms[1].send(sent[-1])
		return clients.all(func(client: BobbinClient) -> bool: return client.url.contains(clients[0].url.trim_suffix("/")))
	await until(talk_until_gathered, "all use one address")
	await until(func() -> bool: return heard.size() >= sent.size(), "all has come")
	equal(heard, sent)
	return true


func test_a_token_function_may_await() -> bool:
	var client: BobbinClient = await connected("Ann", {"token": act.bind("token", "Ann")})
	channel_of(await client.join("guarded"))
	code_is(await client.set_player_name("Eve"), "token_invalid")
	code_is(await new_client("Bob", {"token": "forged"}).connect_to_relay(), "token_invalid")
	return true


func test_bad_input_gives_a_signal_with_the_reason() -> bool:
	for url: Variant in ["", "127.0.0.1:6121", "http://127.0.0.1", "ws://", "ws://127.0.0.1:99999", "ws://a b", 7, null, []]:
		await _fails_to_connect(BobbinClient.new(url), "invalid_url")
	for options: Dictionary in [{"nmae": "Ann"}, {"name": 7}, {"token": 7}, {"timeout_ms": 0}, {"tls": self}]:
		await _fails_to_connect(BobbinClient.new(relay_url(), options), "invalid_argument")
	await _fails_to_connect(new_client("Ann", {}, "ws://127.0.0.1:7000"), "disconnected")
	await _fails_to_connect(new_client("Ann", {}, run["stage"]["control"].replace("http", "ws")), "disconnected")

	var client: BobbinClient = await connected("Ann")
	var room: BobbinChannel = channel_of(await client.join("strict"))
	var failed: Array = record(client.failed)
	await client.join("typo", {"existing": true})
	await client.create({"maxPeers": 2})
	await room.set_properties({"at": Vector2.ONE})
	await room.set_properties({"large": "x".repeat(200000)})
	room.send("secret", {"to": null})
	room.send(self)
	room.blast("x", {"subchannel": 256})
	equal(failed.map(func(emitted: Array) -> String: return "%s %s" % [emitted[0], emitted[1].code]), [
		"join unknown_channel", "create invalid_argument", "set_properties invalid_argument",
		"set_properties invalid_request", "send invalid_argument", "send invalid_argument", "blast invalid_argument"
	])
	code_is(await room.set_properties({"still": "working"}), "")
	return true


func test_a_freed_client_says_goodbye() -> bool:
	var ann: BobbinClient = await connected("Ann")
	await ann.join("farewell")
	var left: Array = record(ann.peer_left)
	var bob: BobbinClient = BobbinClient.new(relay_url(), {"name": "Bob", "timeout_ms": PATIENCE, "gather": false})
	await bob.connect_to_relay()
	await bob.join("farewell")
	await get_tree().process_frame
	var parts: Array[WeakRef] = [weakref(bob), weakref(bob._loop), weakref(bob._view), weakref(bob._connector.session)]
	bob = null
	await until(func() -> bool: return left.size() == 1, "Bob has left")
	await until(func() -> bool: return parts.all(func(part: WeakRef) -> bool: return not part.get_ref()), "all is freed")
	return true


func test_a_javascript_player_shares_a_channel_and_its_properties() -> bool:
	var client: BobbinClient = await connected("Ann")
	var echoes: Array = record_data(client)
	var room: BobbinChannel = channel_of(await client.create({"properties": {"map": "é🎲"}, "mine": {"hat": [1, 2]}}))
	await act("javascript", room.name)
	if not await until(func() -> bool: return room.peers.size() == 1 and room.peers[0].properties.has("saw"), "Jess has written"):
		return true
	equal(room.peers[0].properties, {"language": "JavaScript", "saw": {"channel": {"map": "é🎲"}, "host": {"hat": [1, 2]}}})
	code_is(await room.set_properties({"turn": "Jess"}), "")
	for data: Variant in ["hi", 7, PackedByteArray([1, 2]), {"x": 0.5}]:
		room.send(data, {"subchannel": 1})
	await until(func() -> bool: return echoes.size() == 4 and room.properties.has("moves"), "Jess has answered")
	equal(room.properties, {"map": "é🎲", "turn": "Ann", "moves": 1})
	equal(echoes.map(func(echo: Dictionary) -> Array: return [echo["from"], echo["kind"], echo["data"]]), [
		["Ann", "text", "hi"], ["Ann", "number", 7], ["Ann", "binary", [1, 2]], ["Ann", "json", {"x": 0.5}]
	])
	return true


func _fails_to_connect(client: BobbinClient, code: String) -> void:
	var failed: Array = record(client.failed)
	code_is(await client.connect_to_relay(), code)
	equal(failed.map(func(emitted: Array) -> String: return emitted[1].code), [code])
