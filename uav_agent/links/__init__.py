"""Opens any `--radio`. The links that speak MAVLink are here because they need both `radio` and `autopilot`."""

from uav_agent.links.url import open_radio

__all__ = ["open_radio"]
