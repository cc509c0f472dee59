from msgspec.structs import replace

from sim.member import Member
from sim.world import fly
from uav_agent.events import Heard
from uav_agent.field import load_field


def test_frames_that_can_wait_change_nothing_when_heard_only_before_the_next_event(monkeypatch):
    field = load_field("superconflict")
    field = replace(field, exercise=replace(field.exercise, duration_s=40.0))
    prompt = fly(field, 1)
    tell, waiting, waited = Member.tell, {}, []

    def tell_late(member, event):
        if isinstance(event, Heard) and member.agent.can_wait(event.frame):
            waiting.setdefault(member, []).append(event)
            waited.append(event)
            return []
        return [command for one in (*waiting.pop(member, ()), event) for command in tell(member, one)]

    monkeypatch.setattr(Member, "tell", tell_late)
    late = fly(field, 1)
    assert len(waited) > len(prompt.frames)
    assert late.frames == prompt.frames
    assert all((late.tracks[uav_id] == track).all() for uav_id, track in prompt.tracks.items())
