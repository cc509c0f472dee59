"""One module for each `uav-agent` command."""
