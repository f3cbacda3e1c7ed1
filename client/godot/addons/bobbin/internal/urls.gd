extends RefCounted
## Rules for the relay's addresses.

const PATTERN: String = r"(?i)^wss?://(?:[a-z0-9._-]+|\[[0-9a-f:.]+\])(?::(\d{1,5}))?(?:/[^\s#]*)?\z"


static func is_valid(url: String) -> bool:
	var found: RegExMatch = RegEx.create_from_string(PATTERN).search(url)
	if not found:
		return false
	var port: String = found.get_string(1)
	return port.is_empty() or (port.to_int() > 0 and port.to_int() <= 0xffff)


static func is_secure(url: String) -> bool:
	return url.to_lower().begins_with("wss://")


## Picks the URL to gather on, or "". A move keeps its scheme if it can, and never goes from TLS to plain.
static func pick_direct(present: String, offered: Array) -> String:
	var picked: String = ""
	for url: Variant in offered:
		if not url is String or not is_valid(url):
			continue
		if is_secure(url) == is_secure(present):
			return url
		if is_secure(url) and picked.is_empty():
			picked = url
	return picked
