"""The daemon, started by the given command, steers a simulated aircraft and takes a task over a simulated XBee."""

import sys
import tempfile
from pathlib import Path

from planner import Position
from tests.uav_agent.rig import Rig

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, Rig(Path(directory)) as rig:
        rig.start(program=sys.argv[1:])
        rig.says("CLAD-PP is steering")
        rig.send_to(Position(-600, 600, 100))
        rig.steers_for(10)
        rig.process.terminate()
        assert rig.process.wait(60) == 0, rig.output
        print(rig.output)
