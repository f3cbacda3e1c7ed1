extends RefCounted
## JSON without the engine's silent conversions and logged errors.

const MAX_DEPTH: int = 64
## Matches the escapes that a String cannot hold: a zero, and half of a surrogate pair.
const UNHOLDABLE_ESCAPE: String = r"(?i)(?:\\\\|\\ud[89ab]..\\ud[c-f]..)(*SKIP)(*FAIL)|\\u(?:0000|d[89a-f]..)"


## Returns the parser, whose data is the value, or null if the text is not JSON.
static func parse(text: String) -> JSON:
	if text.contains("\\u"):
		text = RegEx.create_from_string(UNHOLDABLE_ESCAPE).sub(text, char(0xfffd), true)
	var parser: JSON = JSON.new()
	return parser if parser.parse(text) == OK else null


## Returns why JSON cannot hold the value, or null.
static func check(value: Variant, depth: int = 0) -> BobbinError:
	if depth > MAX_DEPTH:
		return _cannot_hold("a value that is nested more than %d deep" % MAX_DEPTH)
	match typeof(value):
		TYPE_NIL, TYPE_BOOL, TYPE_INT, TYPE_STRING, TYPE_STRING_NAME:
			return null
		TYPE_FLOAT:
			var number: float = value
			return null if is_finite(number) else _cannot_hold("the number %s" % number)
		TYPE_DICTIONARY:
			var dictionary: Dictionary = value
			for key: Variant in dictionary:
				if not (key is String or key is StringName):
					return _cannot_hold("a key of type " + type_string(typeof(key)))
			return _check_each(dictionary.values(), depth)
		TYPE_ARRAY, TYPE_PACKED_STRING_ARRAY, TYPE_PACKED_INT32_ARRAY, TYPE_PACKED_INT64_ARRAY:
			return _check_each(value, depth)
	return _cannot_hold("a value of type " + type_string(typeof(value)))


## The value must have passed [method check].
static func stringify(value: Variant) -> String:
	var text: String = JSON.stringify(value, "", false, true)
	# The engine writes a vertical tab as \v, and most other control characters bare. JSON allows neither.
	if text.contains("\\v"):
		text = text.replace("\\\\", "\\u005c").replace("\\v", "\\u000b")
	for code: int in range(1, 0x20):
		if text.contains(char(code)):
			text = text.replace(char(code), "\\u%04x" % code)
	return text


static func _check_each(values: Variant, depth: int) -> BobbinError:
	for value: Variant in values:
		var error: BobbinError = check(value, depth + 1)
		if error:
			return error
	return null


static func _cannot_hold(what: String) -> BobbinError:
	return BobbinError.new("invalid_argument", "JSON cannot hold %s: convert it first" % what)
