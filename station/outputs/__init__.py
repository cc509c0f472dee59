"""The files that an exercise, the live station and a replay all end with."""

from station.outputs.key_figures import verdict, went_well
from station.outputs.write import write_outputs

__all__ = ["verdict", "went_well", "write_outputs"]
