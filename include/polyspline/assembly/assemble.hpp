/// \file
/// The assembler: one template over the space and the form.
#pragma once

#include <polyspline/assembly/boundary.hpp>
#include <polyspline/assembly/conditions.hpp>
#include <polyspline/assembly/interfaces.hpp>
#include <polyspline/assembly/system.hpp>
#include <polyspline/forms/form.hpp>
#include <polyspline/space/space.hpp>

#include <boost/hana/for_each.hpp>

#include <concepts>
#include <memory>
#include <vector>

namespace polyspline {
namespace detail {

template <int Dim, class Policy>
void tabulate_cell(const Discretisation<Dim>& space, const Block<Dim, Policy>& block,
                   Index position, TabulatedCell<Dim>& cell, bool slopes) {
  cell.template set<net_order>(
      space.mesh, block.schedule.cells[position], Block<Dim, Policy>::Basis::domain,
      [&](auto points, auto& table) { return block.tabulate(position, points, table, slopes); });
}

template <int Dim, class Policy>
void block_matrices(const Discretisation<Dim>& space, const Block<Dim, Policy>& block,
                    const FormTable<Dim>& form, const ElementSink& sink) {
  static_assert(Policy::conforming || Block<Dim, Policy>::Basis::domain == Domain::physical,
                "a basis that does not conform must be given in physical coordinates");
  PerThread<CellIntegrator<Dim>> scratch;
  block.schedule.run([&](Index begin, Index end, int thread) {
    CellIntegrator<Dim>& integrator = scratch[thread];
    for (Index i = begin; i < end; ++i) {
      const Index cell = block.schedule.cells[i];
      tabulate_cell(space, block, i, integrator.cell, true);
      if constexpr (!Policy::conforming) {
        space.cell(cell).boundary(integrator.boundary);
        block.tabulate(i, integrator.boundary.points, integrator.boundary_table, false);
      }
      sink(space.slots[cell], integrator.matrix(form, space.material[cell], !Policy::conforming),
           thread);
    }
  });
}

template <int Dim, class Policy>
void block_loads(const Discretisation<Dim>& space, const Block<Dim, Policy>& block,
                 const Source& source, int components, Eigen::VectorXd& load) {
  PerThread<TabulatedCell<Dim>> scratch;
  block.schedule.run([&](Index begin, Index end, int thread) {
    for (Index i = begin; i < end; ++i) {
      tabulate_cell(space, block, i, scratch[thread], false);
      cell_load(space, block.schedule.cells[i], scratch[thread], source, components, load);
    }
  });
}

template <int Dim, class Policies> BlockLoops<Dim> block_loops(const Space<Dim, Policies>& space) {
  const auto for_each_block = [space](const auto& visit) {
    boost::hana::for_each(Access::blocks(space),
                          [&]<class B>(const std::shared_ptr<const B>& block) {
                            if constexpr (!B::bernstein) {
                              visit(*Access::data(space), *block);
                            }
                          });
  };
  return {[for_each_block](const FormTable<Dim>& form, const ElementSink& sink) {
            for_each_block([&](const auto& data, const auto& block) {
              block_matrices(data, block, form, sink);
            });
          },
          [for_each_block](const Source& source, int components, Eigen::VectorXd& load) {
            for_each_block([&](const auto& data, const auto& block) {
              block_loads(data, block, source, components, load);
            });
          }};
}

template <int Dim>
std::shared_ptr<const Problem<Dim>> make_problem(std::shared_ptr<const Discretisation<Dim>> space,
                                                 Integrand<Dim> integrand, BlockLoops<Dim> blocks,
                                                 std::span<const Condition> conditions) {
  report_progress("assembling the loads");
  Stopwatch clock;
  FormTable<Dim> form(*space, std::move(integrand));
  auto problem = std::make_shared<Problem<Dim>>(
      Problem<Dim>{{}, std::move(space), std::move(form), std::move(blocks)});
  apply_conditions(*problem, conditions);
  problem->seconds = clock.lap();
  return problem;
}

} // namespace detail

/// The system of a form on a space under some conditions: a `System<Dim, 1>` for a scalar form, and
/// a `System<Dim, Dim>` for a vector one.
///
/// `form` is `Diffusion`, `Mass`, `Elasticity`, an integrand `(u, v, x)`, or the result of
/// `scalar_form` or `vector_form`. The system keeps a copy of it and calls it later, from several
/// threads, so what it refers to must outlive the system and its solutions.
template <int Dim, class Policies, class Form>
auto assemble(const Space<Dim, Policies>& space, const Form& form,
              const std::vector<Condition>& conditions) {
  const auto weak = detail::as_form<Dim>(form);
  const auto fitted = detail::with_interfaces(space, weak, conditions);
  const auto& data = detail::Access::data(fitted);
  return detail::Access::make<System<Dim, decltype(weak)::components(Dim)>>(
      detail::make_problem<Dim>(data, detail::bind(weak, data->mesh, data->material),
                                detail::block_loops(fitted), conditions));
}

/// The same, with the conditions as arguments.
template <int Dim, class Policies, class Form, std::same_as<Condition>... Conditions>
auto assemble(const Space<Dim, Policies>& space, const Form& form,
              const Conditions&... conditions) {
  return assemble(space, form, std::vector<Condition>{conditions...});
}

} // namespace polyspline
