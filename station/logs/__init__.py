"""Flights in the logs of other tools: MAVLink .tlog, ArduPilot .bin and .log, and PX4 .ulg."""

from station.logs.flight import Flight, FlightLog
from station.logs.read import LogKind, log_kind, read_flights

__all__ = ["Flight", "FlightLog", "LogKind", "log_kind", "read_flights"]
