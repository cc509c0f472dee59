"""The planner's, the agent's and the simulator's speed, one after the other: python -m benchmarks"""

import subprocess
import sys

if __name__ == "__main__":
    modules = [f"benchmarks.{name}" for name in ("planner", "scaling", "simulator")]
    failed = [name for name in modules if subprocess.call([sys.executable, "-m", name])]
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
