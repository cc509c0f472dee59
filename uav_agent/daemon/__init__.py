"""The onboard daemon, which drives the agent over a real autopilot and a real radio."""
