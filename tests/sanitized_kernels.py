"""A pytest plugin for .ci/sanitize. It loads the kernels that were built there in place of the installed ones."""

import os
import sys
import sysconfig
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

for name in ("planner._kernel", "planner.roadmap._intervals"):
    if name in sys.modules:
        raise RuntimeError(f"{name} is already imported, so the tests would run without the sanitizers")
    path = Path(os.environ["SANITIZED_KERNELS"], name.rpartition(".")[2] + sysconfig.get_config_var("EXT_SUFFIX"))
    spec = spec_from_file_location(name, path)
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
