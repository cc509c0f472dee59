"""Stepping a live exercise by hand."""


def fly(exercise, span_s):
    """Returns the topic and the aircraft of every alarm on the way."""
    raised = set()
    for _ in range(round(span_s * 5)):
        exercise.advance_to(exercise.t_s + 0.2)
        exercise.review_alerts()
        raised |= {(alert.topic, alert.uavs) for alert in exercise.alerts}
    return raised


def fly_until(exercise, condition, most_s=300):
    for _ in range(most_s):
        if condition():
            return
        fly(exercise, 1)
    raise AssertionError([line.text for line in exercise.recorder.lines])


def states(exercise):
    return {one.state(exercise.fleet.names) for one in exercise.fleet.flying}
