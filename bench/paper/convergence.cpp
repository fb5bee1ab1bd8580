/// \file
/// Errors under refinement: of the three methods, and of the three kinds of consistency.

#include "experiments.hpp"
#include "meshes.hpp"
#include "solve.hpp"

#include <functional>

namespace paper {
namespace {

/// Meshes that each halve the cell size of the one before.
struct Family {
  std::string name;
  int coarsest; ///< Cells along a side.
  int levels;
  std::function<AnyMesh(ps::Index cells)> make;
  bool nested = false; ///< The finer meshes are refinements of the first.
  ps::Split split = ps::Split::automatic;
};

struct Contender {
  std::string name;
  Case problem;
  double order; ///< In L2, for the plot's line of reference; 0 for none.
};

/// Writes one table, and a plot for each norm.
void compare(const Settings& settings, const std::string& name, const std::string& title,
             const Family& family, const std::vector<Contender>& contenders) {
  std::vector<Row> rows{{"", "h", "unknowns"}};
  std::array<plot::LogLog, norm_names.size()> plots;
  for (std::size_t n = 0; n < plots.size(); ++n) {
    rows[0].insert(rows[0].end(), {norm_names[n], "rate"});
    plots[n] = {title, "cell size h", text(norm_names[n], " error")};
  }
  for (auto [label, problem, order] : contenders) {
    for (std::size_t n = 0; n < plots.size(); ++n) {
      plots[n].series.push_back(
          {label, {}, order > 0 && n + 1 == plots.size() ? order - 1 : order});
    }
    for (int level = 0; level < family.levels + settings.finer; ++level) {
      const int cells = family.coarsest << level;
      problem.space.refine = family.nested ? level : 0;
      problem.space.split = family.split;
      const Outcome result =
          run_case(family.make(family.nested ? family.coarsest : cells), problem);
      Row& row = rows.emplace_back(Row{label, text("1/", cells), text(result.unknowns)});
      for (std::size_t n = 0; n < plots.size(); ++n) {
        auto& points = plots[n].series.back().points;
        row.push_back(scientific(result.errors[n]));
        row.push_back(level > 0 ? decimal(std::log2(points.back()[1] / result.errors[n])) : "");
        points.push_back({1.0 / cells, result.errors[n]});
      }
    }
  }
  settings.save(name, title, rows);
  for (std::size_t n = 0; n < plots.size(); ++n) {
    settings.save(text(name, '-', norm_names[n]), plots[n]);
  }
}

Family polar_polygon() {
  return {"hybrid-2d", 4, 6, ps::hybrid_grid<2>, true, ps::Split::polar};
}

} // namespace

void convergence(const Settings& settings) {
  const std::vector<Family> families{
      {"grid-2d", 4, 6, [](ps::Index cells) { return ps::grid<2>(cells); }},
      {"grid-3d", 4, 4, [](ps::Index cells) { return ps::grid<3>(cells); }},
      polar_polygon(),
      {"hybrid-3d", 4, 4, ps::hybrid_grid<3>, true}};
  for (const bool elastic : {false, true}) {
    for (Family family : families) {
      family.levels -= elastic ? 1 : 0; // Its solution is smoother, and its solves are dearer.
      const Known solution = elastic ? Known::waves : Known::franke;
      const std::string pde = elastic ? "elasticity" : "poisson";
      compare(settings, text(pde, '-', family.name),
              (elastic ? "Elasticity, " : "Poisson, ") + family.name, family,
              {{method_names[q1], {q1, solution}, 2},
               {method_names[q2], {q2, solution}, 3},
               {method_names[spline], {spline, solution}, 0}});
    }
  }
}

void consistency(const Settings& settings) {
  for (const Known solution : {Known::franke, Known::quadratic}) {
    // A factorisation keeps the solver's tolerance out of errors that should vanish.
    const auto with = [&](ps::Consistency kind) {
      return Case{q2, solution, true, {.consistency = kind}};
    };
    const std::string name = solution == Known::franke ? "franke" : "quadratic";
    for (const Family& family :
         {polar_polygon(), Family{"distorted-2d", 8, 5, distorted_grid<2>}}) {
      compare(
          settings, text("consistency-", name, '-', family.name),
          text("Consistency: ", name, ", ", family.name), family,
          {{"none", with(ps::Consistency::none), 0},
           {"linear", with(ps::Consistency::linear), 0},
           {"quadratic", with(ps::Consistency::quadratic), solution == Known::franke ? 3.0 : 0.0}});
    }
  }
}

} // namespace paper
