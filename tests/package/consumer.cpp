// Uses the headers, and links to an optional dependency if the target brought that along.

#include <polyspline/mesh/grid.hpp>

#include <cstdio>

#ifdef POLYSPLINE_HAS_CHOLMOD
#include <cholmod.h>
#endif

int main() {
  std::printf("%d cells", polyspline::grid<2>(3).cell_count());
#ifdef POLYSPLINE_HAS_CHOLMOD
  std::printf(cholmod_l_version(nullptr) > 0 ? " with CHOLMOD" : "");
#endif
}
