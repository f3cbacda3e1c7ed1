class_name BobbinError
extends RefCounted
## Why the relay refused something, or why it could not be asked.

## The relay's reason code, such as "name_taken", or one of the addon's own: see docs/guides/godot.md.
var code: String
## A sentence for logs. It may quote what another player has chosen, such as a name.
var text: String


func _init(reason_code: String = "", reason_text: String = "") -> void:
	code = reason_code
	text = reason_text


func _to_string() -> String:
	return code if text.is_empty() else "%s [%s]" % [text, code]
