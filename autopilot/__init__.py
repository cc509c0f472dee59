"""Path-following laws and the MAVLink bridge."""
