"""Both planner back ends, side by side."""
