/// \file
/// Point evaluations per second on one thread, each with the search for its cell.

#include "paper/meshes.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/forms/diffusion.hpp>

#include <benchmark/benchmark.h>

namespace {

namespace ps = polyspline;

enum class Probes : std::uint8_t {
  scattered, ///< One by one and at random, so that on a large mesh each misses the caches.
  batched,   ///< The same points in one call of `values`.
};

void point_values(benchmark::State& state, bool curved, Probes order) {
  const ps::Mesh<3> cube = ps::grid<3>(static_cast<ps::Index>(state.range(0)));
  const auto system =
      ps::assemble(ps::Space<3>(curved ? paper::bent(cube) : cube), ps::Diffusion{});
  const ps::Field<3> field(system, Eigen::VectorXd::LinSpaced(system.size(), 0, 1));

  paper::Random random(1);
  std::vector<ps::Point<3>> points;
  while (points.size() < 1'000'000) {
    const ps::Point<3> point{random(0, 1.25), random(0, 1.25), random(0, 1.25)};
    if (field.contains(point)) { // The first call also builds the search tree.
      points.push_back(point);
    }
  }
  const int threads = ps::thread_count();
  ps::set_thread_count(1);
  for ([[maybe_unused]] auto _ : state) {
    if (order == Probes::batched) {
      benchmark::DoNotOptimize(field.values(points));
      continue;
    }
    for (const ps::Point<3>& point : points) {
      benchmark::DoNotOptimize(field(point));
    }
  }
  ps::set_thread_count(threads);
  state.SetItemsProcessed(state.iterations() * std::ssize(points));
  state.counters["cells"] = cube.cell_count();
}

void probed_sizes(benchmark::internal::Benchmark* timed) {
  timed->RangeMultiplier(2)->Range(8, 64)->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(point_values, affine_scattered, false, Probes::scattered)->Apply(probed_sizes);
BENCHMARK_CAPTURE(point_values, curved_scattered, true, Probes::scattered)->Apply(probed_sizes);
BENCHMARK_CAPTURE(point_values, affine_batched, false, Probes::batched)->Apply(probed_sizes);
BENCHMARK_CAPTURE(point_values, curved_batched, true, Probes::batched)->Apply(probed_sizes);

} // namespace
