# What the checks share. Each runs in the source folder, with an empty folder of its own in $WORK.
# shellcheck shell=bash
set -euo pipefail
: "${WORK:?Run the checks through .ci/run}"
# uv compiles no bytecode, so without this each new process would compile pandas again.
unset PYTHONDONTWRITEBYTECODE

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

uv() { "$TOOLS/uv" --quiet "$@"; }

# Makes an environment and enters it. The second argument names another Python.
enter_environment() {
  uv venv --python "${2:-$TOOLS/python}" "$WORK/$1"
  # shellcheck source=/dev/null
  source "$WORK/$1/bin/activate"
}

from_conda_forge() { micromamba create --quiet --yes --channel conda-forge --prefix "$@"; }

run_tests() { python -m pytest -q -p no:cacheprovider "$@"; }

# Runs a command that builds the core with GCC. Whichever check comes second reuses the objects.
sharing_gcc_objects() {
  CMAKE_ARGS="-DKINSPLIT_WERROR=ON -DCMAKE_CXX_COMPILER_LAUNCHER=ccache" SKBUILD_BUILD_DIR=build \
    CCACHE_DIR=$WORK/../ccache CCACHE_BASEDIR=$PWD "$@"
}

# Compiles the core for the system $1 and the processor $2, with the compiler $3, into $WORK/build.
# The other arguments tell CMake where that system's Python is.
cross_compile() {
  enter_environment builder
  uv pip install cmake ninja pybind11
  cmake -S . -B "$WORK/build" -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
    -DCMAKE_SYSTEM_NAME="$1" -DCMAKE_SYSTEM_PROCESSOR="$2" -DCMAKE_CXX_COMPILER="$3" \
    -DKINSPLIT_WERROR=ON -DCMAKE_REQUIRE_FIND_PACKAGE_OpenMP=ON \
    -Dpybind11_DIR="$(python -m pybind11 --cmakedir)" -DPYBIND11_USE_CROSSCOMPILING=ON \
    -DPYTHON_IS_DEBUG=OFF -DPYTHON_MODULE_DEBUG_POSTFIX= "${@:4}"
  ninja -C "$WORK/build" --quiet
}
