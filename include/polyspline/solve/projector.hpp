/// \file
/// Solves under constraints C u = d without eliminating unknowns, so that every solver and every
/// row will do, redundant ones too.
///
/// With D the diagonal of the matrix, P = I - D^-1 C^T (C D^-1 C^T)^-1 C projects onto the motions
/// that the constraints allow. The iteration runs on P^T A P. Its preconditioner is P B P^T, where
/// B stands for the inverse of A + C^T W C: the penalty W makes a body regular that only
/// constraints hold, and changes no answer, since it gives an allowed motion no energy.
#pragma once

#include <polyspline/assembly/constraints.hpp>
#include <polyspline/solve/direct.hpp>

#include <memory>
#include <vector>

namespace polyspline::detail {

/// The same matrix with the columns of each row in order.
inline Sparse sorted_rows(const Sparse& matrix) {
  return transpose(transpose(matrix));
}

inline Sparse diagonal_matrix(const std::vector<double>& entries) {
  return sparse_from_rows(count(entries), count(entries),
                          [&](Index row, const auto& put) { put(row, entries[row]); });
}

/// The constraints on the free unknowns, with each row of length 1 in the norm of D^-1.
struct ScaledConstraints {
  std::vector<double> mobility; ///< D^-1, and 0 for a fixed unknown.
  std::vector<double> scales;   ///< Of the rows; 0 if one has only fixed unknowns.
  Sparse rows;
  Sparse columns;

  ScaledConstraints(const Sparse& matrix, const std::vector<char>& fixed,
                    const std::vector<double>& diagonal)
      : mobility(fixed.size()), scales(matrix.rows()) {
    constexpr double rounding = 1e-8; // Of a row: less on its free unknowns is noise.
    for (Index i = 0; i < count(fixed); ++i) {
      mobility[i] = fixed[i] != 0 ? 0 : diagonal[i] != 0 ? 1 / std::abs(diagonal[i]) : 1;
    }
    for (Index row = 0; row < matrix.rows(); ++row) {
      double square = 0;
      std::array<double, 2> sums{}; // On the free unknowns, and on the fixed.
      matrix.for_each(row, [&](Index column, double c) {
        square += c * mobility[column] * c;
        sums[fixed[column] != 0 ? 1 : 0] += std::abs(c);
      });
      scales[row] = sums[0] > rounding * sums[1] ? 1 / std::sqrt(square) : 0;
    }
    rows = sparse_from_rows(matrix.rows(), count(fixed), [&](Index row, const auto& put) {
      matrix.for_each(row, [&](Index column, double c) {
        if (fixed[column] == 0) {
          put(column, scales[row] * c);
        }
      });
    });
    columns = transpose(rows);
  }

  /// `matrix` + C^T W C, where W is `strength` times the stiffness of the unknowns.
  [[nodiscard]] Sparse penalised(const Sparse& matrix, double strength) const {
    return sorted_rows(
        product(columns, diagonal_matrix(std::vector(scales.size(), strength)), rows, matrix));
  }
};

template <class = void> class Projector {
public:
  Projector(const Sparse& matrix, const std::vector<char>& fixed,
            const std::vector<double>& diagonal)
      : scaled_(matrix, fixed, diagonal), none_fixed_(matrix.rows()) {
    constexpr double shift = 1e-11; // It makes up for redundant rows.
    gram_ = direct_solver(
        sorted_rows(product(scaled_.rows, diagonal_matrix(scaled_.mobility), scaled_.columns,
                            diagonal_matrix(std::vector(size(), shift)))),
        none_fixed_, Solver::automatic);
  }

  /// Moves the free unknowns of x least, so that C x = 0 if the fixed ones are zero.
  void project(double* x) const {
    for (int pass = 0; pass < passes; ++pass) {
      std::vector<double> gaps(size());
      set_product(scaled_.rows, x, gaps.data());
      close(gaps, x);
    }
  }

  /// The same for C x = d. Returns a row that cannot be met, or `no_index`. Gaps are judged by the
  /// size of x, or by `scale` if x is only a step.
  Index satisfy(const Constraints& constraints, Eigen::VectorXd& x, double scale) const {
    constexpr double tolerated = 1e-3;
    const auto gap = [&](Index row) {
      return constraints.matrix.dot(row, x.data()) - constraints.rows[row].value;
    };
    for (int pass = 0; pass < passes; ++pass) {
      std::vector<double> gaps(size());
      for (Index row = 0; row < count(gaps); ++row) {
        gaps[row] = scaled_.scales[row] * gap(row);
      }
      close(gaps, x.data());
    }
    const double largest = std::max(scale, largest_magnitude(x.data(), count(x)));
    for (Index row = 0; row < count(constraints.rows); ++row) {
      double length = 0;
      constraints.matrix.for_each(row, [&](Index /*column*/, double c) { length += std::abs(c); });
      if (std::abs(gap(row)) > tolerated * length * largest) {
        return row;
      }
    }
    return no_index;
  }

  /// Takes from the free rows of a load what the constraints bear, and returns the multipliers.
  std::vector<double> relieve(double* load) const {
    std::vector<double> multipliers(size());
    std::vector<double> motion(scaled_.mobility.size());
    for (int pass = 0; pass < passes; ++pass) {
      std::vector<double> gaps(size());
      multiply_entries(scaled_.mobility.data(), load, motion.data(), count(motion));
      set_product(scaled_.rows, motion.data(), gaps.data());
      const std::vector<double> forces = forces_for(gaps);
      subtract_product(scaled_.columns, forces.data(), load);
      for (Index row = 0; row < count(forces); ++row) {
        multipliers[row] += scaled_.scales[row] * forces[row];
      }
    }
    return multipliers;
  }

private:
  static constexpr int passes = 2; ///< The second removes what the shift left.

  [[nodiscard]] std::size_t size() const { return none_fixed_.size(); }

  [[nodiscard]] std::vector<double> forces_for(const std::vector<double>& gaps) const {
    std::vector<double> forces(size());
    gram_.correct({gaps.data(), nullptr, 0, 0, forces.data()});
    return forces;
  }

  void close(const std::vector<double>& gaps, double* x) const {
    scaled_.columns.apply(forces_for(gaps).data(),
                          [&](Index i, double force) { x[i] -= scaled_.mobility[i] * force; });
  }

  ScaledConstraints scaled_;
  std::vector<char> none_fixed_;
  LinearSolver gram_;
};

/// Gives a solver the functions that keep it within the constraints.
template <class Tag>
void attach(const std::shared_ptr<const Projector<Tag>>& projector, LinearSolver& solver) {
  solver.relieve = [projector](double* load) { return projector->relieve(load); };
  solver.satisfy = [projector](const Constraints& constraints, Eigen::VectorXd& x, double scale) {
    return projector->satisfy(constraints, x, scale);
  };
}

/// A factorisation under constraints. Its penalty is so stiff that a few steps remove its error.
template <class Tag = void>
LinearSolver constrained_direct_solver(Sparse matrix, const std::vector<char>& fixed,
                                       const Sparse& constraints, Solver choice) {
  constexpr double strength = 1e6;
  constexpr int most_steps = 50;
  const auto kept = std::make_shared<const Sparse>(std::move(matrix));
  const std::vector<double> diagonal = diagonal_of(*kept);
  const auto projector = std::make_shared<const Projector<Tag>>(constraints, fixed, diagonal);
  LinearSolver solver = direct_solver<Tag>(
      ScaledConstraints(constraints, fixed, diagonal).penalised(*kept, strength), fixed, choice);
  solver.diagonal = diagonal;
  solver.subtract = [kept](const double* x, double* y) { subtract_product(*kept, x, y); };
  attach(projector, solver);
  solver.correct = [=, penalised = solver.correct](const Correction& correction) {
    const Index size = count(fixed);
    const auto precondition = [&](const double* r, double* z) {
      set_zero(z, size);
      penalised({r, nullptr, 0, 0, z});
      projector->project(z);
    };
    const auto multiply = [&](const double* p, double* image) {
      kept->apply(p, [&](Index row, double sum) { image[row] = fixed[row] != 0 ? 0 : sum; });
      projector->relieve(image);
    };
    // Minimal residual steps, which need neither symmetry nor definiteness.
    std::vector<double> residual(correction.residual, correction.residual + size);
    projector->relieve(residual.data());
    std::vector<std::array<std::vector<double>, 2>> steps; // Directions, and their unit images.
    const auto length = [&](const std::vector<double>& v) {
      return std::sqrt(inner_product(v.data(), v.data(), size));
    };
    const double goal = std::max(correction.reduction / 10, 1e-13) * length(residual);
    while (length(residual) > goal && count(steps) < most_steps) {
      std::array step{std::vector<double>(size), std::vector<double>(size)};
      precondition(residual.data(), step[0].data());
      multiply(step[0].data(), step[1].data());
      for (const auto& earlier : steps) {
        const double overlap = inner_product(step[1].data(), earlier[1].data(), size);
        for (int k = 0; k < 2; ++k) {
          combine(-overlap, earlier[k].data(), 1, step[k].data(), size);
        }
      }
      const double norm = length(step[1]);
      if (!(norm > 0)) {
        break;
      }
      for (std::vector<double>& vector : step) {
        combine(1 / norm, vector.data(), 0, vector.data(), size);
      }
      const double gain = inner_product(residual.data(), step[1].data(), size);
      combine(gain, step[0].data(), 1, correction.x, size);
      combine(-gain, step[1].data(), 1, residual.data(), size);
      steps.push_back(std::move(step));
    }
    return 0;
  };
  return solver;
}

} // namespace polyspline::detail
