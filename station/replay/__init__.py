"""Replay: merges logs on one timeline, verifies them against the agent, and exports the flight."""
