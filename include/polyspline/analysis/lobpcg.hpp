/// \file
/// The lowest eigenpairs of A x = theta M x by Knyazev's locally optimal block preconditioned
/// conjugate gradients, for positive definite A and M.
///
/// Each step takes the best block X from the span of the old one, of its last change P, and of its
/// preconditioned residuals W. The block is wider than the count that is wanted, so it holds every
/// copy of a repeated eigenvalue. As in Duersch, Shao, Yang and Gu (2018), X and P are kept
/// orthonormal, and a vector that has converged stays in X but adds nothing to P and W.
///
/// The inner product is A's, and the small problem is solved for 1 / theta. Its rounding is then
/// relative to the eigenvalues that are wanted, and not to the highest of the mesh.
#pragma once

#include <polyspline/analysis/dense_eigenpairs.hpp>
#include <polyspline/analysis/eigenpairs.hpp>
#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/solve/linear_solver.hpp>

#include <numeric>
#include <vector>

namespace polyspline::detail {

struct BlockEigenproblem {
  LinearMap<double> stiffness; ///< A.
  LinearMap<double> mass;
  std::vector<double> diagonal;         ///< Of A.
  std::function<void(double* x)> admit; ///< Makes a vector obey the supports.
  /// Takes from r what the supports bear, and sets w to a rough A^-1 r.
  std::function<void(double* r, double* w)> precondition;
  double tolerance; ///< On the root of r.w, which is about the relative error of x in energy.
  int patience;     ///< The steps in which that must fall tenfold.
  double shift;     ///< What was added to every eigenvalue only to make A definite.
};

class Lobpcg {
public:
  /// The number of vectors in X. The spare ones keep the last that is wanted apart from the rest.
  static Index width_for(Index wanted) { return wanted + 2 + wanted / 5; }
  /// The number of vectors that are stored.
  static Index vectors_for(Index wanted) { return 9 * width_for(wanted); }

  /// The supports must leave several times `width_for(wanted)` unknowns free.
  Lobpcg(BlockEigenproblem problem, Index wanted)
      : problem_(std::move(problem)), size_(count(problem_.diagonal)), wanted_(wanted),
        width_(width_for(wanted)), basis_(size_, 3 * width_), forces_(size_, 3 * width_),
        momenta_(size_, 3 * width_), residual_(size_) {}

  /// In ascending order. Throws `NotConverged` unless all have passed on fresh products.
  std::vector<Eigenpair> lowest() {
    for (Index j = 0; j < width_; ++j) {
      std::copy_n(patternless_vector(size_, j).data(), size_, &basis_(0, j));
      problem_.admit(&basis_(0, j));
    }
    multiply_afresh(0, width_);
    rayleigh_ritz(width_);
    activate_all();

    double milestone = HUGE_VAL;
    bool is_fresh = false;
    for (int deadline = problem_.patience;; ++steps_) {
      const double error = add_residuals();
      if (error <= problem_.tolerance) {
        if (is_fresh) {
          return pairs();
        }
        multiply_afresh(0, kept_);
        activate_all();
        is_fresh = true;
        continue;
      }
      if (error < milestone / 10) {
        milestone = error;
        deadline = steps_ + problem_.patience;
      } else if (steps_ >= deadline) {
        fail(text("stalled at an error of ", error));
      }
      report_progress("finding modes",
                      std::clamp(std::log(milestone) / std::log(problem_.tolerance), 0.0, 1.0));
      if (steps_ % steps_between_products == steps_between_products - 1) {
        multiply_afresh(0, kept_);
      }
      complete_basis();
      rayleigh_ritz(kept_ + count(active_));
      is_fresh = false;
    }
  }

  /// The largest error of a wanted pair, in the measure of the tolerance.
  [[nodiscard]] double error() const { return error_; }

private:
  [[noreturn]] void fail(const std::string& how) const {
    throw NotConverged(
        text("the search for modes by multigrid ", how, " after ", steps_, " steps"));
  }

  void activate_all() {
    active_.resize(width_);
    std::iota(active_.begin(), active_.end(), 0);
  }

  void multiply_afresh(Index first, Index end) {
    for (Index j = first; j < end; ++j) {
      problem_.stiffness(&basis_(0, j), &forces_(0, j));
      problem_.mass(&basis_(0, j), &momenta_(0, j));
    }
  }

  [[nodiscard]] double product(Index column, const Matrix& images) const {
    return inner_product(&basis_(0, column), &images(0, column), size_);
  }

  /// What rounding in the entries of A may add to x.Ax.
  [[nodiscard]] double rounding(Index column) const {
    const double* x = &basis_(0, column);
    const auto term = [&](Index i) { return x[i] * std::abs(problem_.diagonal[i]) * x[i]; };
    return std::numeric_limits<double>::epsilon() * parallel_sum(size_, term, vector_grain);
  }

  /// Puts W after X and P, and leaves active only the vectors that have not converged. Returns the
  /// largest error of a wanted one, beyond what rounding explains.
  double add_residuals() {
    constexpr double roundings = 10;
    // A shift far above the eigenvalues would make any smooth vector look converged.
    const double unshifted = std::max(1 - problem_.shift * product(wanted_ - 1, momenta_) /
                                              product(wanted_ - 1, forces_),
                                      std::numeric_limits<double>::epsilon());
    double worst = 0;
    error_ = 0;
    for (const Index j : std::exchange(active_, {})) {
      const double energy = product(j, forces_);
      combine(1, &forces_(0, j), 0, residual_.data(), size_);
      combine(-energy / product(j, momenta_), &momenta_(0, j), 1, residual_.data(), size_);
      double* w = &basis_(0, kept_ + count(active_));
      problem_.precondition(residual_.data(), w);
      const double square = inner_product(residual_.data(), w, size_) / energy;
      // A preconditioner that gives no descent says nothing about the error.
      const bool is_known = square > 0 || largest_magnitude(residual_.data(), size_) == 0;
      const double error = is_known ? std::sqrt(square) : HUGE_VAL;
      const double excess = (error - roundings * rounding(j) / energy) / unshifted;
      if (excess > problem_.tolerance) {
        active_.push_back(j);
      }
      if (j < wanted_) {
        worst = std::max(worst, excess);
        error_ = std::max(error_, error);
      }
    }
    return worst;
  }

  /// Makes W orthogonal to X and P, and gives it its products.
  void complete_basis() {
    const Index added = count(active_);
    const Matrix overlaps = gram(forces_.leftCols(kept_), basis_.middleCols(kept_, added));
    parallel_ranges(size_, rows_per_task, [&](Index begin, Index end, int /*thread*/) {
      Matrix shares;
      multiply(basis_.block(begin, 0, end - begin, kept_), overlaps, shares);
      for (Index j = 0; j < added; ++j) {
        add_multiple(&basis_(begin, kept_ + j), -1.0, &shares(0, j), end - begin);
      }
    });
    for (Index j = kept_; j < kept_ + added; ++j) {
      problem_.admit(&basis_(0, j)); // Else what rounding violates could grow from step to step.
    }
    multiply_afresh(kept_, kept_ + added);
  }

  /// a^T b, summed in an order that threads do not change.
  [[nodiscard]] Matrix gram(const MatrixView& a, const MatrixView& b) const {
    constexpr Index most_tasks = 64;
    const Index grain = std::max(rows_per_task, size_ / most_tasks + 1);
    std::vector<Matrix> parts((size_ - 1) / grain + 1);
    parallel_ranges(size_, grain, [&](Index begin, Index end, int /*thread*/) {
      multiply_transposed(a.middleRows(begin, end - begin), b.middleRows(begin, end - begin),
                          parts[begin / grain]);
    });
    for (Index k = 1; k < count(parts); ++k) {
      add_multiple(parts[0].data(), 1.0, parts[k].data(), parts[0].size());
    }
    return parts[0];
  }

  /// T with T^T G T = I, without the directions that are nearly dependent.
  [[nodiscard]] Matrix orthonormaliser(Matrix gram) const {
    constexpr double dependent = 1e-8;
    constexpr double indefinite = -1e-3; // No rounding explains a lower eigenvalue.
    const Eigen::Index size = gram.rows();
    std::vector<double> scales(size);
    for (Eigen::Index i = 0; i < size; ++i) {
      if (!(gram(i, i) >= 0 && std::isfinite(gram(i, i)))) {
        fail("met a direction without positive energy");
      }
      scales[i] = gram(i, i) > 0 ? 1 / std::sqrt(gram(i, i)) : 0;
    }
    for (Eigen::Index k = 0; k < size * size; ++k) {
      gram.data()[k] = gram.data()[k] * scales[k / size] * scales[k % size];
    }
    const std::vector<double> values = diagonalise(gram);
    if (values.empty() || values[0] < indefinite) {
      fail("met a direction without positive energy");
    }
    Eigen::Index first = 0;
    while (first < size && !(values[first] > dependent)) {
      ++first;
    }
    Matrix result(size, size - first);
    for (Eigen::Index k = 0; k < result.size(); ++k) {
      const Eigen::Index column = first + k / size;
      result.data()[k] = scales[k % size] * gram(k % size, column) / std::sqrt(values[column]);
    }
    return result;
  }

  /// Replaces the first `used` columns by the new X and P.
  void rayleigh_ritz(Index used) {
    const Matrix energies = gram(basis_.leftCols(used), forces_.leftCols(used));
    const Matrix to_orthonormal = orthonormaliser(energies);
    const Eigen::Index spare = to_orthonormal.cols() - width_;
    Matrix half;
    Matrix masses;
    multiply(gram(basis_.leftCols(used), momenta_.leftCols(used)), to_orthonormal, half);
    multiply_transposed(to_orthonormal, half, masses);
    if (spare < 0 || diagonalise(masses).empty()) {
      fail("lost the rank of its block");
    }
    Matrix ritz; // From the highest eigenvalue to the lowest.
    multiply(to_orthonormal, masses, ritz);

    // P spans what the active vectors of the old X have outside the new one.
    Matrix changes(used, 0);
    if (spare > 0 && !active_.empty()) {
      Matrix old(used, count(active_));
      for (Index k = 0; k < count(active_); ++k) {
        std::copy_n(&energies(0, active_[k]), used, &old(0, k));
      }
      Matrix outside;
      Matrix squares;
      multiply_transposed(ritz.leftCols(spare), old, outside);
      multiply_transposed(outside, outside, squares);
      multiply(outside, orthonormaliser(squares), half);
      multiply(ritz.leftCols(spare), half, changes);
    }
    kept_ = width_ + static_cast<Index>(changes.cols());
    Matrix next(used, kept_);
    for (Index j = 0; j < kept_; ++j) {
      std::copy_n(j < width_ ? &ritz(0, ritz.cols() - 1 - j) : &changes(0, j - width_), used,
                  &next(0, j));
    }
    parallel_ranges(size_, rows_per_task, [&](Index begin, Index end, int /*thread*/) {
      Matrix rows;
      for (Matrix* block : {&basis_, &forces_, &momenta_}) {
        multiply(block->block(begin, 0, end - begin, used), next, rows);
        for (Index j = 0; j < kept_; ++j) {
          std::copy_n(&rows(0, j), end - begin, &(*block)(begin, j));
        }
      }
    });
  }

  [[nodiscard]] std::vector<Eigenpair> pairs() const {
    std::vector<Eigenpair> result(wanted_);
    for (Index j = 0; j < wanted_; ++j) {
      const double mass = product(j, momenta_);
      result[j] = {product(j, forces_) / mass, rounding(j) / mass, basis_.col(j), momenta_.col(j)};
      result[j].normalise();
    }
    std::ranges::sort(result, {}, &Eigenpair::value);
    return result;
  }

  static constexpr Index rows_per_task = 1024;
  /// The products of X and P are combined like those, and gather rounding until they are made anew.
  static constexpr int steps_between_products = 8;

  BlockEigenproblem problem_;
  Index size_;
  Index wanted_;
  Index width_;
  Index kept_ = 0; ///< The columns of X and P.
  Matrix basis_;   ///< X, P and W.
  Matrix forces_;  ///< A times those,
  Matrix momenta_; ///< and M times them.
  std::vector<double> residual_;
  std::vector<Index> active_; ///< The columns of X that have not converged.
  int steps_ = 0;
  double error_ = 0;
};

} // namespace polyspline::detail
