extends Node
## Runs the suites that run.json names, and prints a line for each test.

const Suite := preload("suite.gd")


func _ready() -> void:
	var run: Dictionary = JSON.parse_string(FileAccess.get_file_as_string("res://tests/run.json"))
	for suite_name: String in run["suites"]:
		var script: GDScript = load("res://tests/%s_test.gd" % suite_name)
		if not script or not script.can_instantiate():
			print("FAIL %s: the suite does not compile" % suite_name)
			continue
		for method: Dictionary in script.get_script_method_list():
			if method["name"].begins_with("test_"):
				await _run(script, suite_name, method["name"], run)
	print("finished")
	get_tree().quit.call_deferred()


func _run(script: GDScript, suite_name: String, test: String, run: Dictionary) -> void:
	var suite: Suite = script.new()
	suite.title = "%s/%s" % [suite_name, test]
	suite.run = run
	add_child(suite)
	var began: int = Time.get_ticks_msec()
	# An error ends a function without a word, so each test returns true from its last line.
	if not is_same(await Callable(suite, test).call(), true):
		suite.fail("it did not reach its end")
	if suite.checks == 0:
		suite.fail("it checked nothing")
	if suite.failures == 0:
		print("ok %s: %d checks in %d ms" % [suite.title, suite.checks, Time.get_ticks_msec() - began])
	suite.clean_up()
	suite.queue_free()
	await get_tree().process_frame
