// The commands that solve nothing: info, convert and mesh.

#include "commands.hpp"
#include "launch.hpp"
#include "page.hpp"
#include "process.hpp"

#include <polyspline/io/write.hpp>
#include <polyspline/mesh/capacity.hpp>
#include <polyspline/mesher/round.hpp>
#include <polyspline/space/space.hpp>

namespace cli {

Output run_info(const Settings& settings, Input input) {
  MeshReport& report = input.report;
  report.faces = input.faces.list;
  std::optional<Page> page;
  const auto count_elements = [&]<int Dim>(ps::Mesh<Dim>& mesh) {
    const ps::Space<Dim> space(std::move(mesh), space_options(settings));
    report.elements = ElementCounts::of(space);
    report.repairs = space.repairs().sentences();
    if (!settings.output.empty()) {
      page.emplace(ps::Skin<Dim>(space));
    }
  };
  try {
    std::visit(count_elements, input.mesh);
  } catch (const ps::Error& error) {
    report.summary.defects.push_back(text("Nothing can be solved on this mesh: ", error.what()));
  }
  if (page) {
    page->write(settings, input.faces, format_mesh(report, false));
  } else if (!settings.output.empty()) {
    throw ps::InputError(
        text(settings.input, ": there is no page. ", report.summary.defects.back()));
  }
  return format_mesh(report, settings.json);
}

Output run_writer(const Settings& settings, Input input) {
  std::vector<std::string> repairs;
  const auto refine = [&](auto& mesh) {
    ps::check_refinable(mesh, *settings.refine);
    auto repaired = ps::repair(std::move(mesh));
    mesh = std::move(repaired.mesh);
    repairs = repaired.report.sentences();
    keep_for_failure(repairs);
    for (int level = 0; level < *settings.refine; ++level) {
      show_stage("refining", 1.0 * level / *settings.refine);
      mesh = ps::refine(mesh, space_options(settings).split).mesh;
    }
  };
  const bool is_round = settings.command == mesh && settings.geometry != "exact";
  if (is_round) {
    show_stage("fitting the geometry");
    std::visit([](auto& mesh) { mesh = ps::round_boundary(std::move(mesh)); }, input.mesh);
  }
  if (settings.refine) {
    naming_input(settings, [&] { std::visit(refine, input.mesh); });
  }
  if (is_round || settings.refine) {
    input.report = examine(input.mesh, settings.output);
  }
  show_stage("writing");
  const auto losses =
      std::visit([&](const auto& mesh) { return ps::write(settings.output, mesh); }, input.mesh);
  input.report.name = settings.output;
  for (const auto& more : {repairs, losses}) {
    input.report.warnings.insert(input.report.warnings.end(), more.begin(), more.end());
  }
  return format_mesh(input.report, settings.json);
}

} // namespace cli
