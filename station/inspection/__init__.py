"""Describes the contents of a field file, a mission, a fence or a log."""

from station.inspection.contents import inspect_file

__all__ = ["inspect_file"]
