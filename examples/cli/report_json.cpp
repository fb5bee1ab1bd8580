// Reports as JSON.

#include "report.hpp"

#include <nlohmann/json.hpp>

namespace cli {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<const char*, 3> norm_keys{"l2", "linf", "h1"};

Json to_json(const ElementCounts& counts) {
  Json json;
  json["spline"] = counts.spline;
  json["lagrange"] = counts.lagrange;
  json["polyhedral"] = counts.polyhedral;
  return json;
}

Json to_json(const MeshReport& report) {
  const polyspline::MeshSummary& summary = report.summary;
  const auto point = [&](const polyspline::Point<3>& x) {
    return std::vector<double>(x.data(), x.data() + summary.dimension);
  };
  Json json;
  json["dimension"] = summary.dimension;
  json["vertices"] = summary.vertices;
  json["cells"] = summary.cells;
  json["tensor_cells"] = summary.tensor_cells;
  json["simplex_cells"] = summary.simplex_cells;
  json["polytope_cells"] = summary.polytope_cells;
  json["curved_cells"] = summary.curved_cells;
  json["pieces"] = summary.pieces;
  json["measure"] = summary.measure;
  json["boundary_measure"] = summary.boundary_measure;
  json["bounds"]["min"] = point(summary.bounds.min);
  json["bounds"]["max"] = point(summary.bounds.max);
  json["quality"]["worst"] = summary.worst_quality;
  json["quality"]["cell"] = summary.worst_cell;
  json["quality"]["point"] = point(summary.worst_place);
  json["groups"] = Json::array();
  for (const auto& group : report.groups) {
    Json& entry = json["groups"].emplace_back();
    entry["name"] = group.name;
    if (group.number) {
      entry["number"] = *group.number;
    }
    entry["dimension"] = group.dimension;
    entry["size"] = group.size;
  }
  if (report.elements) {
    json["elements"] = to_json(*report.elements);
    json["repairs"] = report.repairs;
  }
  for (const FaceReport& face : report.faces) {
    json["faces"].push_back(
        {{"number", face.number}, {"measure", face.measure}, {"point", point(face.point)}});
  }
  json["defects"] = summary.defects;
  json["warnings"] = report.warnings;
  return json;
}

void add_analyses(const RunReport& report, Json& json) {
  for (const auto& mode : report.modes) {
    json["mass"] = report.mass;
    Json& entry = json["modes"].emplace_back();
    entry["eigenvalue"] = mode.eigenvalue;
    entry["frequency"] = mode.frequency;
    entry["effective_mass"] = mode.effective_mass;
    entry["probes"] = mode.probes;
  }
  for (const auto& instant : report.history) {
    Json& entry = json["history"].emplace_back();
    entry["time"] = instant.time;
    entry["probes"] = instant.probes;
  }
  if (report.newton) {
    json["newton"]["iterations"] = report.newton->iterations;
    json["newton"]["load_steps"] = report.newton->load_steps;
  }
}

void add_estimate(const RunReport& report, Json& json) {
  if (const auto& estimate = report.estimate) {
    json["estimate"]["energy"] = estimate->energy;
    json["estimate"]["norm"] = estimate->norm;
    if (estimate->peak) {
      json["estimate"]["peak"] = *estimate->peak;
    }
  }
  for (const auto& step : report.refinements) {
    Json& entry = json["refinements"].emplace_back();
    entry["degree"] = step.degree;
    entry["dofs"] = step.dofs;
    entry["energy"] = step.energy;
    if (step.von_mises) {
      entry["von_mises"] = *step.von_mises;
    }
  }
}

Json to_json(const RunReport& report) {
  Json json;
  json["mesh"] = to_json(report.mesh);
  json["elements"] = to_json(report.elements);
  json["degree"] = report.degree;
  json["dofs"] = report.dofs;
  json["measure"] = report.measure;
  json["boundary_shift"] = report.boundary_shift;
  for (int norm = 0; norm < 3 && report.error; ++norm) {
    json["error"][norm_keys[norm]] = (*report.error)[norm];
  }
  add_estimate(report, json);
  add_analyses(report, json);
  if (report.modes.empty()) {
    json["maximum"]["solution"] = {{"value", report.largest.value},
                                   {"point", report.largest.point}};
  }
  if (const auto& peak = report.peak) {
    json["maximum"]["von_mises"] = {
        {"value", peak->value}, {"point", peak->point}, {"singular", peak->singular}};
  }
  json["probes"] = Json::array();
  for (const auto& probe : report.probes) {
    Json& entry = json["probes"].emplace_back();
    entry["point"] = probe.point;
    entry["value"] = probe.value;
    entry["gradient"] = probe.gradient;
    if (probe.value.size() > 1) {
      entry["stress"] = probe.stress;
      entry["von_mises"] = probe.von_mises;
    }
  }
  json["loads"] = Json::array();
  for (const auto& load : report.loads) {
    Json& entry = json["loads"].emplace_back();
    entry["where"] = load.where;
    entry["measure"] = load.measure;
    entry["resultant"] = load.resultant;
  }
  json["supports"] = Json::array();
  for (const auto& support : report.supports) {
    Json& entry = json["supports"].emplace_back();
    entry["where"] = support.where;
    entry["reaction"] = support.reaction;
    if (!support.flux.empty()) {
      entry["flux"] = support.flux;
    }
  }
  json["solver"]["name"] = report.solver.name;
  json["solver"]["iterations"] = report.solver.iterations;
  json["solver"]["residual"] = report.solver.residual;
  json["solver"]["mixed"] = report.solver.mixed;
  json["seconds"]["read"] = report.read_seconds;
  json["seconds"]["mesh"] = report.mesh_seconds;
  json["seconds"]["basis"] = report.basis_seconds;
  json["seconds"]["assemble"] = report.solver.assemble_seconds;
  json["seconds"]["solve"] = report.solver.solve_seconds;
  json["seconds"]["total"] = report.total_seconds;
  if (report.estimate) {
    json["seconds"]["estimate"] = report.estimate_seconds;
  }
  json["peak_mib"] = report.peak_mib;
  json["warnings"] = report.warnings;
  return json;
}

std::string dumped(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace

std::string json_of(const MeshReport& report) {
  return dumped(to_json(report));
}

std::string json_of(const RunReport& report) {
  return dumped(to_json(report));
}

std::string json_of(const std::vector<RunReport>& levels) {
  Json all;
  for (const RunReport& level : levels) {
    all["levels"].push_back(to_json(level));
  }
  for (int norm = 0; norm < 3; ++norm) { // What is not finite becomes null.
    all["rates"][norm_keys[norm]] = rate(levels, levels.size() - 1, norm);
  }
  return dumped(all);
}

} // namespace cli
