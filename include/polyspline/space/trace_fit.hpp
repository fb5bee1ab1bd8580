/// \file
/// Least squares on vertices, edges and faces: for Dirichlet data, and for the smooth map's
/// boundary.
#pragma once

#include <polyspline/basis/trace.hpp>
#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/sparse.hpp>
#include <polyspline/space/dof_map.hpp>
#include <polyspline/space/sharing.hpp>

#include <functional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Writes the target at the samples of the entity in position `item`: a column for each sample.
template <int Dim>
using FitTarget =
    std::function<void(Index item, std::span<const Point<Dim>> points, double* values)>;

/// The integrals of one entity's trace functions against each other and against the target.
struct TraceMoments {
  std::array<std::array<double, most_trace_functions>, most_trace_functions> mass;
  std::array<std::array<double, 3>, most_trace_functions> load;
};

template <int Dim>
Buffer<TraceMoments> trace_moments(const Skeleton<Dim>& skeleton, std::span<const Index> entities,
                                   int components, const FitTarget<Dim>& target) {
  Buffer<TraceMoments> moments(entities.size());
  parallel_for(
      count(entities),
      [&](Index item) {
        constexpr int most_samples = power(net_order + 1, 2);
        const Trace trace(skeleton.topology, entities[item]);
        const auto& samples = trace.rule->samples;
        std::array<Point<Dim>, most_samples> points;
        std::array<double, most_samples> weights{};
        std::array<double, 3 * most_samples> values{};
        for (Index q = 0; q < count(samples); ++q) {
          const auto point = trace.map(skeleton.points, samples[q]);
          points[q] = point.position;
          weights[q] = point.weight;
        }
        target(item, std::span(points).first(samples.size()), values.data());
        TraceMoments sum{};
        for (Index q = 0; q < count(samples); ++q) {
          for (int i = 0; i < trace.rule->size; ++i) {
            const double weight = weights[q] * samples[q].values[i];
            for (int j = 0; j < most_trace_functions; ++j) {
              sum.mass[i][j] += weight * samples[q].values[j];
            }
            for (int c = 0; c < components; ++c) {
              sum.load[i][c] += weight * values[q * components + c];
            }
          }
        }
        moments[item] = sum;
      },
      128);
  return moments;
}

/// Fits, in L2 over `entities`, the unknowns that have a trace there and are not yet `known`, and
/// makes them known. `values` has a column for each unknown, and up to three rows.
template <int Dim>
void fit_traces(const Skeleton<Dim>& skeleton, const DofMap& dofs, std::span<const Index> entities,
                const FitTarget<Dim>& target, std::vector<char>& known, Matrix& values,
                const FitSolver& solver = {}) {
  const auto components = static_cast<int>(values.rows());
  const auto moments = trace_moments(skeleton, entities, components, target);
  struct Term {
    Index item;
    Index dof;
    int function;
    double weight;
  };
  const auto terms = Jagged<Term>::generate(
      count(entities),
      [&](Index item, auto& found, int) {
        const Trace trace(skeleton.topology, entities[item]);
        for (int i = 0; i < trace.rule->size; ++i) {
          dofs.expand(dofs.local_index(trace.entities()[i]), [&](Index dof, double w) {
            found.push_back({item, dof, i, w});
          });
        }
      },
      512);
  std::vector<Index> row_of(dofs.size(), no_index);
  std::vector<Index> fitted;
  for (const Term& term : terms.items) {
    if (known[term.dof] == 0 && row_of[term.dof] == no_index) {
      row_of[term.dof] = count(fitted);
      fitted.push_back(term.dof);
    }
  }
  const auto terms_of = bucket_sort<Term>(count(fitted), [&](const auto& put) {
    for (const Term& term : terms.items) {
      if (known[term.dof] == 0) {
        put(row_of[term.dof], term);
      }
    }
  });
  Matrix load = Matrix::Zero(count(fitted), components);
  const Sparse mass =
      make_sparse(count(fitted), count(fitted), [&](Index row, const auto& add, int /*thread*/) {
        const auto own = terms_of[row];
        for (Index k = 0; k < count(own);) { // The terms of one entity are consecutive.
          const Index item = own[k].item;
          std::array<double, most_trace_functions> against{};
          for (; k < count(own) && own[k].item == item; ++k) {
            for (int j = 0; j < most_trace_functions; ++j) {
              against[j] += own[k].weight * moments[item].mass[own[k].function][j];
            }
            for (int c = 0; c < components; ++c) {
              load(row, c) += own[k].weight * moments[item].load[own[k].function][c];
            }
          }
          for (const Term& other : terms[item]) {
            const double entry = other.weight * against[other.function];
            if (known[other.dof] == 0) {
              add(row_of[other.dof], entry);
            } else {
              for (int c = 0; c < components; ++c) {
                load(row, c) -= entry * values(c, other.dof);
              }
            }
          }
        }
      });
  if (solver) {
    return solver(mass, load, fitted, known, values);
  }
  for (int c = 0; c < components; ++c) {
    const std::vector<double> solution =
        solve_mass([&](const double* x, double* y) { set_product(mass, x, y); }, diagonal_of(mass),
                   load.data() + c * load.rows());
    for (Index row = 0; row < count(fitted); ++row) {
      values(c, fitted[row]) = solution[row];
      known[fitted[row]] = 1;
    }
  }
}

} // namespace polyspline::detail
