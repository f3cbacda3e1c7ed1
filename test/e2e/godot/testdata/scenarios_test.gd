extends "suite.gd"
## Runs the scenarios that client/testdata/README.md describes.

const Scenario := preload("scenario.gd")


func test_shared_scenarios() -> bool:
	var parts: Dictionary = shared("parts.json")
	for file: String in DirAccess.get_files_at("res://shared/scenarios"):
		for scenario: Dictionary in shared("scenarios/" + file):
			for each: Dictionary in _for_each_code(scenario):
				_play(each, parts)
			await get_tree().process_frame
	return true


func test_channel_requests_and_gathering() -> bool:
	var own: Dictionary = JSON.parse_string(FileAccess.get_file_as_string("res://tests/scenarios.json"))
	for scenario: Dictionary in own["scenarios"]:
		_play(scenario, shared("parts.json").merged(own["parts"]))
	return true


## A native socket forgets the frames that come with its closing.
func test_the_close_frame_alone_tells_why() -> bool:
	var scenario: Scenario = Scenario.new(self, title, {"resume": true}, shared("parts.json"))
	scenario.play([{"include": "resumable"}])
	scenario.socket.close_text = "evicted: go away"
	scenario.play([{"relay": "hangUp"}, {"event": {"type": "closed", "code": "evicted"}}])
	scenario.finish()
	return true


func _play(written: Dictionary, parts: Dictionary) -> void:
	var options: Dictionary = written.get("options", {})
	for resume: bool in [options["resume"]] if options.has("resume") else [false, true]:
		var label: String = "%s/resume=%s" % [written["name"], resume]
		var scenario: Scenario = Scenario.new(self, label, options.merged({"resume": resume}), parts)
		scenario.play(written["steps"])
		scenario.finish()


func _for_each_code(scenario: Dictionary) -> Array:
	if not scenario.has("forEachCode"):
		return [scenario]
	var codes: Array = shared("retry.json")["codes"][scenario["forEachCode"]]
	check(not codes.is_empty(), "no codes for " + scenario["name"])
	var text: String = JSON.stringify(scenario.merged({"name": scenario["name"] + "/$code"}, true), "", false)
	return codes.map(func(code: String) -> Dictionary: return JSON.parse_string(text.replace("$code", code)))
