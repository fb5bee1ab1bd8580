#!/usr/bin/env bash
# Uses polyspline from outside the checkout, in each way that docs/install.md describes.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'wait; rm -rf "$scratch"' EXIT
cd "$scratch"

mkdir source
cp -r "$project"/{CMakeLists.txt,LICENSE,cmake,docs,include} source
cmake -S source -B library -DBUILD_TESTING=OFF -DPOLYSPLINE_BUILD_EXAMPLES=OFF
cmake --install library --prefix staged >/dev/null
mv staged moved
if grep -r "$scratch" moved; then
  echo "The installation holds a path, so it cannot be moved." >&2
  exit 1
fi

# The first example with nothing but the installed headers, Eigen and Boost, in two files.
compile=(g++ -std=c++20 -I moved/include -I /usr/include/eigen3)
for macro in EXTERN INSTANTIATE; do
  printf '#include <polyspline/polyspline.hpp>\nPOLYSPLINE_%s_TEMPLATES(3);\n' "$macro" >"$macro.cpp"
done
"${compile[@]}" -c INSTANTIATE.cpp &
compiler=$!
"${compile[@]}" -include EXTERN.cpp -c "$project/examples/poisson.cpp"
if nm -C --defined-only poisson.o | grep 'Multigrid\|Mender\|SparseLU'; then
  echo "The example compiled a template that was declared extern." >&2
  exit 1
fi

# consume EXPECTED_OUTPUT ROUTE SOURCE [options for CMake]
consume() {
  rm -rf user
  cmake -S "$project/tests/package" -B user -DROUTE="$2" -DSOURCE="$scratch/$3" "${@:4}"
  cmake --build user
  test "$(user/consumer)" = "$1"
}

git -C source init -q -b main
git -C source add .
git -C source -c user.name=test -c user.email= -c commit.gpgsign=false commit -qm "The library"
consume "9 cells with CHOLMOD" FetchContent source
consume "9 cells" add_subdirectory source -DPOLYSPLINE_WITH_CHOLMOD=OFF
rm -rf source library
consume "9 cells with CHOLMOD" find_package moved "-DCOMPONENTS=cholmod;zlib"
cmake user -DEXAMPLE="$project/examples/newton.cpp" -DPOLYSPLINE_COMPILED_DIMENSIONS=2
cmake --build user
user/example
if nm -C --defined-only "$(find user -name newton.cpp.o)" | grep 'Multigrid\|Mender\|SparseLU'; then
  echo "The example compiled a template that polyspline::compiled holds." >&2
  exit 1
fi
if cmake user -DPOLYSPLINE_WITH_CHOLMOD=OFF >refusal 2>&1 || ! grep -q "component cholmod" refusal; then
  echo "A missing component went unnoticed." >&2
  exit 1
fi

wait "$compiler"
g++ poisson.o INSTANTIATE.o -o poisson
./poisson

if [[ -x $project/build/bin/polyspline ]]; then
  cmake --install "$project/build" --prefix whole >/dev/null
  whole/bin/polyspline solve cube:8 --exact franke -o cube.vtu
  test -s cube.vtu
fi
