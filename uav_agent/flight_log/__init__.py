"""The flight recorder: every input and output of an agent, in MCAP."""

from uav_agent.flight_log.entries import Entry, Gap, Start, Step
from uav_agent.flight_log.reader import read_log
from uav_agent.flight_log.recorder import ExerciseLogs, Recorder, join_logs

__all__ = ["Entry", "ExerciseLogs", "Gap", "Recorder", "Start", "Step", "join_logs", "read_log"]
