/// \file
/// Values and gradients of each basis, and the fit of one polytope. An item is one function with
/// its gradient at one point.

#include <polyspline/basis/harmonic.hpp>
#include <polyspline/basis/lagrange.hpp>
#include <polyspline/mesh/grid.hpp>

#include <benchmark/benchmark.h>

namespace {

namespace ps = polyspline;

/// Its last cell is the L-shaped polytope: 8 edges, or 14 faces.
template <int Dim> ps::detail::Skeleton<Dim> l_shape() {
  return ps::detail::make_skeleton(ps::hybrid_grid<Dim>(2));
}

template <ps::Basis B> void time_tabulation(benchmark::State& state, const B& basis) {
  std::vector<ps::Point<B::dimension>> points = ps::detail::cube_rule<B::dimension, 4>().points;
  for (auto& point : points) {
    point /= 2; // Inside the L.
  }
  ps::Table<B::dimension> table;
  for ([[maybe_unused]] auto _ : state) {
    basis.tabulate(points, table);
    benchmark::DoNotOptimize(table.values().data());
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * std::ssize(points) * basis.size());
}

template <int Dim, int Degree> void tabulate_tensor(benchmark::State& state) {
  time_tabulation(state, ps::TensorBasis<Dim, Degree>{});
}

template <int Dim> void tabulate_spline(benchmark::State& state) {
  ps::Knots<Dim> uniform{};
  uniform.fill(0.5);
  time_tabulation(state, ps::SplineBasis<Dim>(uniform));
}

template <int Dim> void tabulate_simplex(benchmark::State& state) {
  ps::detail::MeshArrays<Dim> arrays;
  std::array<ps::Index, Dim + 1> corners{arrays.add_vertex(ps::Point<Dim>::Zero())};
  for (int axis = 0; axis < Dim; ++axis) {
    corners[axis + 1] = arrays.add_vertex(ps::Point<Dim>::Unit(axis));
  }
  arrays.add_cell(ps::Shape::simplex, corners);
  const auto skeleton = ps::detail::make_skeleton(ps::Mesh<Dim>(std::move(arrays)));
  time_tabulation(state, ps::SimplexBasis<Dim>({skeleton, 0}));
}

template <int Dim> void tabulate_harmonic(benchmark::State& state) {
  const auto skeleton = l_shape<Dim>();
  time_tabulation(state, ps::HarmonicBasis<Dim>({skeleton, skeleton.mesh.cell_count() - 1}));
}

template <int Dim> void fit_polytope(benchmark::State& state) {
  const auto skeleton = l_shape<Dim>();
  const ps::Cell<Dim> cell(skeleton, skeleton.mesh.cell_count() - 1);
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(ps::HarmonicBasis<Dim>(cell));
  }
  state.counters["functions"] = cell.size();
}

BENCHMARK(tabulate_tensor<2, 1>);
BENCHMARK(tabulate_tensor<2, 2>);
BENCHMARK(tabulate_spline<2>);
BENCHMARK(tabulate_simplex<2>);
BENCHMARK(tabulate_harmonic<2>);
BENCHMARK(tabulate_tensor<3, 1>);
BENCHMARK(tabulate_tensor<3, 2>);
BENCHMARK(tabulate_spline<3>);
BENCHMARK(tabulate_simplex<3>);
BENCHMARK(tabulate_harmonic<3>);
BENCHMARK(fit_polytope<2>)->Unit(benchmark::kMicrosecond);
BENCHMARK(fit_polytope<3>)->Unit(benchmark::kMicrosecond);

} // namespace
