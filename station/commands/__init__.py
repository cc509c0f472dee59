"""One module for each `uav-station` command."""
