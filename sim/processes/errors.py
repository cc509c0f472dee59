class ExerciseFailed(Exception):
    """The exercise could not be flown to its end, through no fault of its input. The text is for the user."""
