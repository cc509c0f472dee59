"""What an autopilot is set to do, read from its parameters and its stored fence, and judged against the field."""
