/// \file
/// Known solutions of Poisson's equation and of elasticity, and what tests of solutions share.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>

#include "random_meshes.hpp"

#include <doctest/doctest.h>

/// Checks that an expression throws `InputError` with some words in its message.
#define CHECK_REFUSED(words, ...)                                                                  \
  CHECK_THROWS_WITH_AS(static_cast<void>(__VA_ARGS__), doctest::Contains(words),                   \
                       polyspline::InputError)

namespace polyspline::testing {

/// Lame's constants of `rubber`.
inline constexpr double lambda = 3;
inline constexpr double mu = 2;

inline Elasticity rubber() {
  return {.young = mu * (3 * lambda + 2 * mu) / (lambda + mu),
          .poisson_ratio = lambda / (2 * (lambda + mu))};
}

enum class Profile : std::uint8_t { linear, quadratic, cubic, quartic, wave };

/// Component a is g(k_a . x + a / 2), where g is a power of t or sin t, and k_a is along no axis. A
/// scalar one solves Poisson's equation, and a vector one is a displacement of `rubber`.
template <int Dim, int Components = 1> struct Ridge {
  using Vector = Eigen::Matrix<double, Components, 1>;
  Profile profile;

  static Point<Dim> direction(int a) {
    return Point<3>(1.1 - 0.9 * a, -0.7 + a, 0.6 + 0.2 * a).head<Dim>();
  }

  /// A derivative of g for component a.
  [[nodiscard]] double along(int order, int a, const Point<Dim>& x) const {
    const double t = direction(a).dot(x) + a / 2.0;
    const int n = static_cast<int>(profile) + 1;
    return profile == Profile::wave
               ? std::sin(t + order * std::numbers::pi / 2)
               : std::array{1, n, n * (n - 1)}[order] * std::pow(t, std::max(n - order, 0));
  }

  Vector operator()(const Point<Dim>& x) const {
    Vector result;
    for (int a = 0; a < Components; ++a) {
      result[a] = along(0, a, x);
    }
    return result;
  }

  /// Rows beyond the components are zero.
  [[nodiscard]] Tensor<Dim> gradient(const Point<Dim>& x) const {
    Tensor<Dim> result = Tensor<Dim>::Zero();
    for (int a = 0; a < Components; ++a) {
      result.row(a) = along(1, a, x) * direction(a);
    }
    return result;
  }

  [[nodiscard]] Tensor<Dim> stress(const Point<Dim>& x) const {
    const Tensor<Dim> g = gradient(x);
    return Components == 1 ? g
                           : Tensor<Dim>(mu * (g + g.transpose()) +
                                         lambda * g.trace() * Tensor<Dim>::Identity());
  }

  /// The flux or the traction on a face whose normal is `sign` times an axis, plus `extra` times
  /// the solution.
  [[nodiscard]] Function traction(int axis, double sign, double extra = 0) const {
    return [*this, axis, sign, extra](const Point<Dim>& x) -> Vector {
      return sign * stress(x).col(axis).template head<Components>() + extra * (*this)(x);
    };
  }

  [[nodiscard]] Condition load() const {
    return source([*this](const Point<Dim>& x) {
      Vector f;
      for (int i = 0; i < Components; ++i) {
        f[i] = -(Components == 1 ? 1 : mu) * along(2, i, x) * direction(i).squaredNorm();
        for (int a = 0; a < Components && Components > 1; ++a) {
          f[i] -= (lambda + mu) * along(2, a, x) * direction(a)[a] * direction(a)[i];
        }
      }
      return f;
    });
  }

  /// Its system under some boundary conditions.
  template <class Policies>
  [[nodiscard]] System<Dim, Components> system(const Space<Dim, Policies>& space,
                                               std::vector<Condition> conditions) const {
    conditions.push_back(load());
    if constexpr (Components == 1) {
      return assemble(space, Diffusion{}, conditions);
    } else {
      return assemble(space, rubber(), conditions);
    }
  }

  /// Its system with the whole boundary fixed.
  template <class Policies>
  [[nodiscard]] System<Dim, Components> system(const Space<Dim, Policies>& space) const {
    return system(space, {dirichlet("all", *this)});
  }

  /// The L2 error with the whole boundary fixed.
  template <class Policies> [[nodiscard]] double error(const Space<Dim, Policies>& space) const {
    return errors(solve(system(space)), *this).l2;
  }
};

/// A mesh with polytopes on its boundary, and both these and tensor cells inside.
template <int Dim> Mesh<Dim> mixed_mesh() {
  return random_agglomeration<Dim>(Dim == 2 ? 5 : 3, 2, 1, 0.1);
}

inline Eigen::VectorXd random_vector(Index size, std::uint64_t seed = 0) {
  Dice dice(seed);
  Eigen::VectorXd result(size);
  for (double& entry : result) {
    entry = dice.between(-1, 1);
  }
  return result;
}

/// The points where a coordinate lies between two bounds.
inline Where slab(int axis, double low, double high) {
  return [=](const Point<3>& x) { return x[axis] > low && x[axis] < high; };
}

/// A quarter of the ring between the radii 1 and 2, in straight cells; one unit thick in 3D.
template <int Dim> Mesh<Dim> quarter_ring(Index cells) {
  Mesh<Dim> mesh = grid<Dim>(cells);
  for (Point<Dim>& x : mesh.arrays().vertices) {
    const double angle = x[1] * std::numbers::pi / 2;
    x.template head<2>() = (1 + x[0]) * Point<2>(std::cos(angle), std::sin(angle));
  }
  return mesh;
}

/// Sets the number of threads for as long as it lives.
class Threads {
public:
  explicit Threads(int threads) { set_thread_count(threads); }
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;
  ~Threads() { set_thread_count(before_); }

private:
  int before_ = thread_count();
};

} // namespace polyspline::testing
