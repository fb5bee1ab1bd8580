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
  scattered, ///< At random, so that on a large mesh each misses the caches.
  ordered,   ///< The same points, sorted by the boxes of a coarse lattice.
};

void point_values(benchmark::State& state, bool curved, Probes order) {
  const ps::Mesh<3> cube = ps::grid<3>(static_cast<ps::Index>(state.range(0)));
  const auto system =
      ps::assemble(ps::Space<3>(curved ? paper::bent(cube) : cube), ps::Diffusion{});
  const ps::Field<3> field(system, Eigen::VectorXd::LinSpaced(system.size(), 0, 1));

  paper::Random random(1);
  std::vector<ps::Point<3>> points;
  while (points.size() < 100'000) {
    const ps::Point<3> point{random(0, 1.25), random(0, 1.25), random(0, 1.25)};
    if (field.contains(point)) { // The first call also builds the search tree.
      points.push_back(point);
    }
  }
  if (order == Probes::ordered) {
    const auto box = [](const ps::Point<3>& p) {
      return std::array{std::floor(16 * p.z()), std::floor(16 * p.y()), p.x()};
    };
    std::sort(points.begin(), points.end(),
              [&](const auto& a, const auto& b) { return box(a) < box(b); });
  }
  for ([[maybe_unused]] auto _ : state) {
    for (const ps::Point<3>& point : points) {
      benchmark::DoNotOptimize(field(point));
    }
  }
  state.SetItemsProcessed(state.iterations() * std::ssize(points));
  state.counters["cells"] = cube.cell_count();
}

void probed_sizes(benchmark::internal::Benchmark* timed) {
  timed->RangeMultiplier(2)->Range(8, 64)->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(point_values, affine_scattered, false, Probes::scattered)->Apply(probed_sizes);
BENCHMARK_CAPTURE(point_values, curved_scattered, true, Probes::scattered)->Apply(probed_sizes);
BENCHMARK_CAPTURE(point_values, curved_ordered, true, Probes::ordered)->Apply(probed_sizes);

} // namespace
