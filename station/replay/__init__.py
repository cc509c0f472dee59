"""Flights after the fact: logs merged on one timeline, checked against the agent, and exported."""
