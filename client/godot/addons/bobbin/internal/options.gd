extends RefCounted
## Checks the dictionaries of options that calls take, and spells them as the relay does.

const Json := preload("json.gd")

const ENTER: Dictionary = {
	"mine": TYPE_DICTIONARY,
	"max_peers": TYPE_INT,
	"master": TYPE_STRING,
	"properties": TYPE_DICTIONARY,
	"listed": TYPE_ARRAY,
	"writers": TYPE_STRING,
	"hidden": TYPE_BOOL,
	"auto_close": TYPE_BOOL,
}
const LIST: Dictionary = {"prefix": TYPE_STRING, "where": TYPE_DICTIONARY, "limit": TYPE_INT, "after": TYPE_STRING}
const SERVER_SEND: Dictionary = {"subchannel": TYPE_INT, "json": TYPE_BOOL}
## TYPE_NIL allows any type.
const SEND: Dictionary = {"subchannel": TYPE_INT, "json": TYPE_BOOL, "to": TYPE_NIL}
const ALIKE_TYPES: Dictionary = {TYPE_STRING_NAME: TYPE_STRING, TYPE_PACKED_STRING_ARRAY: TYPE_ARRAY}


## Returns an error for an option that is unknown or of the wrong type, or null.
static func check(options: Dictionary, known: Dictionary) -> BobbinError:
	for key: Variant in options:
		if not known.has(key):
			return invalid('unknown option "%s"; the known ones are %s' % [key, ", ".join(known.keys())])
		var type: int = typeof(options[key])
		if known[key] != TYPE_NIL and known[key] != ALIKE_TYPES.get(type, type):
			return invalid('the option "%s" must be a %s, not a %s' % [key, type_string(known[key]), type_string(type)])
	return null


## Like [method check], for options that travel as JSON.
static func check_request(options: Dictionary, known: Dictionary) -> BobbinError:
	var error: BobbinError = check(options, known)
	return error if error else Json.check(options)


## Returns a copy as a request's fields, without those at their default. That of "hidden" depends on the request.
static func to_fields(options: Dictionary) -> Dictionary:
	var fields: Dictionary = {}
	for key: String in options:
		if options[key] or key == "hidden":
			fields[key.to_camel_case()] = options[key]
	return fields.duplicate(true)


static func invalid(text: String) -> BobbinError:
	return BobbinError.new("invalid_argument", text)
