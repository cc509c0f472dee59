"""Simulated aircraft, weather and radio, and the exercises flown with them."""
