"""For tests of things that happen on other threads and in other processes."""

import time


def until(condition, timeout_s=30.0, explain=lambda: ""):
    """Returns the condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"not true after {timeout_s} s\n{explain()}"
        time.sleep(0.02)
    return value
