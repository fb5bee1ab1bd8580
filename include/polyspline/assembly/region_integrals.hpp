/// \file
/// The vector of a linear integrand, and the matrix of a bilinear one between two spaces, over
/// cells or facets. They go through tables, so they take any basis.
#pragma once

#include <polyspline/assembly/elimination.hpp>
#include <polyspline/space/cell_table.hpp>
#include <polyspline/space/compare.hpp>

#include <Eigen/SparseCore>

#include <vector>

namespace polyspline::detail {

/// Calls `body(i, thread)` on each item of a region, which is some facets or all cells. Those that
/// run at the same time share no unknown of the space.
template <int Dim, class Body>
void for_each_apart(const Discretisation<Dim>& space, const IntegrationSet<Dim>& region,
                    const Body& body) {
  if (region.facets) {
    for (Index i = 0; i < region.size(); ++i) {
      body(i, 0);
    }
    return;
  }
  for_each_cell(space.plain, body);
  for_each_cell(space.constrained, body);
  for (const BlockView<Dim>& block : space.blocks) {
    for_each_cell(block.schedule, body);
  }
}

/// An integrand's C on a cell or a facet, with the rule there.
template <int Dim> class WeightedTerms {
public:
  CellRule<Dim> rule;

  /// Of the rule as it is now. C has `size` entries at each point.
  void evaluate(const PointMatrices<Dim>& integrand, int size) {
    size_ = size;
    entries_.resize(rule.points.size() * size);
    integrand(rule.at(), entries_.data());
    for (Index k = 0; k < count(entries_); ++k) {
      if (!std::isfinite(entries_[k])) {
        throw InputError(text("the integrand is not finite at ", place(rule.points[k / size]),
                              ". Check it for a division by zero."));
      }
    }
  }

  [[nodiscard]] const double* entries() const { return entries_.data(); }

  /// The weights times one entry of C, or null if that is zero at every point.
  const double* weighted(int entry) {
    weighted_ = rule.weights;
    bool any = false;
    for (Index q = 0; q < count(weighted_); ++q) {
      weighted_[q] *= entries_[q * size_ + entry];
      any = any || weighted_[q] != 0;
    }
    return any ? weighted_.data() : nullptr;
  }

private:
  int size_ = 0;
  std::vector<double> entries_;
  std::vector<double> weighted_;
};

/// Adds the integrals of a linear integrand to `load`.
template <int Dim>
void add_linear(const Discretisation<Dim>& space, int components, const IntegrationSet<Dim>& region,
                const PointMatrices<Dim>& integrand, Eigen::VectorXd& load) {
  constexpr int orders = Dim + 1;
  PerThread<std::pair<WeightedTerms<Dim>, CellTable<Dim>>> scratch;
  for_each_apart(space, region, [&](Index item, int thread) {
    auto& [terms, table] = scratch[thread];
    region.set_rule(space, item, terms.rule);
    terms.evaluate(integrand, components * orders);
    table.set(space, terms.rule.at(), space);
    for (int k = 0; k < components * orders; ++k) {
      const double* weights = terms.weighted(k);
      if (weights == nullptr) {
        continue;
      }
      for (Index i = 0; i < count(table.unknowns); ++i) {
        load[table.unknowns[i] * components + k / orders] +=
            dot(&table.parts[k % orders](0, i), weights, count(terms.rule.points));
      }
    }
  });
}

/// A bilinear integrand between two spaces with the same cells.
template <int Dim> struct Pairing {
  const Discretisation<Dim>* trial;
  const Discretisation<Dim>* test;
  int trial_components;
  int test_components;
  const Discretisation<Dim>* map; ///< The one of them whose geometry is integrated on.
  bool same_space;                ///< Cells that do not conform then add their penalty.
  IntegrationSet<Dim> region;
  PointMatrices<Dim> integrand;
};

/// The element matrices of a pairing.
template <int Dim> class PairIntegrator {
public:
  /// It is laid out as `ElementSink` has it: the entry of test function i of component a and trial
  /// function j of component b is at `(b * trial size + j, a * test size + i)`.
  const Matrix& matrix(const Pairing<Dim>& pairing, Index item);

  [[nodiscard]] const std::vector<Index>& trial_unknowns() const { return trial_.unknowns; }
  [[nodiscard]] const std::vector<Index>& test_unknowns() const { return test_.unknowns; }

private:
  static constexpr int orders = Dim + 1;

  void add_block(int a, int b, double factor, const Matrix& block) {
    for (Index i = 0; i < block.cols(); ++i) {
      add_multiple(&result_(b * block.rows(), a * block.cols() + i), factor, &block(0, i),
                   block.rows());
    }
  }

  WeightedTerms<Dim> terms_;
  CellTable<Dim> trial_, test_;
  Matrix weighted_, block_, result_;
};

template <int Dim>
const Matrix& PairIntegrator<Dim>::matrix(const Pairing<Dim>& pairing, Index item) {
  const int rows = pairing.test_components * orders;
  const int columns = pairing.trial_components * orders;
  pairing.region.set_rule(*pairing.map, item, terms_.rule);
  terms_.evaluate(pairing.integrand, rows * columns);
  const CellPoints<Dim> at = terms_.rule.at();
  trial_.set(*pairing.trial, at, *pairing.map);
  test_.set(*pairing.test, at, *pairing.map);
  result_.setZero(pairing.trial_components * count(trial_.unknowns),
                  pairing.test_components * count(test_.unknowns));
  for (int k = 0; k < rows; ++k) {
    for (int l = 0; l < columns; ++l) {
      if (const double* weights = terms_.weighted(k * columns + l)) {
        weigh_rows(test_.parts[k % orders], weights, weighted_);
        multiply_transposed(trial_.parts[l % orders], weighted_, block_);
        add_block(k / orders, l / orders, 1, block_);
      }
    }
  }
  if (pairing.same_space && !pairing.region.facets && !pairing.test->block(at.cell).conforming) {
    const GapMatrix gap(*pairing.test, at.cell);
    const FormValues c{terms_.entries(), rows, rows * rows};
    for (int a = 0; a < pairing.test_components; ++a) {
      add_block(a, a, cell_penalty<Dim>(c, a, terms_.rule.weights, gap.width_squared), gap.matrix);
    }
  }
  return result_;
}

/// For each trial unknown, the test unknowns that share an item with it, in increasing order.
template <int Dim> Jagged<Index> pair_pattern(const Pairing<Dim>& pairing) {
  const auto unknowns = [&](const Discretisation<Dim>& space) {
    return Jagged<Index>::generate(pairing.region.size(), [&](Index item, auto& list, int) {
      append_unknowns(space, pairing.region.cell(*pairing.map, item), list);
    });
  };
  const Jagged<Index> tests = unknowns(*pairing.test);
  const Jagged<Index> around = transpose(unknowns(*pairing.trial), pairing.trial->dofs.size());
  return Jagged<Index>::generate(around.size(), [&](Index column, auto& rows, int) {
    const auto before = std::ssize(rows);
    for (const Index item : around[column]) {
      rows.insert(rows.end(), tests[item].begin(), tests[item].end());
    }
    std::sort(rows.begin() + before, rows.end());
    rows.erase(std::unique(rows.begin() + before, rows.end()), rows.end());
  });
}

template <int Dim> Eigen::SparseMatrix<double> pair_matrix(const Pairing<Dim>& pairing) {
  const int width = pairing.trial_components;
  const int height = pairing.test_components;
  const Jagged<Index> pattern = pair_pattern(pairing);
  Eigen::SparseMatrix<double> matrix;
  reserve_entries(matrix, height * pairing.test->dofs.size(), width * pattern.size(),
                  pattern.items.size() * width * height);
  int* const starts = matrix.outerIndexPtr();
  for (Index column = 0; column < matrix.cols(); ++column) {
    int next = starts[column];
    for (const Index unknown : pattern[column / width]) {
      for (int a = 0; a < height; ++a) {
        matrix.innerIndexPtr()[next] = unknown * height + a;
        matrix.valuePtr()[next++] = 0;
      }
    }
    starts[column + 1] = next;
  }
  PerThread<PairIntegrator<Dim>> scratch;
  for_each_apart(*pairing.trial, pairing.region, [&](Index item, int thread) {
    const Matrix& element = scratch[thread].matrix(pairing, item);
    const std::vector<Index>& trial = scratch[thread].trial_unknowns();
    const std::vector<Index>& test = scratch[thread].test_unknowns();
    for (Index j = 0; j < count(trial); ++j) {
      const auto rows = pattern[trial[j]];
      for (Index i = 0; i < count(test); ++i) {
        const auto position = std::lower_bound(rows.begin(), rows.end(), test[i]) - rows.begin();
        for (int pair = 0; pair < width * height; ++pair) {
          const int a = pair % height;
          const int b = pair / height;
          matrix.valuePtr()[starts[trial[j] * width + b] + position * height + a] +=
              element(b * count(trial) + j, a * count(test) + i);
        }
      }
    }
  });
  return matrix;
}

/// Adds the elements of a pairing of a problem's own space to its boundary matrices. Each keeps
/// only the unknowns that it acts on, since those count as held.
template <int Dim> void add_boundary_matrices(const Pairing<Dim>& pairing, Problem<Dim>& problem) {
  constexpr double rounding = 1e-14;
  constexpr double asymmetry = 1e-10;
  PairIntegrator<Dim> integrator;
  for (Index item = 0; item < pairing.region.size(); ++item) {
    const Matrix& element = integrator.matrix(pairing, item);
    const std::vector<Index>& unknowns = integrator.test_unknowns();
    const Index size = count(unknowns);
    std::vector<double> largest(size);
    double skew = 0;
    for (Index k = 0; k < element.cols(); ++k) {
      for (Index l = 0; l < element.rows(); ++l) {
        largest[k % size] =
            std::max({largest[k % size], std::abs(element(l, k)), std::abs(element(k, l))});
        skew = std::max(skew, std::abs(element(l, k) - element(k, l)));
      }
    }
    const double scale = *std::max_element(largest.begin(), largest.end());
    if (skew > asymmetry * scale) {
      problem.form.lose_symmetry();
    }
    std::vector<Index> kept;
    for (Index k = 0; k < element.cols(); ++k) {
      if (largest[k % size] > rounding * scale) {
        kept.push_back(k);
      }
    }
    for (const Index k : kept) {
      if (k < size) {
        problem.boundary_indices.items.push_back(unknowns[k]);
      }
      for (const Index l : kept) {
        problem.boundary_matrices.items.push_back(element(l, k));
      }
    }
    if (!kept.empty()) {
      problem.boundary_indices.close_row();
      problem.boundary_matrices.close_row();
    }
  }
}

} // namespace polyspline::detail
