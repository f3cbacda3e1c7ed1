extends RefCounted
## A client's options, checked and with their defaults. Times are in milliseconds.

const Options := preload("options.gd")
const Urls := preload("urls.gd")

const KNOWN: Dictionary = {
	"name": TYPE_STRING,
	"token": TYPE_NIL,
	"reconnect_for_ms": TYPE_INT,
	"resume": TYPE_BOOL,
	"gather": TYPE_BOOL,
	"timeout_ms": TYPE_INT,
	"silence_timeout_ms": TYPE_INT,
	"max_message_bytes": TYPE_INT,
	"tls": TYPE_OBJECT,
}
const IMPLEMENTATION: String = "Bobbin Godot"
const SMALLEST_MESSAGE_LIMIT: int = 1 << 20
const LARGEST_MESSAGE_LIMIT: int = 256 << 20

## Set if the URLs or options cannot be used.
var error: BobbinError
var urls: PackedStringArray
var name: String
## A String, or a Callable that returns one.
var token: Variant = ""
var reconnect_for: int = 60000
var resume: bool = true
var gather: bool = true
var timeout: int = 10000
var silence_timeout: int = 30000
var max_message_bytes: int = 4 << 20
var tls: TLSOptions


func _init(given_urls: Variant, options: Dictionary) -> void:
	error = _take_urls(given_urls)
	if not error:
		error = Options.check(options, KNOWN)
	if not error:
		error = _take_options(options)


## The implementation name that goes before Connect or a resume request, and asks for Bobbin's additions.
func offer() -> String:
	if not resume:
		return IMPLEMENTATION + " +channels"
	return IMPLEMENTATION + (" +channels +gather +resume" if gather else " +channels +resume")


func _take_urls(given: Variant) -> BobbinError:
	for url: Variant in given if given is Array or given is PackedStringArray else [given]:
		if not Urls.is_valid(str(url)):
			return BobbinError.new("invalid_url", '"%s" is not a ws:// or wss:// URL' % str(url))
		urls.append(str(url))
	return BobbinError.new("invalid_url", "a client needs a URL") if urls.is_empty() else null


func _take_options(options: Dictionary) -> BobbinError:
	name = options.get("name", name)
	token = options.get("token", token)
	reconnect_for = options.get("reconnect_for_ms", reconnect_for)
	resume = options.get("resume", resume) and reconnect_for > 0
	gather = options.get("gather", gather)
	timeout = options.get("timeout_ms", timeout)
	silence_timeout = options.get("silence_timeout_ms", silence_timeout)
	max_message_bytes = options.get("max_message_bytes", max_message_bytes)
	tls = options.get("tls") as TLSOptions
	if not (token is String or token is Callable):
		return Options.invalid("the token must be a String or a Callable")
	if options.has("tls") and (not tls or tls.is_server()):
		return Options.invalid("tls must be a client's TLSOptions")
	if timeout <= 0 or silence_timeout <= 0 or reconnect_for < 0:
		return Options.invalid("timeout_ms and silence_timeout_ms must be above 0, and reconnect_for_ms at least 0")
	if max_message_bytes < SMALLEST_MESSAGE_LIMIT or max_message_bytes > LARGEST_MESSAGE_LIMIT:
		return Options.invalid("max_message_bytes must be from 1 MiB to 256 MiB")
	return null
