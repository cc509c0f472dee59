import pytest
from click.testing import CliRunner

from planner import InputError
from uav_agent.cli import main
from uav_agent.keys import OPEN_KEY, choose_key, read_key, write_key


def test_keygen_makes_a_private_key_and_never_shows_or_replaces_it(tmp_path):
    path = tmp_path / "fleet.key"
    made = CliRunner().invoke(main, ["keygen", str(path)])
    key = read_key(path)
    assert made.exit_code == 0
    assert key.hex() not in made.output
    assert path.stat().st_mode & 0o777 == 0o600

    again = CliRunner().invoke(main, ["keygen", str(path)])
    assert again.exit_code == 2
    assert "exists already" in again.output
    assert read_key(path) == key != write_key(tmp_path / "other.key")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_that_went_through_an_editor_is_the_same_key(tmp_path, encoding):
    key = write_key(path := tmp_path / "fleet.key")
    path.write_bytes(path.read_text().upper().replace("\n", " \r\n").encode(encoding))
    assert read_key(path) == key


@pytest.mark.parametrize("content", ["", "hunter2", "cladpp-key-1:" + "ab" * 31, "0" * 64])
def test_a_bad_key_is_refused_without_being_repeated(tmp_path, content):
    (path := tmp_path / "fleet.key").write_text(content)
    with pytest.raises(InputError) as refusal:
        read_key(path)
    assert str(refusal.value) == f"{path}: not a fleet key; make one with `uav-agent keygen FILE`"


def test_flying_without_a_key_has_to_be_asked_for(tmp_path):
    with pytest.raises(InputError, match="a fleet key is needed"):
        choose_key(None, no_key=False)
    with pytest.raises(InputError, match="contradict"):
        choose_key(tmp_path / "fleet.key", no_key=True)
    assert choose_key(None, no_key=True) == OPEN_KEY
