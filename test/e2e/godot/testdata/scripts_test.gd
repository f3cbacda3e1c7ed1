extends "suite.gd"


func test_every_script_compiles() -> bool:
	for file: String in run["scripts"]:
		var script: GDScript = load("res://" + file)
		check(script != null and script.can_instantiate(), file + " does not compile")
	return true
