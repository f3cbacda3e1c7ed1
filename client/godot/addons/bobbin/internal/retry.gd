extends RefCounted
## Whether and when to try again, in milliseconds. All of Bobbin's clients follow these rules.

const FIRST_PAUSE: int = 100
const MAX_PAUSE: int = 5000
const MAX_REJOIN_PAUSE: int = 1000
## Outlasts a relay's hold on a lost connection's seats: a 60 s idle timeout, and then a 30 s resume window.
const MIN_REJOIN_TIME: int = 120000
## How many refusals with draining are retried at once.
const QUICK_TRIES: int = 8
const QUICK_PAUSE: int = 20
const RESUME_PAUSE: int = 250
const SHORT_STAGGER: int = 500
const LONG_STAGGER: int = 3000
const SHORT_DIAL: int = 2000
const LONG_DIAL: int = 8000
const MAX_DIALS: int = 8
## Keeps a connection that breaks as soon as it is resumed from making a busy loop.
const MIN_RESUME_GAP: int = 100
## How long to look for another node, after which the relay asks again.
const MOVE_FOR: int = 2000
const MAX_ATTEMPT: int = 65535
## In a very large cluster two sessions can have one id, and a channel takes only one of them. The other
## gets a new id by starting anew: this often for one join, or until it has reconnected.
const MAX_NEW_IDS: int = 3
## How many clashes a rejoin needs for that, since the client's old connection may hold the id.
const REJOIN_CLASHES: int = 3

const FINAL_CODES: Array[String] = [
	"closed", "evicted", "denied", "address_denied", "origin_denied", "invalid_name", "moved"
]
const START_ANEW_CODES: Array[String] = [
	"resume_expired", "ticket_invalid", "ticket_stale", "position_invalid", "upgrading", "unsupported",
	"invalid_request", "client_closed", "protocol_error", "message_too_large", "internal_error"
]
const TEMPORARY_JOIN_CODES: Array[String] = [
	"refused", "disconnected", "timeout", "no_token", "name_taken", "id_taken", "channel_full",
	"approval_unavailable", "backlog", "draining", "internal_error", "memory_pressure", "node_lost",
	"not_ready", "rate_limited", "server_full", "too_many_requests", "upgrading"
]


static func retries_connect(code: String) -> bool:
	return code not in FINAL_CODES and not code.begins_with("token_")


static func retries_resume(code: String) -> bool:
	return retries_connect(code) and code not in START_ANEW_CODES


static func retries_join(code: String) -> bool:
	return code in TEMPORARY_JOIN_CODES


## The wait before an attempt to connect. The jitter, from 0 to 1, keeps clients from returning together.
static func pause(rounds: int, jitter: float) -> int:
	return _jittered(mini(FIRST_PAUSE << mini(rounds, 16), MAX_PAUSE), jitter)


static func rejoin_pause(rounds: int, jitter: float) -> int:
	return mini(pause(rounds, jitter), MAX_REJOIN_PAUSE)


static func rejoin_for(reconnect_for: int) -> int:
	return maxi(reconnect_for, MIN_REJOIN_TIME)


static func resume_pause(code: String, failures: int, jitter: float) -> int:
	return _jittered(QUICK_PAUSE if code == "draining" and failures < QUICK_TRIES else RESUME_PAUSE, jitter)


## How long a dial that hangs holds up the next. After a closed connection the network works, and
## more dials would swamp the nodes that all of a dead node's players are dialling.
static func dial_stagger(fell_silent: bool) -> int:
	return SHORT_STAGGER if fell_silent else LONG_STAGGER


## After silence most dials are short, because a new one gets through sooner than one that backs off.
static func dial_timeout(fell_silent: bool, earlier_dials: int) -> int:
	return LONG_DIAL if not fell_silent or earlier_dials % MAX_DIALS == MAX_DIALS - 1 else SHORT_DIAL


static func _jittered(longest: int, jitter: float) -> int:
	return ceili(longest * (1.0 + jitter) / 2.0)
