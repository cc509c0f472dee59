"""The ground side: live station, reports and replay."""
