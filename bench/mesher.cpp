// Filling a torus with more and more cells, and from more and more triangles. Meshing is linear if
// the items per second do not fall.

#include <polyspline/mesher/fill.hpp>

#include "../tests/support/surfaces.hpp"

#include <benchmark/benchmark.h>

using namespace polyspline;

namespace {

void fill_torus(benchmark::State& state) {
  const auto segments = static_cast<int>(std::sqrt(static_cast<double>(state.range(1)) / 4));
  const Surface<3> torus = testing::torus_surface(0.4, segments);
  const double size = std::cbrt(testing::enclosed(torus) / static_cast<double>(state.range(0)));
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(fill(torus, {.size = size}));
  }
  state.SetItemsProcessed(state.iterations() * (state.range(0) + state.range(1)));
}

} // namespace

BENCHMARK(fill_torus)
    ->ArgNames({"cells", "triangles"})
    ->ArgsProduct({{10'000, 100'000, 1'000'000}, {10'000}})
    ->ArgsProduct({{10'000}, {100'000, 1'000'000}})
    ->Unit(benchmark::kMillisecond)
    ->MeasureProcessCPUTime();
