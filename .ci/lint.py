"""Checks every C++ or JavaScript file that lint-exempt.txt does not list: python .ci/lint.py cpp|js"""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_EXEMPT = {line for line in (_ROOT / ".ci/lint-exempt.txt").read_text().splitlines() if not line.startswith("#")}
_GENERATED = {".git", ".venv", "build", "dist", "out"}  # at the top of the tree
_NODE_BIN = ".ci/js/node_modules/.bin"
_TSC_OPTIONS = (
    "--allowJs --checkJs --noEmit --strict --noImplicitAny false --skipLibCheck --pretty false "
    "--target es2022 --module es2022 --moduleResolution bundler --lib es2023,dom,dom.iterable"
)


def _files(suffixes: tuple[str, ...]) -> list[str]:
    found: list[str] = []
    for folder, subfolders, names in os.walk("."):
        subfolders[:] = set(subfolders) - (_GENERATED if folder == "." else set()) - {"node_modules"}
        found += (Path(folder, name).as_posix() for name in names if name.endswith(suffixes))
    return sorted(set(found) - _EXEMPT)


def _passes(*command: str) -> bool:
    return subprocess.run(command).returncode == 0


def _check_cpp(files: list[str]) -> bool:
    nanobind = subprocess.check_output([sys.executable, "-m", "nanobind", "--include_dir"], text=True).strip()
    includes = (f"-isystem{folder}" for folder in (nanobind, sysconfig.get_path("include")))
    flags = ("-xc++", "-std=c++17", "-Wno-pragma-once-outside-header", *includes)
    formatted = _passes("clang-format", "--dry-run", "--Werror", *files)
    return _passes("clang-tidy", "--quiet", *files, "--", *flags) and formatted


def _check_js(files: list[str]) -> bool:
    linted = _passes(f"{_NODE_BIN}/eslint", "--config", ".ci/js/eslint.config.js", "--max-warnings", "0", *files)
    tsc = subprocess.run([f"{_NODE_BIN}/tsc", *_TSC_OPTIONS.split(), *files], stdout=subprocess.PIPE, text=True)
    # tsc also checks the exempt files that these import. An error is a line and the indented lines below it.
    errors = re.findall(r"^\S.*\n(?: .*\n)*", tsc.stdout, re.MULTILINE)
    ours = [error for error in errors if error.partition("(")[0] not in _EXEMPT]
    print("".join(ours), end="")
    crashed = tsc.returncode != 0 and not errors
    return linted and not ours and not crashed


_LANGUAGES = {"cpp": ((".cpp", ".hpp", ".cc", ".h"), _check_cpp), "js": ((".js", ".mjs"), _check_js)}


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1] not in _LANGUAGES:
        sys.exit(__doc__)
    os.chdir(_ROOT)
    if gone := sorted(name for name in _EXEMPT if not Path(name).exists()):
        sys.exit(f".ci/lint-exempt.txt lists files that do not exist: {', '.join(gone)}")
    suffixes, check = _LANGUAGES[sys.argv[1]]
    files = _files(suffixes)
    print(f"{sys.argv[1]} files to check: {len(files)}", flush=True)
    sys.exit(1 if files and not check(files) else 0)


if __name__ == "__main__":
    main()
