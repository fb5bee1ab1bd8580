// Reports as text and as plots.

#include "report.hpp"

#include "plot.hpp"
#include "text.hpp"

#include <cstdio>

namespace cli {
namespace {

constexpr std::array<const char*, 3> norm_names{"L2", "Linf", "H1"};

template <class... Values> std::string printed(const char* format, Values... values) {
  std::array<char, 128> buffer{};
  std::snprintf(buffer.data(), buffer.size(), format, values...);
  return buffer.data();
}

std::string line(const char* label, const std::string& content) {
  return printed("%-10s", label) + content + "\n";
}

std::string listed(std::span<const double> numbers) {
  std::string result;
  for (const double number : numbers) {
    result += printed(result.empty() ? "%.7g" : ", %.7g", number);
  }
  return numbers.size() == 1 ? result : "(" + result + ")";
}

std::string listed(const std::vector<RunReport::Vector>& rows) {
  std::string result;
  for (const auto& row : rows) {
    result += (result.empty() ? "" : " ") + listed(row);
  }
  return result;
}

/// The upper triangle of a symmetric tensor, the diagonal first.
std::string by_component(const std::vector<RunReport::Vector>& rows) {
  std::string result;
  for (std::size_t offset = 0; offset < rows.size(); ++offset) {
    for (std::size_t i = 0; i + offset < rows.size(); ++i) {
      result += printed("%s %c%c %.7g", result.empty() ? "" : ",", "xyz"[i], "xyz"[i + offset],
                        rows[i][i + offset]);
    }
  }
  return result;
}

std::span<const double> coordinates(const polyspline::Point<3>& point, const MeshReport& report) {
  return {point.data(), static_cast<std::size_t>(report.summary.dimension)};
}

std::string headline(const MeshReport& report) {
  return line("mesh", text(report.name, ": ", report.summary.dimension, "D, ", report.summary.cells,
                           " cells, ", report.summary.vertices, " vertices"));
}

std::string describe(const ElementCounts& counts) {
  const double share =
      100.0 * counts.spline / (counts.spline + counts.lagrange + counts.polyhedral);
  return line("elements", text(counts.spline, printed(" spline (%.0f%%), ", share), counts.lagrange,
                               " Lagrange, ", counts.polyhedral, " polyhedral"));
}

/// A scan has thousands of faces, of which only the largest are listed.
std::string describe_faces(const MeshReport& report) {
  constexpr std::size_t most = 40;
  std::vector<FaceReport> faces = report.faces;
  std::ranges::stable_sort(faces, std::greater(), &FaceReport::measure);
  faces.resize(std::min(faces.size(), most));
  std::ranges::sort(faces, {}, &FaceReport::number);
  std::string out;
  for (const FaceReport& face : faces) {
    out += line("face", text(face.number, report.summary.dimension == 2 ? ": length " : ": area ",
                             face.measure, ", at ", listed(coordinates(face.point, report))));
  }
  if (report.faces.size() > most) {
    out += line("", text("and ", report.faces.size() - most,
                         " smaller faces, which --json lists and -o part.html shows"));
  }
  return out;
}

std::string describe(const MeshReport& report) {
  const polyspline::MeshSummary& summary = report.summary;
  const bool flat = summary.dimension == 2;
  std::string out = headline(report);
  out +=
      line("cells",
           text(summary.tensor_cells, flat ? " quads, " : " hexes, ", summary.simplex_cells,
                flat ? " triangles, " : " tetrahedra, ", summary.polytope_cells,
                flat ? " polygons" : " polyhedra",
                summary.curved_cells > 0 ? text("; ", summary.curved_cells, " are curved") : ""));
  out += report.elements ? describe(*report.elements) : "";
  out += line("pieces", text(summary.pieces));
  out += line(flat ? "area" : "volume", text(summary.measure));
  out += line("boundary", text(summary.boundary_measure, ", in ", summary.boundary_facets,
                               flat ? " edges" : " faces"));
  out += line("box", listed(coordinates(summary.bounds.min, report)) + " to " +
                         listed(coordinates(summary.bounds.max, report)));
  out += line("quality",
              text(printed("%.3g", summary.worst_quality), " at worst, in cell ",
                   summary.worst_cell, " near ", listed(coordinates(summary.worst_place, report))));
  for (const auto& group : report.groups) {
    const char* members = std::array{"vertices", "edges", "faces", "cells"}.at(
        group.dimension == summary.dimension ? 3 : group.dimension);
    const bool has_both = group.number && std::to_string(*group.number) != group.name;
    out += line("group", text(group.name, has_both ? text(" (", *group.number, ")") : "", ": ",
                              group.size, " ", members));
  }
  out += describe_faces(report);
  for (const std::string& defect : summary.defects) {
    out += line("defect", defect);
  }
  for (const std::string& repair : report.repairs) {
    out += line("repair", repair);
  }
  return out;
}

std::string describe_analyses(const RunReport& report) {
  std::string out = report.modes.empty() ? "" : line("mass", printed("%.7g", report.mass));
  for (std::size_t i = 0; i < report.modes.size(); ++i) {
    const RunReport::Mode& mode = report.modes[i];
    std::string shares;
    for (const double mass : mode.effective_mass) {
      shares += printed(" %.1f%%", 100 * mass / report.mass);
    }
    out += line("mode", printed("%zu: frequency %.7g, eigenvalue %.7g, effective mass", i + 1,
                                mode.frequency, mode.eigenvalue) +
                            shares);
    out += mode.probes.empty() ? "" : line("", "at the probes " + listed(mode.probes));
  }
  if (!report.history.empty()) {
    out += line("steps",
                text(report.history.size() - 1, ", to the time ", report.history.back().time));
  }
  if (report.newton) {
    out +=
        line("Newton", text(report.newton->iterations, " iterations, ", report.newton->load_steps,
                            report.newton->load_steps == 1 ? " load step" : " load steps"));
  }
  return out;
}

std::string describe(const RunReport& report) {
  std::string out = headline(report.mesh);
  for (const auto& step : report.refinements) {
    out += line("step", format_refinement(step));
  }
  out += describe(report.elements);
  out += line("unknowns",
              text(report.dofs, report.degree > 2 ? text(", of degree ", report.degree) : ""));
  out += line(report.mesh.summary.dimension == 2 ? "area" : "volume",
              text(report.measure) + (report.boundary_shift > 0
                                          ? printed("; smoothing moved the boundary by up to %.2g",
                                                    report.boundary_shift)
                                          : ""));
  const polyspline::SolveReport& solver = report.solver;
  out +=
      line("solver", text(solver.name,
                          solver.iterations > 0 ? text(", ", solver.iterations, " iterations") : "",
                          printed(", residual %.1e", solver.residual),
                          solver.mixed ? ", mixed with a pressure" : ""));
  if (const auto& error = report.error) {
    out += line("error",
                printed("L2 %.3e, Linf %.3e, H1 %.3e", (*error)[0], (*error)[1], (*error)[2]));
  }
  if (const auto& estimate = report.estimate) {
    out += line("estimate",
                printed("error %.3g%% in energy", 100 * estimate->energy) +
                    (estimate->peak ? printed(", %.3g%% in the peak", 100 * *estimate->peak) : ""));
  }
  out += describe_analyses(report);
  if (report.modes.empty()) {
    out +=
        line("largest", printed("%.7g at ", report.largest.value) + listed(report.largest.point));
  }
  if (const auto& peak = report.peak) {
    out += line("peak", printed("von Mises %.7g at ", peak->value) + listed(peak->point) +
                            (peak->singular ? "; singular, so it grows with refinement" : ""));
  }
  for (const auto& probe : report.probes) {
    out += line("probe", listed(probe.point) + ": " + listed(probe.value));
    out += line("", probe.value.size() == 1 ? "gradient " + listed(probe.gradient)
                                            : "stress" + by_component(probe.stress) +
                                                  printed(", von Mises %.7g", probe.von_mises));
  }
  for (const auto& load : report.loads) {
    out += line("load", load.where + ": resultant " + listed(load.resultant) +
                            (report.mesh.summary.dimension == 2 ? ", length " : ", area ") +
                            printed("%.7g", load.measure));
  }
  for (const auto& support : report.supports) {
    out += line("support", support.where + ": reaction " + listed(support.reaction) +
                               (support.flux.empty() ? "" : ", flux " + listed(support.flux)));
  }
  out += line("time", printed("%.3f s: mesh %.3f, basis %.3f, assemble %.3f, solve %.3f",
                              report.total_seconds, report.mesh_seconds, report.basis_seconds,
                              solver.assemble_seconds, solver.solve_seconds));
  return out + line("memory", printed("%.0f MiB", report.peak_mib));
}

std::string describe(const std::vector<RunReport>& levels, bool exact) {
  std::string out = headline(levels[0].mesh);
  out += exact ? "" : line("errors", "each level's distance from the one before");
  out += printed("\n%5s %10s", "level", "unknowns");
  for (const char* name : norm_names) {
    out += printed(" %11s %5s", name, "rate");
  }
  out += printed(" %9s\n", "seconds");
  for (std::size_t level = 0; level < levels.size(); ++level) {
    const RunReport& report = levels[level];
    out += printed("%5zu %10.0f", level, static_cast<double>(report.dofs));
    for (int norm = 0; norm < 3; ++norm) {
      const double order = rate(levels, level, norm);
      out += report.error ? printed(" %11.3e", (*report.error)[norm]) : printed(" %11s", "-");
      out += std::isfinite(order) ? printed(" %5.2f", order) : printed(" %5s", "-");
    }
    out += printed(" %9.3f\n", report.total_seconds);
  }
  return out;
}

} // namespace

double rate(const std::vector<RunReport>& levels, std::size_t level, int norm) {
  if (level == 0 || !levels[level - 1].error) {
    return NAN;
  }
  return std::log2((*levels[level - 1].error)[norm] / (*levels[level].error)[norm]);
}

std::string format_refinement(const RunReport::Refinement& step) {
  return text(step.dofs, " unknowns", step.degree > 2 ? text(" of degree ", step.degree) : "",
              printed(", error %.3g%%", 100 * step.energy),
              step.von_mises ? printed(", peak %.5g", *step.von_mises) : "");
}

Output format_mesh(const MeshReport& report, bool json) {
  return {json ? json_of(report) : describe(report), report.warnings};
}

Output format_run(const RunReport& report, bool json) {
  return {json ? json_of(report) : describe(report), report.warnings};
}

Output format_levels(const std::vector<RunReport>& levels, bool exact, bool json) {
  Output output;
  for (const RunReport& level : levels) {
    for (const std::string& warning : level.warnings) {
      if (std::count(output.warnings.begin(), output.warnings.end(), warning) == 0) {
        output.warnings.push_back(warning);
      }
    }
  }
  output.text = json ? json_of(levels) : describe(levels, exact);
  return output;
}

std::string plot_levels(const std::vector<RunReport>& levels, bool exact, int order) {
  const RunReport& first = levels[0];
  const std::int64_t cells =
      first.elements.spline + first.elements.lagrange + first.elements.polyhedral;
  plot::LogLog picture{"Convergence on " +
                           std::filesystem::path(first.mesh.name).filename().string(),
                       "mean cell size", exact ? "error" : "distance from the level before"};
  for (int norm = 0; norm < 3; ++norm) {
    plot::Series series{norm_names[norm]};
    double size = std::pow(first.measure / cells, 1.0 / first.mesh.summary.dimension);
    for (const RunReport& level : levels) {
      if (level.error) {
        series.points.push_back({size, (*level.error)[norm]});
      }
      size /= 2;
    }
    series.slope = std::array{order, 0, order - 1}.at(norm);
    picture.series.push_back(series);
  }
  return picture.svg();
}

} // namespace cli
