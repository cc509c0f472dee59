"""The CLAD-PP agent: a state machine with no clock, socket, thread or global random state."""

from uav_agent.agent.machine import Agent

__all__ = ["Agent"]
