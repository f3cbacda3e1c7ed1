extends RefCounted
## The data of a message, converted from or to a GDScript value.

const Json := preload("json.gd")
const Text := preload("text.gd")
const Wire := preload("wire.gd")

const TEXT: int = 0
const NUMBER: int = 1
const BINARY: int = 2

var variant: int
var bytes: PackedByteArray
## Set if the value cannot be sent.
var error: BobbinError


func _init(data: Variant, as_json: bool) -> void:
	if not as_json and (data is String or data is StringName):
		variant = TEXT
		bytes = str(data).to_utf8_buffer()
	elif not as_json and data is int and data >= -(1 << 31) and data < 1 << 31:
		variant = NUMBER
		bytes.resize(4)
		bytes.encode_s32(0, data)
	elif not as_json and data is PackedByteArray:
		variant = BINARY
		bytes = data
	else:
		variant = Wire.OBJECT
		error = Json.check(data)
		if not error:
			bytes = Json.stringify(data).to_utf8_buffer()


## Fills in the message's kind and data. What is not as its variant says stays bytes.
static func unpack(from: Wire.Incoming, message: BobbinMessage) -> void:
	message.kind = BobbinMessage.Kind.BINARY
	message.data = from.bytes
	if from.variant == NUMBER and from.bytes.size() == 4:
		message.kind = BobbinMessage.Kind.NUMBER
		message.data = from.bytes.decode_s32(0)
	elif from.variant == TEXT and Text.is_valid(from.bytes):
		message.kind = BobbinMessage.Kind.TEXT
		message.data = from.bytes.get_string_from_utf8()
	elif from.variant == Wire.OBJECT and Text.is_valid(from.bytes):
		var parsed: JSON = Json.parse(from.bytes.get_string_from_utf8())
		if parsed:
			message.kind = BobbinMessage.Kind.OBJECT
			message.data = parsed.data
