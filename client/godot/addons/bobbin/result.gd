class_name BobbinResult
extends RefCounted
## What a call that enters or lists channels returns. Check [member error] first.

## Null if the call succeeded.
var error: BobbinError
## The channel that was entered.
var channel: BobbinChannel
## The listed channels, each with "name", "peers", "max_peers", "locked" and "properties".
var channels: Array[Dictionary] = []
## Pass it as "after" to get the next page. It is empty on the last one.
var next: String


func _init(failure: BobbinError = null) -> void:
	error = failure
