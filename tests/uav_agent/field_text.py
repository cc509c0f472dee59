"""A small valid field, for tests to spoil in one way each."""

FIELD = """\
name = "Letňany"  # a comment

[field]
origin = { lat = 50.1128, lon = 14.0897, alt_m = 424.0 }
floor_m = 50
ceiling_m = 180
fence = [[-1000, -1000], [1000, -1000], [1000, 1000], [-1000, 1000]]

[planner]
fixed_speed = true

[exercise]
duration_s = 200

[[uav]]
id = 1
name = "One"
airframe = "fixed-wing"
airspeed_mps = { min = 12, cruise = 15, max = 22 }
max_bank_deg = 35
max_climb_mps = 2
zone = { radius_m = 50, half_height_m = 10 }
start = { east_m = -500, north_m = 0, up_m = 100, heading_deg = 90 }
goal = { east_m = 500, north_m = 0, up_m = 100 }

[[uav]]
id = 2
airframe = "multirotor"
airspeed_mps = { min = 0, cruise = 8, max = 12 }
max_bank_deg = 30
max_climb_mps = 3
zone = { radius_m = 20, half_height_m = 10 }
start = { east_m = 0, north_m = -270, up_m = 100, heading_deg = 0 }
goal = { east_m = 0, north_m = 400, up_m = 100 }
"""
FENCE = "fence = [[-1000, -1000], [1000, -1000], [1000, 1000], [-1000, 1000]]"
GOAL = "goal = { east_m = 500, north_m = 0, up_m = 100 }"


def write_field(folder, *changes, add=""):
    """`changes` are pairs of old and new text, and `add` goes at the end."""
    text = FIELD
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / "field.toml"
    path.write_text(text + add, encoding="utf-8")
    return path
