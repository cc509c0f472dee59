"""Ready-to-fly field files; each is known to the commands by its name."""
