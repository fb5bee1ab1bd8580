/// \file
/// The options, parsed and checked as far as that needs no mesh.
#pragma once

#include "expression.hpp"
#include "options.hpp"
#include "text.hpp"

#include <polyspline/core/function.hpp>
#include <polyspline/solve/options.hpp>

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace cli {

namespace ps = polyspline;

struct BoundaryCondition {
  enum class Kind : std::uint8_t {
    dirichlet,
    neumann,
    pressure,
    robin,
    force,
    moment,
    slide,
    periodic,
    tie
  };
  Kind kind;
  std::string where;
  std::string origin;
  ps::Function value = 0;
  ps::Function transfer = 0;
  std::vector<bool> fixed = {};
  std::string other = {}; ///< The second WHERE of periodic faces or of a tie.
  double gap = 0;         ///< That a tie bridges.

  [[nodiscard]] bool is_support() const { return kind == Kind::dirichlet || kind >= Kind::slide; }
};

struct Extras;

/// The value of a coefficient or of the source on some cells.
struct Property {
  std::string cells; ///< A WHERE; empty for the default.
  std::string origin;
  ps::Function value;
  std::string words = {}; ///< The expression.
};

struct Settings {
  Command command = solve;
  std::string input;
  std::string output;
  bool json = false;
  int threads = 0; ///< 0 leaves it to OpenMP.

  bool normalize = false;
  bool weld = false;
  bool close = false;
  std::optional<double> size;

  std::string basis = "spline";
  std::optional<int> degree;
  std::string geometry = "smooth";
  std::string split = "auto";
  std::string constraints = "quadratic";
  std::optional<int> refine;
  int levels = 3;
  bool no_estimate = false;
  std::optional<double> accuracy;
  std::optional<int> max_unknowns;

  bool elasticity = false;
  std::string plane = "strain";
  std::map<std::string, std::vector<Property>> properties; ///< By the option's name.
  std::vector<BoundaryCondition> conditions;
  bool tie = false;
  std::optional<ps::Function> gravity;
  std::string heat_problem; ///< The problem file whose solution is the temperature.
  std::optional<ps::Function> exact;
  bool franke = false;
  std::vector<std::vector<double>> probes;
  ps::SolveOptions solver;

  int count = 6;                ///< Of modes.
  std::shared_ptr<Clock> clock; ///< Null without --time.
  double end = 0;
  int steps = 0;
  std::optional<ps::Function> initial;
  bool large_strain = false;
  /// The expressions of the conductivity, if one uses u. Its property then has their positions.
  std::vector<std::string> conductivities;

  std::shared_ptr<const Extras> extras; ///< What no words say. It may be null.
  std::shared_ptr<Extras> kept;         ///< If not null, it receives a scalar solution.

  std::vector<std::string> warnings;
  bool petsc = false; ///< By the option, or because there are several ranks.
};

/// That of the elements. The bases q1 and q2 keep their own.
inline int degree_of(const Settings& settings) {
  return settings.basis == "q1" ? 1 : settings.basis == "q2" ? 2 : settings.degree.value_or(2);
}

/// What is asked for beyond a linear, steady problem, as a message would name it; else empty.
std::string analysis_name(const Settings& settings);

/// Throws `InputError` if --accuracy or --max-unknowns could have no effect.
void check_accuracy(const Settings& settings);

/// Reads the problem file, if there is one, and lays the command line over it.
Settings make_settings(Request request);

} // namespace cli
