/// \file
/// Natural frequencies and their shapes: the lowest eigenpairs of K x = lambda M x. This header
/// needs Spectra, and is not in `polyspline.hpp`.
#pragma once

#include <polyspline/analysis/eigenpairs.hpp>
#include <polyspline/analysis/pencil.hpp>
#include <polyspline/forms/diffusion.hpp>

#include <array>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

namespace polyspline {

/// The choices in `modes`.
struct ModeOptions {
  int count = 6;            ///< How many.
  SolveOptions solver = {}; ///< For the linear systems.
};

/// An eigenvalue with its eigenfunction.
template <int Dim, int Components = 1> struct Mode {
  double eigenvalue; ///< It is exactly 0 if rounding cannot tell it from that.
  double frequency;  ///< The root of the eigenvalue over 2 pi, or 0 if that is negative.
  /// For each component, the mass that moves with this mode when the supports shake along it.
  std::array<double, Components> effective_mass;
  Field<Dim, Components> shape; ///< Its square has the integral 1 against the mass.
};

/// What `modes` returns.
template <int Dim, int Components = 1> struct Spectrum {
  std::vector<Mode<Dim, Components>> modes; ///< In ascending order.
  double mass = 0;                          ///< Of the whole body.
  SolveReport report;                       ///< Of all the linear solves, with all warnings.
};

namespace detail {

/// Shifts a pencil just far enough to make it positive definite, also for a free body.
template <int Dim, int Components>
void shift_below_spectrum(Pencil<Dim, Components>& pencil, double unit) {
  // As shares of `unit`. Multigrid works in single precision, and needs more.
  constexpr double direct_shift = 1e-9;
  constexpr double iterative_shift = 1e-6;
  constexpr double growth = 30;
  constexpr int most_tries = 10;
  const Eigen::VectorXd load = pencil.mass() * patternless_vector(pencil.mass().rows(), 0);
  double shift = unit * (pencil.iterates() ? iterative_shift : direct_shift);
  if (pencil.iterates() || !has_cholmod) {
    shift += pencil.reaction_bound();
  }
  for (int tries = 0; tries < most_tries; ++tries) {
    pencil.set_shift(shift);
    if (pencil.is_positive(load)) {
      return;
    }
    shift *= growth;
  }
  throw ComputationError("the eigenvalues have no lower bound that could be found. Check the "
                         "signs of the coefficients.");
}

/// Sets to 0 the eigenvalues that are only rounding, and warns of those that it has spoilt.
inline void judge_rounding(std::vector<Eigenpair>& pairs, int rigid_motions,
                           std::vector<std::string>& warnings) {
  constexpr double zero_roundings = 32;
  constexpr double rigid_roundings = 4096; // Harmonic bases hold a rigid motion less exactly.
  constexpr double silent_error = 1e-3;
  int zeros = 0;
  double worst = 0;
  for (Eigenpair& pair : pairs) {
    if (std::abs(pair.value) <=
        (zeros < rigid_motions ? rigid_roundings : zero_roundings) * pair.rounding) {
      pair.value = 0;
      ++zeros;
    } else {
      worst = std::max(worst, pair.rounding / std::abs(pair.value));
    }
  }
  if (zeros > rigid_motions) {
    warnings.push_back(text("The eigenvalue 0 occurs ", zeros, zeros == 1 ? " time" : " times",
                            ": the body lacks a support, has loose pieces, or is too slender "
                            "for double precision."));
  }
  if (worst > silent_error) {
    warnings.push_back(text("Rounding may have changed the lowest eigenvalues by about ",
                            std::round(1e3 * worst) / 10,
                            "%, as in a very slender body. Smaller cells make that worse."));
  }
  if (pairs.front().value < 0) {
    warnings.emplace_back("An eigenvalue is negative, so its mode grows and has no frequency.");
  }
}

/// The integral of one component of a function against the mass, given M x. The functions of a
/// space sum to 1.
inline double component_sum(const Eigen::VectorXd& momentum, int component, int components) {
  double sum = 0;
  for (Eigen::Index row = component; row < momentum.size(); row += components) {
    sum += momentum[row];
  }
  return sum;
}

template <int Dim, int Components>
Spectrum<Dim, Components> find_modes(const System<Dim, Components>& system,
                                     const System<Dim, Components>& mass,
                                     const ModeOptions& options) {
  constexpr int expected_solves = 50;
  if (!system.is_symmetric()) {
    throw InputError("the form is not symmetric, so its modes need not be real. Give a symmetric "
                     "one.");
  }
  Eigen::VectorXd is_free(system.size());
  for (Index row = 0; row < system.size(); ++row) {
    is_free[row] = system.is_fixed(row) ? 0 : 1;
  }
  const Problem<Dim>& problem = *Access::data(system);
  const Index constraints = count(problem.constraints.rows); // Some may be redundant.
  const Index free_rows = std::max(static_cast<Index>(is_free.sum()) - constraints, 0);
  if (options.count < 1 || options.count > free_rows) {
    throw InputError(text("the count of modes is ", options.count, ", and there are ", free_rows,
                          " free unknowns. Ask for at least one mode and no more than that, or "
                          "refine the mesh."));
  }
  Pencil<Dim, Components> pencil(system, mass, options.solver, expected_solves);
  const Eigen::SparseMatrix<double>& stiffness =
      Access::shared(system).eliminated.get([&](auto& to) { eliminate(problem, to); }).matrix;
  const double unit = Eigen::VectorXd(stiffness.diagonal()).cwiseAbs().dot(is_free) /
                      Eigen::VectorXd(pencil.mass().diagonal()).dot(is_free);
  shift_below_spectrum(pencil, unit);
  const auto inverse = [&](const Eigen::VectorXd& load) { return pencil.solve(load).values; };
  std::vector<Eigenpair> pairs =
      EigenpairSearch({&stiffness, &pencil.mass(), free_rows, unit, pencil.shift(), inverse})
          .lowest(options.count);

  Spectrum<Dim, Components> spectrum;
  spectrum.mass = pencil.mass().sum() / Components;
  spectrum.report = pencil.report();
  spectrum.report.warnings = problem.warnings; // Not those of the shifted matrix.
  if (problem.form.integrand().bulk) {
    spectrum.report.warnings.emplace_back(
        "Modes are found without a pressure. Where the Poisson ratio is above 0.49 the material "
        "may be too stiff, and its stress is noisy. Compare with a finer mesh.");
  }
  const int rigid_motions = Components * (Components + 1) / 2;
  judge_rounding(pairs, free_rows < system.size() ? 0 : rigid_motions, spectrum.report.warnings);
  for (const Eigenpair& pair : pairs) {
    std::array<double, Components> effective_mass{};
    for (int a = 0; a < Components; ++a) {
      effective_mass[a] = std::pow(component_sum(pair.momentum, a, Components), 2);
    }
    const double frequency = std::sqrt(std::max(pair.value, 0.0)) / (2 * std::numbers::pi);
    spectrum.modes.push_back(
        {pair.value, frequency, effective_mass, Field<Dim, Components>(system, pair.vector)});
  }
  return spectrum;
}

} // namespace detail

/// The lowest modes of a symmetric system against a mass: `Mass`, `VectorMass` or a form of your
/// own. They vanish where the system is fixed, and its loads and fixed values play no part.
///
/// A repeated eigenvalue comes as often as it occurs, and a free body has its rigid motions first.
/// Throws `InputError` for more modes than free unknowns, or a density that is not positive.
template <int Dim, int Components, class MassForm>
Spectrum<Dim, Components> modes(const System<Dim, Components>& system, const MassForm& mass,
                                const ModeOptions& options = {}) {
  return detail::find_modes(system, detail::mass_system(system, mass, "modes"), options);
}

} // namespace polyspline
