extends RefCounted
## Estimates the cluster's time from the loop's clock, which setting the computer's does not move.

## This many are taken in a row. The one with the shortest round trip counts.
const SAMPLES: int = 3
## How long an estimate serves before the game's next reading asks for another.
const MAX_AGE: int = 60000

## The id of the time request in flight, or 0.
var request_id: int

var _known: bool
## Set once a reading has allowed for the delay.
var _measured: bool
var _offset: int
var _latest: int
var _due_at: int
var _asked_at: int
var _answers: int
var _shortest: int


## Returns 0 until a relay has told its time.
func read(local: int) -> int:
	if _known:
		_latest = maxi(_latest, local + _offset)
	return _latest


## Takes the time with which a connection begins. The node may be another, so samples are due.
func take_hello(time: int, local: int) -> void:
	_known = true
	_due_at = local
	request_id = 0
	if not _measured:
		_offset = time - local


## Returns true, and begins a row of samples, if one is due.
func begin_sampling(local: int) -> bool:
	if local < _due_at:
		return false
	_due_at = local + MAX_AGE
	_answers = 0
	return true


func note_asked(id: int, local: int) -> void:
	request_id = id
	_asked_at = local


## Assumes that the way there took as long as the way back. Returns whether to ask again.
func take_sample(time: int, local: int) -> bool:
	var round_trip: int = local - _asked_at
	request_id = 0
	if _answers == 0 or round_trip < _shortest:
		_shortest = round_trip
		_offset = time + (round_trip >> 1) - local
		_measured = true
	_answers += 1
	return _answers < SAMPLES
