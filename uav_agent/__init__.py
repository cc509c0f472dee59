"""The CLAD-PP agent, its field file and the daemon that flies it."""
