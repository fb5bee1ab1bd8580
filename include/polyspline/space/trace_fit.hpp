/// \file
/// Least squares on vertices, edges, faces or cells: for Dirichlet data, and for the smooth map's
/// boundary.
#pragma once

#include <polyspline/basis/trace.hpp>
#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/scratch.hpp>
#include <polyspline/core/sparse.hpp>
#include <polyspline/space/dof_map.hpp>
#include <polyspline/space/sharing.hpp>

#include <functional>
#include <span>
#include <tuple>
#include <vector>

namespace polyspline::detail {

/// Writes the target at the samples of the entity in position `item`: a column for each sample.
template <int Dim>
using FitTarget =
    std::function<void(Index item, std::span<const Point<Dim>> points, double* values)>;

/// The functions of some unknowns at the points of a rule, with a column for each.
template <int Dim> struct FitSamples : Quadrature<Dim> {
  std::vector<Index> unknowns;
  Matrix values;

  void set(const Skeleton<Dim>& skeleton, const DofMap& dofs, Index entity) {
    const Trace trace(skeleton, entity);
    const Index size = count(trace.rule->samples);
    this->points.resize(size);
    this->weights.resize(size);
    for (Index q = 0; q < size; ++q) {
      const auto point = trace.map(skeleton.points, trace.rule->samples[q]);
      this->points[q] = point.position;
      this->weights[q] = point.weight;
    }
    unknowns.clear();
    terms_.clear();
    for (int i = 0; i < trace.rule->size; ++i) {
      dofs.expand(dofs.local_index(trace.coefficients()[i]), [&](Index dof, double weight) {
        const auto column = static_cast<Index>(std::ranges::find(unknowns, dof) - unknowns.begin());
        unknowns.resize(std::max(count(unknowns), column + 1), dof);
        terms_.emplace_back(i, Entry{column, weight});
      });
    }
    values.setZero(size, count(unknowns));
    for (const auto& [function, term] : terms_) {
      add_multiple(&values(0, term.column), term.value, &trace.rule->values(0, function), size);
    }
  }

private:
  std::vector<std::pair<int, Entry>> terms_;
};

/// For each item and each of its unknowns, the integrals of that function against those of all its
/// unknowns, and then against each component of the target.
struct FitMoments {
  int components;
  Jagged<Index> unknowns = {};
  Jagged<double> numbers = {}; ///< After the number of the unknowns, and a copy of them.

  [[nodiscard]] std::span<const double> of(Index item, Index i) const {
    const std::size_t length = unknowns[item].size() + components;
    return numbers[item].subspan(1 + unknowns[item].size() + i * length, length);
  }
};

template <int Dim> using Sampler = FunctionRef<void(Index item, FitSamples<Dim>&)>;

template <int Dim>
FitMoments fit_moments(Index items, Sampler<Dim> sample, int components,
                       const FitTarget<Dim>& target) {
  // The unknowns go first, so that each item is sampled once.
  const auto append = [&](Index item, std::vector<double>& numbers, int /*thread*/) {
    const Scratch<std::tuple<FitSamples<Dim>, Matrix, std::vector<double>>> scratch;
    auto& [samples, weighted, wanted] = *scratch;
    sample(item, samples);
    const Index points = count(samples.points);
    wanted.resize(std::size_t{3} * points);
    target(item, samples.points, wanted.data());
    weigh_rows(samples.values, samples.weights.data(), weighted);
    numbers.push_back(count(samples.unknowns));
    numbers.insert(numbers.end(), samples.unknowns.begin(), samples.unknowns.end());
    for (Index i = 0; i < count(samples.unknowns); ++i) {
      for (Index j = 0; j < count(samples.unknowns); ++j) {
        numbers.push_back(dot(&weighted(0, i), &samples.values(0, j), points));
      }
      for (int c = 0; c < components; ++c) {
        double& sum = numbers.emplace_back(0);
        for (Index q = 0; q < points; ++q) {
          sum += weighted(q, i) * wanted[q * components + c];
        }
      }
    }
  };
  FitMoments moments{components};
  // Not in the braces: if the target throws there, GCC 12 destroys the earlier members twice.
  moments.numbers = Jagged<double>::generate(items, append, 128);
  for (Index item = 0; item < items; ++item) {
    const auto numbers = moments.numbers[item];
    for (const double unknown : numbers.subspan(1, static_cast<std::size_t>(numbers[0]))) {
      moments.unknowns.items.push_back(static_cast<Index>(unknown));
    }
    moments.unknowns.close_row();
  }
  return moments;
}

template <int Dim>
FitMoments trace_moments(const Skeleton<Dim>& skeleton, const DofMap& dofs,
                         std::span<const Index> entities, int components,
                         const FitTarget<Dim>& target) {
  const auto sample = [&](Index item, FitSamples<Dim>& samples) {
    samples.set(skeleton, dofs, entities[item]);
  };
  return fit_moments<Dim>(count(entities), Sampler<Dim>(sample), components, target);
}

/// Fits, in L2, the unknowns that have moments and are not yet `known`, and makes them known.
/// `values` has a column for each unknown, and a row for each component.
[[gnu::noinline]] inline void fit_unknowns(const FitMoments& moments, std::vector<char>& known,
                                           Matrix& values, const FitSolver& solver = {}) {
  std::vector<Index> row_of(known.size(), no_index);
  std::vector<Index> fitted;
  for (const Index dof : moments.unknowns.items) {
    if (known[dof] == 0 && row_of[dof] == no_index) {
      row_of[dof] = count(fitted);
      fitted.push_back(dof);
    }
  }
  const Jagged<Index> items_of = transpose(moments.unknowns, count(known));
  Matrix load = Matrix::Zero(count(fitted), moments.components);
  const Sparse mass =
      make_sparse(count(fitted), count(fitted), [&](Index row, const auto& add, int /*thread*/) {
        for (const Index item : items_of[fitted[row]]) {
          const auto unknowns = moments.unknowns[item];
          const auto integrals =
              moments.of(item, std::ranges::find(unknowns, fitted[row]) - unknowns.begin());
          for (int c = 0; c < moments.components; ++c) {
            load(row, c) += integrals[unknowns.size() + c];
          }
          for (Index j = 0; j < count(unknowns); ++j) {
            if (known[unknowns[j]] == 0) {
              add(row_of[unknowns[j]], integrals[j]);
              continue;
            }
            for (int c = 0; c < moments.components; ++c) {
              load(row, c) -= integrals[j] * values(c, unknowns[j]);
            }
          }
        }
      });
  if (solver) {
    return solver(mass, load, fitted, known, values);
  }
  for (int c = 0; c < moments.components; ++c) {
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
