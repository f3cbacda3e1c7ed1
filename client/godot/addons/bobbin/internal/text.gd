extends RefCounted
## Reads UTF-8 from the network. The engine logs an error for each bad sequence, and stops at a zero byte.


## Whether a String can hold these bytes.
static func is_valid(bytes: PackedByteArray) -> bool:
	var missing: int = 0
	var lowest: int = 0x80
	var highest: int = 0xbf
	for byte: int in bytes:
		if missing > 0:
			if byte < lowest or byte > highest:
				return false
			missing -= 1
			lowest = 0x80
			highest = 0xbf
		elif byte >= 0xc2 and byte <= 0xf4:
			missing = 1 + int(byte >= 0xe0) + int(byte >= 0xf0)
			# These ranges leave out overlong forms, surrogates, and what lies beyond U+10FFFF.
			lowest = 0xa0 if byte == 0xe0 else 0x90 if byte == 0xf0 else 0x80
			highest = 0x9f if byte == 0xed else 0x8f if byte == 0xf4 else 0xbf
		elif byte == 0 or byte >= 0x80:
			return false
	return missing == 0


## Of invalid text it keeps the ASCII, with a question mark for each other byte.
static func decode(bytes: PackedByteArray) -> String:
	if is_valid(bytes):
		return bytes.get_string_from_utf8()
	var ascii: PackedByteArray = PackedByteArray()
	for byte: int in bytes:
		ascii.append(byte if byte > 0 and byte < 0x80 else 0x3f)
	return ascii.get_string_from_ascii()
