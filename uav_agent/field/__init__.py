"""Field files: one TOML file describes the airspace, the fleet and the exercise."""

from uav_agent.field.load import load_field
from uav_agent.field.schema import Field

__all__ = ["Field", "load_field"]
