import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import InputError
from sim.field_file import dump_field
from tests.shared import SHARED, needs_shared
from tests.uav_agent.field_text import FENCE, FIELD, GOAL, write_field
from uav_agent.field import load_field
from uav_agent.field.load import read_field, shipped_fields

EVENT = "\n[[event]]\nat_s = 5\n"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("max_bank_deg = 35", "max_bank = 35", "uav 1 ('One'): max_bank: unknown key; did you mean 'max_bank_deg'?"),
        ("fixed_speed = true", "duration_s = 5", "planner.duration_s: unknown key; it belongs in 'exercise'"),
        ("[planner]", "[planer]", "planer: unknown key; did you mean 'planner'?"),
        ("max_climb_mps = 3\n", "", "uav 2: max_climb_mps: is missing"),
        ("floor_m = 50", 'floor_m = "50"', "field.floor_m: must be a number, not the text '50'"),
        ("floor_m = 50", "floor_m = true", "field.floor_m: must be a number, not true"),
        ("floor_m = 50", "floor_m = nan", "field.floor_m: must be a finite number"),
        ("floor_m = 50", f"floor_m = {10**400}", "field.floor_m: must be a finite number"),
        ("floor_m = 50", "floor_m = 180", "must be below ceiling_m"),
        ("floor_m = 50", "floor_m = 50,5", "line 5: 'floor_m = 50,5' is not valid TOML"),
        ("floor_m = 50", "floor_m = 50\nFloor_M = 60", "given twice"),
        ("radius_m = 50", "radius_m = -5", "zone.radius_m: must be at least 1 and at most 1,000, not -5"),
        ("lat = 50.1128", "lat = 95", "field.origin.lat"),
        ("id = 2", "id = 1", "[[uav]] number 2: id: duplicate id"),
        ("id = 2", "id = 0", "[[uav]] number 2: id: must be at least 1"),
        ('"fixed-wing"', '"glider"', 'airframe: must be "fixed-wing" or "multirotor"'),
        ('"fixed-wing"', "fixed-wing", "put words in quotes"),
        ("min = 12", "min = 16", "min <= cruise <= max"),
        ("min = 12", "min = 0", "a fixed wing cannot hover"),
        ("east_m = -500", "east_m = -1200", "start: (-1200 m east, 0 m north) is 200 m outside the fence"),
        (GOAL, GOAL.replace("100", "190"), "goal: up_m = 190 is outside the airspace, above ceiling_m"),
        (GOAL, GOAL + "\nroute = [{ east_m = 0, north_m = 0, up_m = 10 }]", "route[1]: up_m = 10"),
        (GOAL, "goal = { lat = 14.0897, lon = 50.1128, up_m = 100 }", "seem to be swapped"),
        (GOAL, "goal = { lat = -50.1128, lon = -165.9103, up_m = 100 }", "km from field.origin"),
        (GOAL, "goal = { lat = 50.11, east_m = 0, up_m = 100 }", "not both"),
        (GOAL, "goal = { lat = 50.11, up_m = 100 }", "goal.lon: is missing"),
        (FENCE, FENCE + "\nkeep_out = [{ east_m = 500, north_m = 0, radius_m = 50 }]", "in keep-out area 1"),
        (FENCE, FENCE + "\nkeep_out = [[1, 1], [9, 1], [9, 9]]", "one more pair of brackets"),
        ("[1000, -1000], [1000, 1000]", "[1000, 1000], [1000, -1000]", "field.fence: crosses itself"),
        ("ceiling_m = 180", "ceiling_m = 2094", "field.ceiling_m: must be at least -200 and at most 1,800"),
        ("[1000, -1000]", "[40000, -1000]", "field.fence[2].east_m: must be at least -32,000 and at most 32,000"),
        (FENCE, "fence = { east_m = 20000, north_m = 0, radius_m = 25000 }", "field.fence: reaches (45000 m east"),
        (FENCE, "fence = [[0, 0], [5, 5], [0, 0]]", "has 2 different vertices"),
        (FENCE, "fence = [[50.1, 14.0], [50.2, 14.0], [50.2, 14.1]]", "look like degrees"),
        (FENCE, f"fence = {[[k, k * k % 7] for k in range(2001)]}", "the limit is 2,000"),
        ("[field]", "format_version = 2\nnew_key = 1\n[field]", "format_version: 2 is newer"),
        ("[planner]", "[wind]\nspeed_mps = 31\n[planner]", "wind.speed_mps: must be at most 30"),
        ("[planner]", EVENT + 'uav = 9\ndo = "leave"\n[planner]', "[[event]] number 1: uav: no [[uav]] has id 9"),
        ("[planner]", EVENT + 'uav = 1\ndo = "explode"\n[planner]', 'do: must be "task", "gust"'),
        ("[planner]", EVENT + 'uav = 1\ndo = "reboot"\n[planner]', "for_s: is missing"),
        ("[planner]", "[[intruder]]\n[planner]", "needs either a route or a log"),
        ("[planner]", "x = " + "[" * 5000 + "\n[planner]", "nested too deeply"),
        ("[planner]", "[[uav]]\n" * 1024 + "[planner]", "the limit is 1,023"),
        ("[planner]", "#" * 2_000_000 + "\n[planner]", "the limit for such a file is 2 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gets_one_message_that_names_file_place_and_cause(tmp_path, old, new, expected):
    path = write_field(tmp_path, old, new)
    with pytest.raises(InputError) as refusal:
        load_field(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert expected in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "saved",
    [
        FIELD.encode("utf-8-sig"),
        FIELD.encode("utf-16"),
        FIELD.encode("utf-16-be"),
        FIELD.encode("utf-32"),
        FIELD.replace("\n", "\r\n").encode(),
        FIELD.replace("\n", "\r").encode(),
        FIELD.replace(" = ", "\xa0=\t").encode(),
        FIELD.replace("fixed-wing", "Fixed_Wing").replace("true", "TRUE").replace("[[uav]]", "[[UAV]]", 1).encode(),
        FIELD.replace("1000]]", "1000], [-1000, -1000]]").encode(),
        FIELD.encode().replace(b"a comment", "35° každý".encode("cp1250")),
    ],
    ids=range(10),
)
def test_a_field_as_people_save_it_is_the_same_field(tmp_path, saved):
    (tmp_path / "SAVED.TOML").write_bytes(saved)
    assert read_field(tmp_path / "SAVED.TOML") == (load_field(write_field(tmp_path)), [])


def test_a_name_in_a_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "f.toml").write_bytes(FIELD.replace("Letňany", "Zürich").encode("cp1252"))
    field, (note,) = read_field(tmp_path / "f.toml")
    assert field.name == "Zürich"
    assert "line 1" in note
    assert "Windows-1252" in note


def test_degrees_and_sea_level_heights_stand_for_metres(tmp_path):
    origin = load_field(write_field(tmp_path)).field.origin

    def degrees(east_m, north_m):
        return "lat = {}, lon = {}".format(*origin.to_lat_lon(east_m, north_m))

    fence = f"fence = [[-1000, -1000], {{ {degrees(1000, -1000)} }}, [1000, 1000], [-1000, 1000]]"
    task = f'{EVENT}uav = 1\ndo = "task"\ngoal = {{ {degrees(5000, 0)}, up_m = 100 }}'
    field = load_field(
        write_field(tmp_path, GOAL, f"goal = {{ {degrees(500, 0)}, alt_m = 524 }}", FENCE, fence, add=task)
    )
    goal = field.uav[0].goal
    assert (goal.east_m, goal.north_m, goal.up_m) == pytest.approx((500, 0, 100), abs=0.01)
    assert field.field.fence[1] == pytest.approx((1000, -1000), abs=0.01)
    assert field.event[0].goal.east_m == pytest.approx(5000, abs=0.01)


@pytest.mark.parametrize("name", shipped_fields())
def test_a_shipped_field_loads_by_name_and_is_dumped_faithfully(tmp_path, name):
    field = load_field(name.upper())
    (tmp_path / "dump.toml").write_text(dump_field(field), encoding="utf-8")
    assert load_field(tmp_path / "dump.toml") == field


def test_what_is_not_a_field_file_is_told_apart(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    for name, cause in (
        ("absent", "no such file"),
        ("empty", "is empty"),
        ("binary", "not a text file"),
        ("", "folder"),
    ):
        with pytest.raises(InputError, match=cause):
            load_field(tmp_path / name)
    with pytest.raises(InputError, match="did you mean 'superconflict'"):
        load_field("superconflikt")


@needs_shared
def test_every_shared_field_loads():
    assert all(load_field(path).name == path.stem for path in (SHARED / "fields").glob("*.toml"))


_VALUES = [
    "[]",
    "{}",
    "[[]]",
    "[{}]",
    '""',
    "-1",
    "0",
    "1e308",
    "true",
    "1979-05-27",
    "[1, 2]",
    "{ lat = [] }",
    "{ file = 1 }",
]


@settings(max_examples=200)
@given(st.data())
def test_any_value_anywhere_is_accepted_or_refused_cleanly(tmp_path_factory, data):
    lines = FIELD.split("\n")
    at = data.draw(st.integers(0, len(lines) - 1))
    key = (
        lines[at].partition("=")[0] if "=" in lines[at] else data.draw(st.sampled_from(["route", "keep_out", "event"]))
    )
    lines[at] = f"{key} = {data.draw(st.sampled_from(_VALUES))}"
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        assert len(load_field(path).uav) == 2
    except InputError as refusal:
        assert str(refusal).startswith(str(path))
