"""A first field file, for `uav-station init`."""
