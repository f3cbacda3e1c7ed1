extends Node2D
## A disc that its player moves with the arrow keys. The node's name is that player's id.

const SPEED: float = 260.0
const RADIUS: float = 18.0
const ARENA: Rect2 = Rect2(30, 80, 740, 340)


func _enter_tree() -> void:
	set_multiplayer_authority(name.to_int())


func _ready() -> void:
	if is_multiplayer_authority():
		position = ARENA.position + ARENA.size * Vector2(randf(), randf())


func _process(delta: float) -> void:
	if is_multiplayer_authority():
		var step: Vector2 = Input.get_vector("ui_left", "ui_right", "ui_up", "ui_down") * SPEED * delta
		position = (position + step).clamp(ARENA.position, ARENA.end)


func _draw() -> void:
	if is_multiplayer_authority():
		draw_circle(Vector2.ZERO, RADIUS + 3.0, Color.WHITE)
	draw_circle(Vector2.ZERO, RADIUS, Color.from_hsv(fmod(name.to_int() * 0.618, 1.0), 0.6, 0.95))
