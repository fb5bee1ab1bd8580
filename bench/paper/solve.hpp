/// \file
/// One solve with a known answer, and what it cost.
#pragma once

#include <polyspline/solve/options.hpp>
#include <polyspline/space/options.hpp>

#include <Eigen/SparseCore>

#include <array>
#include <variant>

namespace paper {

namespace ps = polyspline;

using AnyMesh = std::variant<ps::Mesh<2>, ps::Mesh<3>>;

/// The element on quads and hexes. Polytopes are harmonic with each.
enum Method : std::uint8_t { q1, q2, spline };
inline constexpr std::array methods{q1, q2, spline};
inline constexpr std::array method_names{"Q1", "Q2", "spline"};
inline constexpr std::array norm_names{"L2", "Linf", "H1"};

enum class Known : std::uint8_t {
  franke,    ///< Poisson's equation with Franke's function.
  quadratic, ///< The same with a quadratic, which leaves only the error of inconsistency.
  waves,     ///< Elasticity with plane waves, E = 200 and nu = 0.35.
};

struct Case {
  Method method = spline;
  Known solution = Known::franke;
  bool direct = false; ///< CHOLMOD, if the build has it, rather than the cheapest solver.
  ps::SpaceOptions space = {};
};

struct Outcome {
  ps::Index unknowns = 0;
  std::array<double, norm_names.size()> errors{};
  double seconds = 0; ///< Of the processor, from the mesh to the solution.
  double mib = 0;     ///< How far resident memory grew in that time; 0 where that is not known.
};

Outcome run_case(const AnyMesh& mesh, const Case& problem);

/// Poisson's matrix with the whole boundary fixed.
struct Stiffness {
  Eigen::SparseMatrix<double> matrix;
  Eigen::VectorXd free; ///< 0 for a fixed unknown, and else 1.
};

Stiffness stiffness(const ps::Mesh<2>& mesh, Method method);

} // namespace paper
