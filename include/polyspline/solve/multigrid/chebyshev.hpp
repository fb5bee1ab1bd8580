/// \file
/// The smoother of multigrid: a Chebyshev polynomial in the matrix scaled by its diagonal. It needs
/// only products, so it runs on any number of threads and without a stored matrix.
#pragma once

#include <polyspline/core/memory.hpp>
#include <polyspline/core/parallel.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace polyspline::detail {

/// Calls `body(segment)` in parallel, where `segment(vector)` is the task's part as an Eigen array,
/// and returns the sum of the results, if any.
template <class Body> double on_segments(Index size, const Body& body) {
  constexpr Index grain = 8192;
  return parallel_sum(
      (size + grain - 1) / grain,
      [&](Index task) {
        const auto segment = [&](auto& vector) {
          using Number = std::remove_pointer_t<decltype(vector.data())>;
          using Array = Eigen::Array<std::remove_const_t<Number>, Eigen::Dynamic, 1>;
          return Eigen::Map<std::conditional_t<std::is_const_v<Number>, const Array, Array>>(
              vector.data() + task * grain, std::min(grain, size - task * grain));
        };
        if constexpr (std::is_void_v<decltype(body(segment))>) {
          body(segment);
          return 0.0;
        } else {
          return static_cast<double>(body(segment));
        }
      },
      1);
}

/// The largest eigenvalue of a symmetric tridiagonal matrix, by bisection on its pivots.
inline double largest_eigenvalue(const std::vector<double>& diagonal,
                                 const std::vector<double>& squared_off) {
  double low = 0;
  double high = 0;
  for (const double entry : diagonal) {
    high += std::abs(entry);
  }
  for (int step = 0; step < 30; ++step) {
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

  /// `result += B residual`, for a positive semi-definite B that joins the inverse diagonal.
  using Boost = std::function<void(const T* residual, T* result)>;

  /// Damps the eigenvalues of the scaled matrix from `lowest` up. Rows whose `diagonal` is not
  /// positive are left at zero.
  Chebyshev(Subtract subtract, const Eigen::VectorXd& diagonal, double lowest, Boost boost = {})
      : subtract_(std::move(subtract)), boost_(std::move(boost)),
        size_(static_cast<Index>(diagonal.size())), lowest_(lowest), scale_(size_), scaled_(size_),
        step_(size_) {
    parallel_for(
        size_, [&](Index i) { scale_[i] = diagonal[i] > 0 ? static_cast<T>(1 / diagonal[i]) : 0; });
    estimate_spectrum();
  }

  void widen() { largest_ *= 1.5; }

  void subtract(const Vector& x, Vector& residual) const { subtract_(x.data(), residual.data()); }

  /// Adds a correction for `residual` to `x`. The residual is kept up to date only if asked.
  void smooth(Vector& x, Vector& residual, bool keep_residual) {
    const double range = std::clamp(largest_ / lowest_, 4.0, 150.0);
    const auto degree = static_cast<int>(std::lround(0.65 * std::sqrt(range))); // It halves them.
    const double centre = largest_ * (1 + 1 / range) / 2;
    const double radius = largest_ * (1 - 1 / range) / 2;
    double ratio = radius / centre;
    for (int k = 0; k < degree; ++k) {
      const double next = k == 0 ? ratio : 1 / (2 * centre / radius - ratio);
      const auto old_share = static_cast<T>(k == 0 ? 0 : next * ratio);
      const auto new_share = static_cast<T>(k == 0 ? 1 / centre : 2 * next / radius);
      ratio = next;
      rescale(residual);
      on_segments(size_, [&](const auto& part) {
        part(step_) = old_share * part(step_) + new_share * part(scaled_);
        part(x) += part(step_);
      });
      if (keep_residual || k + 1 < degree) {
        subtract(step_, residual);
      }
    }
  }

  /// A few steps of Lanczos, in the form of conjugate gradients, from a random vector.
  void estimate_spectrum() {
    const int steps = boost_ ? 12 : 10; // Awkward cells give isolated eigenvalues.
    constexpr double margin = 1.1; // Lanczos comes from below, and beyond the bound errors grow.
    Vector r(size_);
    Vector q(size_);
    parallel_for(size_, [&](Index i) {
      r[i] = scale_[i] > 0
                 ? (static_cast<T>(mix(i) >> 40U) / (1U << 23U) - 1) / std::sqrt(scale_[i])
                 : 0;
      step_[i] = 0;
    });
    std::vector<double> diagonal;
    std::vector<double> squared_off;
    const auto dot = [&](const Vector& a, const Vector& b) {
      return on_segments(size_, [&](const auto& part) { return (part(a) * part(b)).sum(); });
    };
    rescale(r);
    double energy = dot(r, scaled_);
    const double negligible = 1e-10 * energy;
    double length = 1;
    double turn = 0;
    for (int k = 0; k < steps && energy > negligible; ++k) {
      on_segments(size_, [&](const auto& part) {
        part(step_) = part(scaled_) + static_cast<T>(turn) * part(step_);
        part(q) = 0;
      });
      subtract(step_, q);
      const double curvature = -dot(step_, q);
      if (!(curvature > 0)) {
        break;
      }
      diagonal.push_back(curvature / energy + turn / length);
      squared_off.push_back(turn / (length * length));
      length = energy / curvature;
      on_segments(size_, [&](const auto& part) { part(r) += static_cast<T>(length) * part(q); });
      rescale(r);
      const double next = dot(r, scaled_);
      turn = next / std::exchange(energy, next);
    }
    largest_ = margin * std::max(largest_eigenvalue(diagonal, squared_off), 1.0);
  }

private:
  void rescale(const Vector& residual) {
    on_segments(size_, [&](const auto& part) { part(scaled_) = part(scale_) * part(residual); });
    if (boost_) {
      boost_(residual.data(), scaled_.data());
    }
  }

  Subtract subtract_;
  Boost boost_;
  Index size_;
  double lowest_;
  double largest_ = 1;
  Vector scale_;
  Vector scaled_;
  Vector step_;
};

} // namespace polyspline::detail
