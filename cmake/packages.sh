# shellcheck shell=bash
# The Debian packages that each task needs, and how to get them. This file is sourced.
# After each name comes a command or a header by which to recognise it where there is no apt.

demo_packages=(
  g++:c++ cmake:cmake ninja-build:ninja
  libeigen3-dev:eigen3/Eigen/Core libboost-dev:boost/hana.hpp
)
build_packages=(
  "${demo_packages[@]}"
  libsuitesparse-dev:suitesparse/cholmod.h libopenblas-dev:
  libpugixml-dev:pugixml.hpp zlib1g-dev:zlib.h liblzma-dev:lzma.h liblz4-dev:lz4.h
  libcli11-dev:CLI/CLI.hpp libmuparser-dev:muParser.h nlohmann-json3-dev:nlohmann/json.hpp
  libtomlplusplus-dev:toml++/toml.h libspectra-dev:Spectra/SymGEigsSolver.h
  libocct-data-exchange-dev:opencascade/STEPControl_Reader.hxx libnetcdf-dev:netcdf_mem.h
  petsc-dev: libmetis-dev:metis.h openmpi-bin:mpiexec pkg-config:pkg-config
)
# shellcheck disable=SC2034
test_packages=(
  "${build_packages[@]}"
  doctest-dev:doctest/doctest.h python3:python3 gmsh:gmsh python3-meshio: python3-vtk9:
  calculix-ccx:ccx
)

is_present() {
  local name=${1%%:*} sign=${1#*:} prefix prefixes
  if command -v apt-get >/dev/null; then
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed* ]]
    return
  fi
  IFS=: read -ra prefixes <<<"/usr:/usr/local:/opt/homebrew:${CMAKE_PREFIX_PATH:-}"
  for prefix in "${prefixes[@]}"; do
    [[ -f $prefix/include/$sign ]] && return
  done
  [[ -z $sign ]] || command -v "$sign" >/dev/null
}

install_packages() {
  local package missing=() root=()
  for package in "$@"; do
    is_present "$package" || missing+=("${package%%:*}")
  done
  ((${#missing[@]} > 0)) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt here, and these seem to be missing (by Debian's names): ${missing[*]}" >&2
    echo "Install them with your package manager if the build fails." >&2
    return 0
  fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo here. Run this as root: apt-get install ${missing[*]}" >&2
      return 1
    fi
    root=(sudo)
  fi
  echo "Installing: ${missing[*]}"
  "${root[@]}" apt-get update -qq
  "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
}
