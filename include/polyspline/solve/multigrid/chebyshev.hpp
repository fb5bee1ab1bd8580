/// \file
/// The smoother of multigrid: a Chebyshev polynomial in the matrix scaled by its diagonal. It needs
/// only products, so it runs on any number of threads and without a stored matrix.
#pragma once

#include <polyspline/core/conjugate_gradients.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace polyspline::detail {

/// The largest eigenvalue of a symmetric tridiagonal matrix, by bisection on its pivots.
inline double largest_eigenvalue(const std::vector<double>& diagonal,
                                 const std::vector<double>& squared_off) {
  double low = 0;
  double high = 0;
  for (const double entry : diagonal) {
    high += std::abs(entry);
  }
  constexpr int bisections = 30;
  for (int step = 0; step < bisections; ++step) {
    const double middle = (low + high) / 2;
    double pivot = 1;
    for (std::size_t i = 0; i < diagonal.size() && pivot > 0; ++i) {
      pivot = middle - diagonal[i] - squared_off[i] / pivot;
    }
    (pivot > 0 ? high : low) = middle;
  }
  return high;
}

template <class T> class Chebyshev {
public:
  using Vector = Buffer<T>;
  /// `y -= A x`
  using Subtract = std::function<void(const T* x, T* y)>;

  /// `result += B residual`, for the positive semi-definite B of some Schwarz patches. It is added
  /// to the inverse diagonal.
  using AddPatches = std::function<void(const T* residual, T* result)>;

  /// Damps the eigenvalues of the scaled matrix from `lowest` up. Rows whose `diagonal` is not
  /// positive are left at zero.
  Chebyshev(Subtract subtract, const std::vector<double>& diagonal, double lowest,
            AddPatches add_patches = {})
      : subtract_(std::move(subtract)), add_patches_(std::move(add_patches)),
        size_(count(diagonal)), lowest_(lowest), inverse_diagonal_(size_) {
    parallel_for(size_, [&](Index i) {
      inverse_diagonal_[i] = diagonal[i] > 0 ? static_cast<T>(1 / diagonal[i]) : 0;
    });
    estimate_spectrum();
    scaled_.resize(size_);
    step_.resize(size_);
  }

  /// Allows for an eigenvalue that the estimate missed.
  void widen() {
    constexpr double growth = 1.5;
    largest_ *= growth;
  }

  void subtract(const Vector& x, Vector& residual) const { subtract_(x.data(), residual.data()); }

  /// Adds a correction for `residual` to `x`. The residual is kept up to date only if asked.
  void smooth(Vector& x, Vector& residual, bool keep_residual) {
    constexpr double least_range = 4;
    constexpr double most_range = 150;
    // A polynomial of degree acosh(2) / 2 times the root of the range halves every error in it.
    constexpr double halving = 0.65;
    const double range = std::clamp(largest_ / lowest_, least_range, most_range);
    const auto degree = static_cast<int>(std::lround(halving * std::sqrt(range)));
    const double centre = largest_ * (1 + 1 / range) / 2;
    const double radius = largest_ * (1 - 1 / range) / 2;
    double ratio = radius / centre;
    for (int k = 0; k < degree; ++k) {
      const double next = k == 0 ? ratio : 1 / (2 * centre / radius - ratio);
      const double old_share = k == 0 ? 0 : next * ratio;
      const double new_share = k == 0 ? 1 / centre : 2 * next / radius;
      ratio = next;
      precondition(residual.data(), scaled_.data());
      combine(new_share, scaled_.data(), old_share, step_.data(), size_);
      combine(1, step_.data(), 1, x.data(), size_);
      if (keep_residual || k + 1 < degree) {
        subtract(step_, residual);
      }
    }
  }

  /// A few steps of conjugate gradients from a random vector. Their coefficients are those of
  /// Lanczos's tridiagonal matrix.
  void estimate_spectrum() {
    const int steps = add_patches_ ? 12 : 10; // Awkward cells give isolated eigenvalues.
    constexpr double margin = 1.1; // Lanczos comes from below, and beyond the bound errors grow.
    constexpr double exhausted = 1e-10; // Below this share of the first rho, only rounding is left.
    ConjugateGradients<T> iteration(
        size_,
        [&](const T* x, T* y) {
          set_zero(y, size_);
          subtract_(x, y);
          combine(-1, y, 0, y, size_);
        },
        [&](const T* r, T* z) { precondition(r, z); });
    parallel_for(size_, [&](Index i) {
      const T random = static_cast<T>(mix(i) >> 40U) / (1U << 23U) - 1;
      iteration.residual[i] =
          inverse_diagonal_[i] > 0 ? random / std::sqrt(inverse_diagonal_[i]) : 0;
    });
    std::vector<double> diagonal;
    std::vector<double> squared_off;
    double negligible = 0;
    double previous_alpha = 1;
    while (count(diagonal) < steps &&
           iteration.step(nullptr) == ConjugateGradients<T>::Step::taken &&
           iteration.rho > negligible) {
      negligible = std::max(negligible, exhausted * iteration.rho);
      diagonal.push_back(1 / iteration.alpha + iteration.beta / previous_alpha);
      squared_off.push_back(iteration.beta / (previous_alpha * previous_alpha));
      previous_alpha = iteration.alpha;
    }
    largest_ = margin * std::max(largest_eigenvalue(diagonal, squared_off), 1.0);
  }

private:
  void precondition(const T* residual, T* result) const {
    multiply_entries(inverse_diagonal_.data(), residual, result, size_);
    if (add_patches_) {
      add_patches_(residual, result);
    }
  }

  Subtract subtract_;
  AddPatches add_patches_;
  Index size_;
  double lowest_;
  double largest_ = 1;
  Vector inverse_diagonal_;
  Vector scaled_;
  Vector step_;
};

} // namespace polyspline::detail
