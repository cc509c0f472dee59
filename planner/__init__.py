"""Trajectories, zones, airspace and the search for a conflict-free route."""
