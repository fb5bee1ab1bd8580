/// \file
/// Natural frequencies and their shapes: the lowest eigenpairs of K x = lambda M x. This header
/// needs Spectra, and is not in `polyspline.hpp`.
#pragma once

#include <polyspline/analysis/eigenpairs.hpp>
#include <polyspline/analysis/multigrid_modes.hpp>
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
  SolveOptions solver = {}; ///< `Solver::cg` chooses the block method with multigrid.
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
    shift += pencil.least_shift();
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

/// By Lanczos's method, with whole solves.
template <int Dim, int Components>
FoundModes lanczos_modes(const System<Dim, Components>& system, const System<Dim, Components>& mass,
                         const ModeOptions& options, Index free_rows, bool is_mixed) {
  const Problem<Dim>& problem = *Access::data(system);
  Pencil<Dim, Components> pencil(system, mass, options.solver, 1);
  Eliminated soft;
  if (is_mixed) {
    eliminate(with_form(problem, softened(problem.form.integrand())), soft);
  }
  const Eigen::SparseMatrix<double>& stiffness =
      is_mixed
          ? soft.matrix
          : Access::shared(system).eliminated.get([&](auto& to) { eliminate(problem, to); }).matrix;
  const double unit =
      typical_eigenvalue(Eigen::VectorXd(stiffness.diagonal()).data(),
                         Eigen::VectorXd(pencil.mass().diagonal()).data(), problem.fixed);
  shift_below_spectrum(pencil, unit);
  const auto inverse = [&](const Eigen::VectorXd& load) { return pencil.solve(load).values; };
  std::vector<Eigenpair> pairs = EigenpairSearch({&stiffness, &pencil.mass(), free_rows, unit,
                                                  pencil.shift(), inverse, is_mixed})
                                     .lowest(options.count);
  for (Eigenpair& pair : pairs) {
    if (is_mixed) {
      pair.pressures = pencil.solve((pair.value + pencil.shift()) * pair.momentum).pressures;
    }
  }
  FoundModes found{std::move(pairs), pencil.mass().sum() / Components, pencil.report()};
  found.report.warnings.clear(); // They are of the shifted matrix.
  return found;
}

/// The cheaper of a factorisation and multigrid, by their costs for this many linear solves.
template <int Dim> Solver cheapest_for_modes(const Problem<Dim>& problem, bool is_mixed) {
  constexpr int on_good_cells = 2;
  constexpr int on_awkward_cells = 50; // Their cycles are dearer, and achieve less.
  constexpr int with_pressure = 1000;
  const Mesh<Dim>& mesh = problem.space->mesh;
  Index cell = 0;
  while (cell < mesh.cell_count() && !is_awkward(mesh, cell)) {
    ++cell;
  }
  return cheapest_solver(problem, is_mixed                   ? with_pressure
                                  : cell < mesh.cell_count() ? on_awkward_cells
                                                             : on_good_cells);
}

/// By the method that suits, or else with a factorisation.
template <int Dim, int Components>
FoundModes find_pairs(const System<Dim, Components>& system, const System<Dim, Components>& mass,
                      ModeOptions options, Index free_rows) {
  constexpr int rows_per_vector = 10; // With fewer the block would be much of the space.
  const Problem<Dim>& problem = *Access::data(system);
  const Problem<Dim>& inertia = *Access::data(mass);
  const bool is_mixed = has_pressure(problem);
  const Index width = Lobpcg::width_for(options.count);
  Solver& solver = options.solver.solver;
  if (solver == Solver::automatic) {
    solver = cheapest_for_modes(problem, is_mixed);
  }
  if (solver != Solver::cg || is_mixed || free_rows / rows_per_vector < width ||
      !is_iterable(problem.form) || !is_iterable(inertia.form)) {
    return lanczos_modes(system, mass, options, free_rows, is_mixed);
  }
  try {
    return multigrid_modes<Dim, Components>(problem, inertia, options.count);
  } catch (const NotConverged& failure) {
    DirectCost(Dim, problem.space->dofs.size(), Components, has_cholmod)
        .check_fits(memory_limit(), failure);
    solver = has_cholmod ? Solver::cholmod : Solver::sparselu;
    FoundModes found = lanczos_modes(system, mass, options, free_rows, is_mixed);
    found.report.warnings = {text("A direct solver was used, because ", failure.what(), ".")};
    return found;
  }
}

template <int Dim, int Components>
Spectrum<Dim, Components> find_modes(const System<Dim, Components>& system,
                                     const System<Dim, Components>& mass,
                                     const ModeOptions& options) {
  if (!system.is_symmetric()) {
    throw InputError("the form is not symmetric, so its modes need not be real. Give a symmetric "
                     "one.");
  }
  const Problem<Dim>& problem = *Access::data(system);
  const Index constraints = count(problem.constraints.rows); // Some may be redundant.
  const Index free_rows =
      std::max(static_cast<Index>(std::ranges::count(problem.fixed, 0)) - constraints, 0);
  if (options.count < 1 || options.count > free_rows) {
    throw InputError(text("the count of modes is ", options.count, ", and there are ", free_rows,
                          " free unknowns. Ask for at least one mode and no more than that, or "
                          "refine the mesh."));
  }
  FoundModes found = find_pairs(system, mass, options, free_rows);
  std::vector<Eigenpair>& pairs = found.pairs;

  Spectrum<Dim, Components> spectrum{{}, found.mass, found.report};
  std::vector<std::string>& warnings = spectrum.report.warnings;
  warnings.insert(warnings.begin(), problem.warnings.begin(), problem.warnings.end());
  const int rigid_motions = Components * (Components + 1) / 2;
  judge_rounding(pairs, free_rows < system.size() ? 0 : rigid_motions, warnings);
  for (Eigenpair& pair : pairs) {
    std::array<double, Components> effective_mass{};
    for (int a = 0; a < Components; ++a) {
      effective_mass[a] = std::pow(component_sum(pair.momentum, a, Components), 2);
    }
    const double frequency = std::sqrt(std::max(pair.value, 0.0)) / (2 * std::numbers::pi);
    Solution shape{std::move(pair.vector), {}, {}, {}, std::move(pair.pressures)};
    spectrum.modes.push_back({pair.value, frequency, effective_mass,
                              Access::make<Field<Dim, Components>>(system, std::move(shape))});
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
