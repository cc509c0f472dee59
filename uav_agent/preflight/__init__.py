"""The rows of `uav-agent check` that are not the autopilot's."""
