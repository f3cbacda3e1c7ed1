extends RefCounted
## Enters channels, for the game and again after a lost session.

const Retry := preload("retry.gd")
const Seat := preload("seat.gd")
const Session := preload("session.gd")
const Token := preload("token.gd")
const Wire := preload("wire.gd")

## All that Lacewing's own Join can say.
const PLAIN_FIELDS: Array[String] = ["request", "name", "hidden", "autoClose"]

var _token: Token
## How often the present session's rejoins were refused with id_taken.
var _clashes: int
## How many sessions have been ended for that since the client last had all its channels.
var _new_ids: int


func _init(token: Token) -> void:
	_token = token


## The fields are those of a join, create or match request.
func enter(session: Session, fields: Dictionary) -> BobbinResult:
	return await _join(session, fields, Seat.new(session.view, fields.get("name", ""), _rules_by_name(fields)))


## Joins the client's channels on a new session, until each is back or given up, or the session ends.
func rejoin_all(session: Session) -> void:
	var deadline: int = session.loop.now() + Retry.rejoin_for(session.settings.reconnect_for)
	var rounds: int = 0
	_clashes = 0
	while not session.ended:
		for seat: Seat in session.view.seats.duplicate():
			if seat.awaits_rejoin() and not session.ended:
				await _rejoin(session, seat, deadline)
		if not session.view.seats.any(func(seat: Seat) -> bool: return seat.awaits_rejoin()):
			_new_ids = 0
			return
		await session.loop.sleep(Retry.rejoin_pause(rounds, randf()))
		rounds += 1


## Tries once, and gives the channel up if another try is pointless or too late.
func _rejoin(session: Session, seat: Seat, deadline: int) -> void:
	var fields: Dictionary = {"request": "join", "name": seat.name}.merged(seat.rules)
	if not seat.me.properties.is_empty():
		fields["mine"] = seat.me.properties
	var result: BobbinResult = await _join(session, fields, seat)
	# In a rollback the game goes on without its options.
	if result.error and result.error.code in ["unsupported", "upgrading"]:
		if not _is_plain(fields) and seat.awaits_rejoin():
			result = await _join(session, _plain_part(fields), seat)
	if not result.error or session.ended or not seat.awaits_rejoin():
		return
	_clashes += int(result.error.code == "id_taken")
	if _clashes >= Retry.REJOIN_CLASHES and _new_ids < Retry.MAX_NEW_IDS:
		_new_ids += 1
		session.abandon(result.error)
	elif not Retry.retries_join(result.error.code) or session.loop.now() >= deadline:
		session.view.remove(seat, result.error)


## If the token has expired, gets a new one and tries once more.
func _join(session: Session, fields: Dictionary, seat: Seat) -> BobbinResult:
	var result: BobbinResult = await _ask(session, fields, seat)
	if not result.error or result.error.code != "token_expired" or not _token.is_renewable():
		return result
	var error: BobbinError = await _token.renew()
	if not error:
		error = await Token.present(session, _token.text)
	if error:
		return BobbinResult.new(error)
	return await _ask(session, fields, seat)


func _ask(session: Session, fields: Dictionary, seat: Seat) -> BobbinResult:
	if not _is_plain(fields):
		return await session.ask_json("join", fields, seat)
	var frame: PackedByteArray = Wire.join_frame(seat.name, fields.get("hidden", false), fields.get("autoClose", false))
	return await session.ask("join", frame, seat)


static func _is_plain(fields: Dictionary) -> bool:
	return fields["request"] == "join" and _plain_part(fields).size() == fields.size()


static func _plain_part(fields: Dictionary) -> Dictionary:
	var plain: Dictionary = {}
	for key: String in PLAIN_FIELDS:
		if fields.has(key):
			plain[key] = fields[key]
	return plain


## Returns the options with which a join by name would create the same channel.
static func _rules_by_name(fields: Dictionary) -> Dictionary:
	var rules: Dictionary = fields.duplicate()
	for key: String in ["request", "name", "prefix", "mine"]:
		rules.erase(key)
	if fields["request"] != "join":
		rules.merge({"master": "oldest"})
	if fields["request"] == "create":
		rules.merge({"hidden": true})
	return rules
