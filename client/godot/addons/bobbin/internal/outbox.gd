extends RefCounted
## Holds a session's frames until they are written, and those that a resume would repeat until the relay has them.

const Outgoing := preload("outgoing.gd")
const Seat := preload("seat.gd")

var queued_bytes: int
var kept_bytes: int

## A set, in the order of writing.
var _queue: Dictionary[Outgoing, bool] = {}
## The written messages and commands of each seat.
var _untaken: Dictionary[Seat, Array] = {}
var _kicks: Array[Outgoing] = []
var _pushed: int


## Returns the next frame to write, or null.
func first() -> Outgoing:
	for item: Outgoing in _queue:
		return item
	return null


## Returns how many reliable messages it holds.
func unconfirmed() -> int:
	var items: Array = _queue.keys()
	for kept: Array in _untaken.values():
		items.append_array(kept)
	return items.filter(func(item: Outgoing) -> bool: return item.kind == Outgoing.Kind.MESSAGE).size()


func push(item: Outgoing) -> void:
	if item.order == -1:
		item.order = _pushed
		_pushed += 1
	_queue[item] = true
	queued_bytes += item.size()


## Queues a frame ahead of all others.
func push_front(item: Outgoing) -> void:
	item.order = -2
	requeue([item])


## Puts frames back in their original order.
func requeue(items: Array) -> void:
	var all: Array = _queue.keys() + items
	all.sort_custom(func(a: Outgoing, b: Outgoing) -> bool: return a.order < b.order)
	_queue.clear()
	queued_bytes = 0
	for item: Outgoing in all:
		push(item)


func remove(item: Outgoing) -> void:
	if _queue.erase(item):
		queued_bytes -= item.size()


## Holds on to a frame that is being written.
func keep(item: Outgoing) -> void:
	kept_bytes += item.size()
	if item.kind == Outgoing.Kind.KICK:
		_kicks.append(item)
		return
	if not _untaken.has(item.seat):
		_untaken[item.seat] = []
	_untaken[item.seat].append(item)


func count_untaken(seat: Seat) -> int:
	return _untaken[seat].size() if _untaken.has(seat) else 0


## Forgets the channel's oldest written messages and commands.
func confirm(seat: Seat, count: int) -> void:
	if not _untaken.has(seat):
		return
	for item: Outgoing in _untaken[seat].slice(0, count):
		item.taken = true
		kept_bytes -= item.size()
	_untaken[seat] = _untaken[seat].slice(count)


func forget_channel(seat: Seat) -> void:
	for item: Outgoing in _queue.keys():
		if item.seat == seat and item.is_addressed():
			remove(item)
	for kick: Outgoing in _kicks.duplicate():
		if kick.seat == seat:
			_forget_kick(kick)
	confirm(seat, count_untaken(seat))
	_untaken.erase(seat)


func forget_kicks_of(seat: Seat, peer: int) -> void:
	for kick: Outgoing in _kicks.duplicate():
		if kick.seat == seat and kick.peer == peer:
			_forget_kick(kick)


## Takes a refusal as the answer to the oldest kick. The seat is null if the relay named no channel.
func forget_oldest_kick(seat: Seat) -> void:
	for kick: Outgoing in _kicks:
		if not seat or kick.seat == seat:
			_forget_kick(kick)
			return


## Returns all that was kept and has had no answer, and forgets it.
func take_written() -> Array:
	var written: Array = []
	written.append_array(_kicks)
	for kept: Array in _untaken.values():
		written.append_array(kept)
	_untaken.clear()
	_kicks.clear()
	kept_bytes = 0
	return written.filter(func(item: Outgoing) -> bool: return not (item.answer and item.answer.settled))


func _forget_kick(kick: Outgoing) -> void:
	_kicks.erase(kick)
	kept_bytes -= kick.size()
