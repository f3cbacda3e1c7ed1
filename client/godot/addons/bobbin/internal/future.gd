extends RefCounted
## A result that comes later, and only once.

signal _announced

const Loop := preload("loop.gd")

var settled: bool
var _result: BobbinResult
var _loop: Loop


func _init(loop: Loop) -> void:
	_loop = loop


## Whoever waits goes on only after the present frame has been handled, so never sees half of a change.
func settle(result: BobbinResult) -> void:
	if settled:
		return
	settled = true
	_result = result
	if not _announced.get_connections().is_empty():
		_loop.defer(_announced.emit)


func fail(error: BobbinError) -> void:
	settle(BobbinResult.new(error))


func wait() -> BobbinResult:
	if not settled:
		await _announced
	return _result
