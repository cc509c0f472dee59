#!/bin/bash
# Installs and tests the onboard software on 32-bit ARM: Debian's armhf Python under qemu-user, with the cross
# compiler in place of an emulated one. It needs neither root nor binfmt, and leaves the system's packages alone.
# Usage, from the top of the checkout: tests/arm/run.sh HOST_PYTHON
set -euo pipefail
unset PYTHONDONTWRITEBYTECODE
host_python=$1
work=$PWD/build/arm
root=$work/root
venv=$work/venv

for tool in apt-get qemu-arm arm-linux-gnueabihf-g++ cmake ninja; do
  command -v $tool >/dev/null || {
    echo "$tool is missing. On Debian: apt-get install qemu-user g++-arm-linux-gnueabihf cmake ninja-build" >&2
    exit 2
  }
done

armhf_apt() {
  apt-get -qq -o APT::Architecture=armhf -o APT::Architectures=armhf -o APT::Sandbox::User="$(id -un)" \
    -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt" "$@"
}

unpack() {
  armhf_apt install --download-only --no-install-recommends --yes -o Dir::Cache::archives="$work/apt/$1" "${@:2}"
  for package in "$work/apt/$1"/*.deb; do dpkg-deb --extract "$package" "$root"; done
}

echo "== Debian's armhf packages"
mkdir -p "$root" "$work"/apt/{lists,onboard,tests}/partial
touch "$work/apt/status"
[ -e "$work/apt/pkgcache.bin" ] || armhf_apt update
# mcap needs lz4 and zstandard, which have no wheels for this platform.
unpack onboard python3 python3-pip libpython3-dev libstdc++6 python3-lz4 python3-zstandard

libraries=$root/usr/lib/arm-linux-gnueabihf
qemu=(qemu-arm -L "$root" -E "LD_LIBRARY_PATH=$root/lib/arm-linux-gnueabihf:$libraries:$libraries/blas:$libraries/lapack")
if [ ! -e "$venv" ]; then
  "${qemu[@]}" "$root/usr/bin/python3" -m venv --without-pip --system-site-packages "$venv"
  # Without binfmt, Python can start another Python only through a script.
  printf '#!/bin/bash\nexec %s -0 "$0" %q "$@"\n' "$(printf '%q ' "${qemu[@]}")" "$root/usr/bin/python3" >"$venv/bin/emulated"
  chmod +x "$venv/bin/emulated"
fi
python=$venv/bin/emulated

echo "== Build and install"
if [ ! -e "$work/installed" ] || [ "$(find pyproject.toml cladpp planner radio autopilot uav_agent -type f ! -name '*.pyc' -newer "$work/installed")" ]; then
  export CC=arm-linux-gnueabihf-gcc CXX=arm-linux-gnueabihf-g++
  export CFLAGS="-O1 -idirafter $root/usr/include" CXXFLAGS="-idirafter $root/usr/include"
  "$python" -m pip wheel --quiet --no-deps --find-links "$work/wheels" --prefer-binary --wheel-dir "$work/wheels" msgspec .
  # pip reads the platform from the interpreter's own file, so here it must not see the script.
  pip_install=("${qemu[@]}" "$venv/bin/python3" -m pip install --quiet --no-compile --prefer-binary)
  "${pip_install[@]}" --find-links "$work/wheels" "$work"/wheels/cladpp-*.whl
  "${pip_install[@]}" --no-deps --force-reinstall "$work"/wheels/cladpp-*.whl
  touch "$work/installed"
fi
# An emulated Python is slow to compile pymavlink's dialect, which the daemon would do on its first start.
"$python" -P -c "import uav_agent.daemon.loop, cladpp.onboard"

# Away from the sources, so that what is imported is what was installed.
rm -rf "$work/run" && mkdir "$work/run"
cp -r tests benchmarks docs pyproject.toml "$work/run"
cd "$work/run"

echo "== uav-agent steers a simulated aircraft"
"$host_python" -m tests.arm.flight "$python" "$venv/bin/uav-agent"

echo "== Plans cross between ARM and this computer"
unpack tests python3-numpy python3-pytest python3-hypothesis
"$python" -m tests.arm.exchange write from-arm.json
"$host_python" -m tests.arm.exchange read from-arm.json
"$host_python" -m tests.arm.exchange write from-host.json
"$python" -m tests.arm.exchange read from-host.json

echo "== Planner and radio tests"
"$python" -m pytest -q tests/planner tests/radio --ignore tests/planner/test_steering.py -k "not ompl"
