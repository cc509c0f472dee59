"""Clearance: separation that does not depend on the radio. Start at `protocol`; docs/safety.md states the theorem."""
