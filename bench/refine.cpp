// Repair and refinement over a range of sizes. Both are linear if the items per second stay level.

#include <polyspline/mesh/refine.hpp>

#include "../tests/support/random_meshes.hpp"

#include <benchmark/benchmark.h>

using namespace polyspline;

namespace {

template <class T> std::size_t bytes_of(const detail::Jagged<T>& rows) {
  return rows.offsets.size() * sizeof(std::size_t) + rows.items.size() * sizeof(T);
}

void time_refinement(benchmark::State& state, const Mesh<3>& mesh) {
  for ([[maybe_unused]] const auto iteration : state) {
    const Refined<3> fine = refine(mesh);
    const auto& arrays = fine.mesh.arrays();
    const std::size_t bytes = bytes_of(arrays.cells) + bytes_of(arrays.faces) +
                              bytes_of(fine.sources) + arrays.vertices.size() * sizeof(Point<3>);
    state.counters["bytes_per_child"] = static_cast<double>(bytes) / fine.mesh.cell_count();
  }
  state.SetItemsProcessed(state.iterations() * mesh.cell_count());
}

void refine_hexes(benchmark::State& state) {
  time_refinement(state, testing::shaken_grid<3>(static_cast<Index>(state.range(0)), 0.1, 1));
}

void refine_polyhedra(benchmark::State& state) {
  const auto cells = static_cast<Index>(state.range(0));
  time_refinement(state, repair(testing::random_agglomeration<3>(cells, 4, 1, 0.1)).mesh);
}

void repair_tangled_hexes(benchmark::State& state) {
  const Mesh<3> mesh = testing::shaken_grid<3>(static_cast<Index>(state.range(0)), 0.45, 1);
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(repair(mesh));
  }
  state.SetItemsProcessed(state.iterations() * mesh.cell_count());
}

} // namespace

BENCHMARK(refine_hexes)->Arg(16)->Arg(27)->Arg(48)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(refine_polyhedra)->Arg(8)->Arg(14)->Arg(24)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(repair_tangled_hexes)
    ->Arg(8)
    ->Arg(14)
    ->Arg(24)
    ->Unit(benchmark::kMillisecond)
    ->UseRealTime();
