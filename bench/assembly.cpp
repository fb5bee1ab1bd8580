/// \file
/// Element matrices of each kind on one thread, and whole assembly on all. An item is a cell.

#include "paper/meshes.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>

#include <benchmark/benchmark.h>

namespace {

namespace ps = polyspline;

const ps::Diffusion poisson_form;
const ps::Elasticity elastic_form{.young = 200, .poisson_ratio = 0.35};

ps::Mesh<3> bent_hexes(ps::Index cells) {
  return paper::bent(ps::grid<3>(cells));
}

/// The same cells, as polyhedra with 26 unknowns each.
ps::Mesh<3> bent_polyhedra(ps::Index cells) {
  const ps::Mesh<3> hexes = bent_hexes(cells);
  ps::detail::MeshArrays<3> arrays;
  arrays.vertices = hexes.arrays().vertices;
  for (ps::Index cell = 0; cell < hexes.cell_count(); ++cell) {
    paper::add_as_polytope(arrays, hexes, cell);
  }
  return ps::Mesh<3>(std::move(arrays));
}

/// A tetrahedron in one corner of each cell.
ps::Mesh<3> bent_tetrahedra(ps::Index cells) {
  const ps::Mesh<3> hexes = bent_hexes(cells);
  ps::detail::MeshArrays<3> arrays;
  for (ps::Index cell = 0; cell < hexes.cell_count(); ++cell) {
    const auto copy = [&](int corner) {
      return arrays.add_vertex(hexes.vertex(hexes.cell(cell)[corner]));
    };
    arrays.add_cell(ps::Shape::simplex, std::array{copy(0), copy(1), copy(2), copy(4)});
  }
  return ps::Mesh<3>(std::move(arrays));
}

using MakeMesh = ps::Mesh<3> (*)(ps::Index cells);

/// Tensor cells are integrated several at once, so one matrix costs the mean over a small mesh.
template <class Policies, class Form>
void element_matrix(benchmark::State& state, MakeMesh make, const Form& form) {
  const int threads = ps::thread_count();
  ps::set_thread_count(1);
  const auto system = ps::assemble(ps::Space<3, Policies>(make(8)), form);
  const auto& problem = *ps::detail::Access::data(system);
  const ps::detail::ElementSink discard = [](auto /*slots*/, const double* matrix, int /*thread*/) {
    benchmark::DoNotOptimize(matrix);
  };
  for ([[maybe_unused]] auto _ : state) {
    ps::detail::tensor_matrices(*problem.space, problem.form, problem.space->plain, discard);
    problem.irregular_matrices(discard);
  }
  state.counters["per_cell"] = {1.0 * problem.space->mesh.cell_count(),
                                benchmark::Counter::kIsIterationInvariantRate |
                                    benchmark::Counter::kInvert};
  ps::set_thread_count(threads);
}

/// From the space to the Eigen matrix and its right-hand side.
template <class Policies, class Form>
void whole_assembly(benchmark::State& state, MakeMesh make, const Form& form) {
  const ps::Space<3, Policies> space(make(static_cast<ps::Index>(state.range(0))));
  for ([[maybe_unused]] auto _ : state) {
    const auto system = ps::assemble(space, form, ps::dirichlet("all", 0.0));
    state.counters["entries"] = static_cast<double>(system.matrix().nonZeros());
  }
  state.SetItemsProcessed(state.iterations() * space.mesh().cell_count());
}

/// The same with a conductivity that is a callable, or a known field.
void with_conductivity(benchmark::State& state, MakeMesh make, bool is_field) {
  const ps::Space<3> space(make(static_cast<ps::Index>(state.range(0))));
  const ps::Field<3> field(space, Eigen::VectorXd::Ones(space.size()));
  const auto callable = [](const ps::Point<3>& x) { return 1 + x[0] * x[1]; };
  const auto integrand = [](auto u, auto v, auto /*x*/, auto k) {
    return k * dot(grad(u), grad(v));
  };
  for ([[maybe_unused]] auto _ : state) {
    const auto system = is_field ? ps::assemble(space, ps::scalar_form(integrand, ps::known(field)))
                                 : ps::assemble(space, ps::scalar_form(integrand, callable));
    state.counters["entries"] = static_cast<double>(system.matrix().nonZeros());
  }
  state.SetItemsProcessed(state.iterations() * space.mesh().cell_count());
}
BENCHMARK_CAPTURE(with_conductivity, spline_callable, bent_hexes, false)->Arg(16)->UseRealTime();
BENCHMARK_CAPTURE(with_conductivity, spline_known, bent_hexes, true)->Arg(16)->UseRealTime();
BENCHMARK_CAPTURE(with_conductivity, harmonic_callable, bent_polyhedra, false)
    ->Arg(8)
    ->UseRealTime();
BENCHMARK_CAPTURE(with_conductivity, harmonic_known, bent_polyhedra, true)->Arg(8)->UseRealTime();

template <class Form> void register_assembly(const std::string& pde, const Form& form) {
  const auto add = [&](const std::string& name, auto* run, MakeMesh make) {
    return benchmark::RegisterBenchmark((name + '/' + pde).c_str(), run, make, form)
        ->Unit(benchmark::kMillisecond)
        ->UseRealTime();
  };
  add("element_matrix/spline", element_matrix<ps::PolySpline, Form>, bent_hexes);
  add("element_matrix/q2", element_matrix<ps::PolyQ2, Form>, bent_hexes);
  add("element_matrix/q1", element_matrix<ps::PolyQ1, Form>, bent_hexes);
  add("element_matrix/p2", element_matrix<ps::PolyQ2, Form>, bent_tetrahedra);
  add("element_matrix/harmonic", element_matrix<ps::PolyQ2, Form>, bent_polyhedra);
  add("assembly/spline", whole_assembly<ps::PolySpline, Form>, bent_hexes)->Arg(16)->Arg(32);
  add("assembly/q2", whole_assembly<ps::PolyQ2, Form>, bent_hexes)->Arg(16);
  add("assembly/hybrid", whole_assembly<ps::PolySpline, Form>, paper::distorted_grid<3>)->Arg(16);
}

[[maybe_unused]] const bool assembly_is_registered = [] {
  register_assembly("poisson", poisson_form);
  register_assembly("elasticity", elastic_form);
  return true;
}();

} // namespace
