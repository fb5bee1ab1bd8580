/// \file
/// The lowest eigenpairs of K x = lambda M x, by Spectra's Lanczos method on (K + s M)^-1 M.
///
/// One run of that method may miss copies of a repeated eigenvalue, and cannot resolve eigenvalues
/// far above the rigid motions of a free body. So it runs again, from a new start and orthogonally
/// to all that was found, until it finds nothing below the last eigenvalue that is wanted.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/core/progress.hpp>

#include <Eigen/SparseCore>
#include <Spectra/SymGEigsSolver.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <random>
#include <utility>
#include <vector>

namespace polyspline::detail {

struct Eigenpair {
  double value = 0;
  double rounding = 0;           ///< What rounding in the entries of K may have added to the value.
  Eigen::VectorXd vector;        ///< x, with x.Mx = 1.
  Eigen::VectorXd momentum;      ///< M x.
  Jagged<double> pressures = {}; ///< As in a `Solution`.

  /// Scales it to a unit mass, with its largest entry positive. Returns the factor.
  double normalise() {
    const bool is_flipped = -vector.minCoeff() > vector.maxCoeff();
    const double scale = (is_flipped ? -1 : 1) / std::sqrt(vector.dot(momentum));
    vector *= scale;
    momentum *= scale;
    return scale;
  }
};

struct Eigenproblem {
  const Eigen::SparseMatrix<double>* stiffness;
  const Eigen::SparseMatrix<double>* mass;
  Index free_rows; ///< Eigenvectors vanish in the others.
  double unit;     ///< A typical high eigenvalue.
  double shift;    ///< K + shift M is positive definite on the free rows.
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> inverse; ///< Of that matrix.
  bool is_mixed; ///< `stiffness` then lacks the share of the pressure, which only `inverse` has.
};

inline Eigen::VectorXd patternless_vector(Eigen::Index size, std::size_t seed) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Eigen::VectorXd vector(size);
  for (Eigen::Index i = 0; i < size; ++i) {
    vector[i] = uniform(random);
  }
  return vector;
}

/// A linear map as Spectra takes it.
struct SpectraMap {
  using Scalar = double;
  Eigen::Index size;
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> apply;

  [[nodiscard]] Eigen::Index rows() const { return size; }
  void perform_op(const double* x, double* y) const {
    const Eigen::VectorXd image = apply(Eigen::Map<const Eigen::VectorXd>(x, size));
    std::copy_n(image.data(), size, y);
  }
  /// Spectra iterates with B^-1 A, and asks B for this. Our A has the inverse in it already.
  void solve(const double* x, double* y) const { std::copy_n(x, size, y); }
};

class EigenpairSearch {
public:
  explicit EigenpairSearch(Eigenproblem problem)
      : problem_(std::move(problem)), diagonal_(problem_.stiffness->diagonal()) {}

  /// In ascending order. There must be that many free rows.
  std::vector<Eigenpair> lowest(Index wanted) {
    while (count(found_) < problem_.free_rows) {
      const Index before = count(found_);
      report_progress("finding modes", std::min(before, wanted) / (wanted + 1.0));
      run_lanczos(std::max<Index>(wanted - before, 1));
      const Eigenpair& next = found_[before];
      const bool is_complete =
          before >= wanted && next.value + uncertainty(next) >= found_[wanted - 1].value;
      std::ranges::sort(found_, {}, &Eigenpair::value);
      if (is_complete) {
        break;
      }
    }
    found_.resize(wanted);
    return found_;
  }

private:
  [[nodiscard]] double uncertainty(const Eigenpair& pair) const {
    constexpr double relative = 1e-7;
    constexpr double roundings = 1000;
    return relative * (pair.value + problem_.shift) + roundings * pair.rounding;
  }

  [[nodiscard]] Eigen::VectorXd deflated(Eigen::VectorXd x) const {
    for (const Eigenpair& pair : found_) {
      x -= pair.momentum.dot(x) * pair.vector;
    }
    return x;
  }

  /// With its Rayleigh quotient. One step of inverse iteration cleans it first, because the error
  /// of a rigid motion would be magnified in all later runs.
  [[nodiscard]] Eigenpair pair_of(const Eigen::VectorXd& ritz_vector) const {
    Eigenpair pair;
    const Eigen::VectorXd load = *problem_.mass * deflated(ritz_vector);
    pair.vector = deflated(problem_.inverse(load));
    pair.momentum = *problem_.mass * pair.vector;
    const double scale = pair.normalise();
    const Eigen::VectorXd force = *problem_.stiffness * pair.vector;
    pair.value =
        problem_.is_mixed ? scale * pair.vector.dot(load) - problem_.shift : pair.vector.dot(force);
    pair.rounding =
        std::numeric_limits<double>::epsilon() * pair.vector.cwiseAbs2().dot(diagonal_.cwiseAbs());
    return pair;
  }

  /// Appends between one and `wanted` new pairs, the lowest first.
  void run_lanczos(Index wanted) {
    constexpr int most_restarts = 300;
    constexpr double tolerance = 1e-10;
    constexpr int spare_vectors = 16;
    constexpr double resolved_range = 1e-4; // Of the inverse eigenvalues in one run.
    const Eigen::SparseMatrix<double>& mass = *problem_.mass;
    const Eigen::Index size = mass.rows();

    // Spectra has absolute thresholds, so both maps are free of units. Adding x keeps the first
    // Lanczos vector from being an eigenvector when few are left, which it would not survive.
    const double mean_mass = Eigen::VectorXd(mass.diagonal()).mean();
    SpectraMap product{size, [&](const Eigen::VectorXd& x) -> Eigen::VectorXd {
                         return Eigen::VectorXd(mass * x) / mean_mass;
                       }};
    SpectraMap inverse{size, [&](const Eigen::VectorXd& x) -> Eigen::VectorXd {
                         const Eigen::VectorXd load = mass * deflated(x);
                         return x + problem_.unit * deflated(problem_.inverse(load));
                       }};
    const Eigen::Index values = std::min<Eigen::Index>(wanted, size - 1);
    Spectra::SymGEigsSolver<SpectraMap, SpectraMap, Spectra::GEigsMode::RegularInverse> lanczos(
        inverse, product, values, std::min(2 * values + spare_vectors, size));
    const Eigen::VectorXd start = patternless_vector(size, found_.size());
    lanczos.init(start.data());
    lanczos.compute(Spectra::SortRule::LargestAlge, most_restarts, tolerance);

    const Index before = count(found_);
    if (lanczos.info() == Spectra::CompInfo::Successful) {
      const Eigen::VectorXd ritz_values = lanczos.eigenvalues();
      const Eigen::MatrixXd ritz_vectors = lanczos.eigenvectors();
      for (Eigen::Index i = 0; i < values; ++i) {
        const double reciprocal = ritz_values[i] - 1;
        if (!(reciprocal > resolved_range * (ritz_values[0] - 1))) {
          break;
        }
        Eigenpair pair = pair_of(ritz_vectors.col(i));
        const double expected = problem_.unit / reciprocal - problem_.shift;
        if (!(std::abs(pair.value - expected) < uncertainty(pair))) {
          break;
        }
        found_.push_back(std::move(pair));
      }
    }
    if (count(found_) == before) {
      throw ComputationError(text("the search for modes did not converge after ", before,
                                  " of them. Use a factorisation, ask for fewer modes, or make "
                                  "the materials less unlike."));
    }
  }

  Eigenproblem problem_;
  Eigen::VectorXd diagonal_; ///< Of K.
  std::vector<Eigenpair> found_;
};

} // namespace polyspline::detail
