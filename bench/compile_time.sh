#!/usr/bin/env bash
# Times the compiler on the first example, beside a program that only calls Eigen's SparseLU.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cat >sparse_lu.cpp <<'END'
#include <Eigen/Sparse>
int main() {
  Eigen::SparseMatrix<double> a(3, 3);
  a.setIdentity();
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> lu(a);
  return Eigen::VectorXd(lu.solve(Eigen::VectorXd::Ones(3)))[0] > 2;
}
END
for macro in EXTERN INSTANTIATE; do
  printf '#include <polyspline/polyspline.hpp>\nPOLYSPLINE_%s_TEMPLATES(3);\n' "$macro" >"$macro.cpp"
done

# measure LABEL ARGUMENTS...
measure() {
  local TIMEFORMAT="%1U s  $1"
  time "${CXX:-g++}" -std=c++20 -O2 -I "$project/include" -I /usr/include/eigen3 -c "${@:2}"
}

measure "SparseLU alone" sparse_lu.cpp
measure "examples/poisson.cpp" "$project/examples/poisson.cpp"
measure "the same with extern templates" -include EXTERN.cpp "$project/examples/poisson.cpp"
measure "the file that instantiates them" INSTANTIATE.cpp
