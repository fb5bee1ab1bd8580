/// \file
/// What the commands find, and how it is printed for a person or as JSON.
#pragma once

#include <polyspline/mesh/summary.hpp>
#include <polyspline/solve/options.hpp>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace cli {

using polyspline::Index;

struct ElementCounts {
  std::int64_t spline = 0;
  std::int64_t lagrange = 0;
  std::int64_t polyhedral = 0;

  template <class Space> static ElementCounts of(const Space& space) {
    return {space.element_count("spline"), space.element_count("lagrange"),
            space.element_count("polyhedral")};
  }
};

struct FaceReport {
  int number;
  double measure;
  polyspline::Point<3> point;
};

struct MeshReport {
  struct Group {
    std::string name;
    std::optional<int> number;
    int dimension;
    Index size;
  };

  std::string name;
  polyspline::MeshSummary summary;
  std::vector<Group> groups;
  std::vector<std::string> warnings;
  std::optional<ElementCounts> elements = {}; ///< Of the spline space, for `info`.
  std::vector<std::string> repairs = {};      ///< What building that space did to the mesh.
  std::vector<FaceReport> faces = {};         ///< For `info`.
};

struct RunReport {
  using Vector = std::vector<double>;
  struct Probe {
    Vector point, value;
    std::vector<Vector> gradient, stress;
    double von_mises;
  };
  struct Maximum {
    double value;
    Vector point;
    bool singular;
  };
  struct Load {
    std::string where;
    double measure;
    Vector resultant;
  };
  struct Support {
    std::string where;
    Vector reaction;
    Vector flux; ///< Empty on edges and vertices.
  };
  struct Mode {
    double eigenvalue;
    double frequency;
    Vector effective_mass;
    std::vector<Vector> probes;
  };
  struct Instant {
    double time;
    std::vector<Vector> probes;
  };
  struct Newton {
    std::int64_t iterations;
    int load_steps;
  };
  struct Estimate {
    double energy; ///< Relative.
    double norm;
    std::vector<double> cells;       ///< Their parts of `energy`, whose squares add up.
    std::optional<double> peak = {}; ///< Relative.
  };
  struct Refinement {
    std::int64_t dofs;
    double energy;
    std::optional<double> von_mises;
    int degree = 2;
  };

  MeshReport mesh;
  ElementCounts elements;
  int degree = 2;
  std::int64_t dofs = 0;
  double measure = 0;
  double boundary_shift = 0;
  std::optional<std::array<double, 3>> error; ///< L2, L-infinity and H1.
  Maximum largest = {};                       ///< Magnitude of the solution.
  std::optional<Maximum> peak;                ///< Of the von Mises stress.
  std::vector<Probe> probes;
  std::vector<Load> loads;
  std::vector<Support> supports;
  std::vector<Mode> modes;
  double mass = 0; ///< With modes.
  std::vector<Instant> history;
  std::optional<Newton> newton;
  std::optional<Estimate> estimate;
  std::vector<Refinement> refinements; ///< The solves of --accuracy.
  polyspline::SolveReport solver;
  double read_seconds = 0;
  double mesh_seconds = 0;
  double basis_seconds = 0;
  double total_seconds = 0;
  double estimate_seconds = 0;
  double peak_mib = 0;
  std::vector<std::string> warnings;
};

/// For standard output and for standard error.
struct Output {
  std::string text;
  std::vector<std::string> warnings;
};

/// The order at which an error falls from the level before, or NaN if there is none to be had.
double rate(const std::vector<RunReport>& levels, std::size_t level, int norm);

std::string json_of(const MeshReport& report);
std::string json_of(const RunReport& report);
std::string json_of(const std::vector<RunReport>& levels);

/// A line without its end.
std::string format_refinement(const RunReport::Refinement& step);
Output format_mesh(const MeshReport& report, bool json);
Output format_run(const RunReport& report, bool json);
/// Unless the errors are `exact`, they are each level's distance from the one before.
Output format_levels(const std::vector<RunReport>& levels, bool exact, bool json);
/// An SVG picture of the errors, beside the slopes of a method of this `order` in L2.
std::string plot_levels(const std::vector<RunReport>& levels, bool exact, int order);

} // namespace cli
