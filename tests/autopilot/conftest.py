import logging

import pytest

from tests.autopilot.bench import Bench


@pytest.fixture
def bench(caplog):
    caplog.set_level(logging.INFO, "autopilot")
    made = []

    def make(*args, **options):
        made.append(Bench(*args, **options))
        return made[-1]

    yield make
    for one in made:
        one.close()
