"""What is in a file, for any file that cladpp reads."""

from station.inspection.findings import inspect_file

__all__ = ["inspect_file"]
