/// \file
/// Preconditioned conjugate gradients for A x = b, one step at a time:
///
///     z = M r,  rho = r.z,  p = z + beta p,  alpha = rho / p.Ap,  x += alpha p,  r -= alpha A p.
///
/// beta is Polak and Ribiere's, z.(r - previous r) / previous rho, which allows for a
/// preconditioner M that rounding makes vary a little.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/core/vectors.hpp>

#include <functional>
#include <vector>

namespace polyspline::detail {

/// Sets `y` to a matrix times `x`.
template <class T> using LinearMap = std::function<void(const T* x, T* y)>;
template <class T> using InnerProduct = std::function<double(const T* x, const T* y)>;

template <class T> class ConjugateGradients {
public:
  enum class Step : std::uint8_t {
    taken,
    no_descent,   ///< r.z is not positive: r is zero, or the preconditioner is not definite.
    no_curvature, ///< p.Ap is not positive: the matrix is not definite.
  };

  /// The caller fills `residual` with b. `inner` replaces the plain inner product.
  ConjugateGradients(Index size, LinearMap<T> matrix, LinearMap<T> preconditioner,
                     InnerProduct<T> inner = {})
      : residual(size), matrix_(std::move(matrix)), preconditioner_(std::move(preconditioner)),
        inner_(std::move(inner)), z_(size), p_(size), a_p_(size) {}

  /// Forgets the last direction, as it must when the preconditioner has changed.
  void restart() { rho = 0; }

  /// Improves `x`, which may be null if only the coefficients are wanted.
  [[gnu::noinline]] Step step(T* x) {
    const Index size = count(residual);
    preconditioner_(residual.data(), z_.data());
    beta = rho > 0 ? -alpha * dot(z_, a_p_) / rho : 0;
    rho = dot(z_, residual);
    if (!(rho > 0)) {
      return Step::no_descent;
    }
    combine(1, z_.data(), beta, p_.data(), size);
    matrix_(p_.data(), a_p_.data());
    const double curvature = dot(p_, a_p_);
    if (!(curvature > 0)) {
      return Step::no_curvature;
    }
    alpha = rho / curvature;
    if (x != nullptr) {
      combine(alpha, p_.data(), 1, x, size);
    }
    combine(-alpha, a_p_.data(), 1, residual.data(), size);
    return Step::taken;
  }

  Buffer<T> residual;
  double alpha = 0;
  double beta = 0;
  double rho = 0; ///< Of the residual before the last step.

private:
  [[nodiscard]] double dot(const Buffer<T>& x, const Buffer<T>& y) const {
    return inner_ ? inner_(x.data(), y.data()) : inner_product(x.data(), y.data(), count(x));
  }

  LinearMap<T> matrix_;
  LinearMap<T> preconditioner_;
  InnerProduct<T> inner_;
  Buffer<T> z_, p_, a_p_;
};

/// Solves `mass x = b` to rounding. Scaled by its diagonal, a mass matrix has a condition number
/// that no mesh can raise, so this takes a bounded number of steps.
inline std::vector<double> solve_mass(const LinearMap<double>& mass, std::vector<double> diagonal,
                                      const double* b, const InnerProduct<double>& inner = {}) {
  constexpr int most_steps = 1000;
  constexpr double converged = 1e-27; // These are ratios of squared norms of the residual.
  constexpr double acceptable = 1e-12;
  const Index size = count(diagonal);
  for (double& entry : diagonal) {
    entry = entry > 0 ? 1 / entry : 0;
  }
  using Iteration = ConjugateGradients<double>;
  Iteration iteration(
      size, mass,
      [&](const double* r, double* z) { multiply_entries(diagonal.data(), r, z, size); }, inner);
  // In units of its sum, the squares of b neither overflow nor underflow.
  std::vector<double> x(size);
  std::transform(b, b + size, x.begin(), [](double entry) { return entry < 0 ? -1.0 : 1.0; });
  const double unit = unit_near(inner ? inner(x.data(), b) : inner_product(x.data(), b, size));
  combine(1 / unit, b, 0, iteration.residual.data(), size);
  set_zero(x.data(), size);
  double initial = 0;
  for (int step = 0; step < most_steps && iteration.step(x.data()) == Iteration::Step::taken;
       ++step) {
    initial = step == 0 ? iteration.rho : initial;
    if (iteration.rho <= converged * initial) {
      break;
    }
  }
  if (iteration.rho > acceptable * initial) {
    throw ComputationError("the least-squares fit on the boundary did not converge. Check the mesh "
                           "for faces without area.");
  }
  combine(unit, x.data(), 0, x.data(), size);
  return x;
}

} // namespace polyspline::detail
