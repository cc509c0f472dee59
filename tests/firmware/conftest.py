import contextlib

import pytest

from tests.firmware.rig import Rig


@pytest.fixture
def switch_on(tmp_path):
    """Makes the test's `Rig`, and ends all its processes afterwards."""
    with contextlib.ExitStack() as stack:
        yield lambda aircraft, **options: Rig(aircraft, tmp_path, stack, **options)
