#!/usr/bin/env bash
# Installs the packages that are missing, and builds.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

usage() {
  cat <<END
Usage: cmake/bootstrap.sh demo|build|test [options for CMake]
  demo   build examples/poisson.cpp and run it
  build  build the program, for this machine's processor, as build/bin/polyspline
  test   build everything and run the tests
END
}

# One job for each core, as far as there are 2 GiB for each.
job_count() {
  local cores fitting
  cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  fitting=$(awk '/^MemTotal/ { print int($2 / 2^21 + 0.5) }' /proc/meminfo 2>/dev/null || echo "$cores")
  echo $((fitting < 1 ? 1 : fitting < cores ? fitting : cores))
}

export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(job_count)}

configure() {
  if command -v ninja >/dev/null; then
    export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja} # A folder that has a generator keeps it.
  fi
  cmake --preset "$@"
}

case ${1:-} in
demo)
  install_packages "${demo_packages[@]}"
  configure demo "${@:2}"
  cmake --build --preset demo
  (cd build-demo && bin/example_poisson)
  echo "Open build-demo/poisson.vtu in ParaView to see the solution."
  ;;
build)
  install_packages "${build_packages[@]}"
  configure release -DBUILD_TESTING=OFF "${@:2}"
  cmake --build --preset release --target polyspline_programs
  echo "Try: build/bin/polyspline solve cube:16 --exact franke"
  ;;
test)
  install_packages "${test_packages[@]}"
  configure release -DBUILD_TESTING=ON "${@:2}"
  cmake --build --preset release
  ctest --preset release --parallel "$CMAKE_BUILD_PARALLEL_LEVEL"
  ;;
-h | --help) usage ;;
*)
  usage >&2
  exit 2
  ;;
esac
