#include "input.hpp"

#include <polyspline/core/stopwatch.hpp>
#include <polyspline/io/read.hpp>
#include <polyspline/io/read_surface.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesher/fill.hpp>

namespace cli {
namespace {

AnyMesh make_grid(const std::string& name) {
  const char* end = name.data() + name.size();
  ps::Index cells = 0;
  const auto [last, error] = std::from_chars(&name[name.find(':') + 1], end, cells);
  if (last != end || error != std::errc() || cells < 1) {
    throw ps::InputError(name + ": this is no number of cells. Give one as in cube:16.");
  }
  return name.starts_with("cube") ? AnyMesh(ps::grid<3>(cells)) : AnyMesh(ps::grid<2>(cells));
}

AnyMesh read(const Settings& settings) {
  const std::string& name = settings.input;
  const bool must_fill = settings.command == mesh || settings.size;
  if (name.starts_with("square:") || name.starts_with("cube:")) {
    if (must_fill) {
      throw ps::InputError(name +
                           ": a grid has its cells already. Only a closed surface is filled, "
                           "and takes --size.");
    }
    return make_grid(name);
  }
  ps::detail::RawMesh raw = ps::detail::read_raw(name);
  const bool may_fill = settings.command == solve || settings.command == converge;
  if (!must_fill && !(may_fill && ps::detail::is_surface(raw))) {
    return ps::detail::to_mesh(std::move(raw), {.weld = settings.weld});
  }
  const auto surface = ps::detail::to_surface(std::exchange(raw, {}));
  const auto fill = [&](const auto& closed) {
    return AnyMesh(ps::fill(closed, {.size = settings.size.value_or(0)}));
  };
  return naming_input(settings, [&] { return std::visit(fill, surface); });
}

} // namespace

Input load(const Settings& settings) {
  ps::detail::Stopwatch clock;
  AnyMesh any = read(settings);
  if (settings.normalize) {
    std::visit([](auto& mesh) { mesh = ps::normalize(std::move(mesh)); }, any);
  }
  const double seconds = clock.lap();
  MeshReport report = examine(any, settings.input);
  return {std::move(any), std::move(report), seconds};
}

MeshReport examine(const AnyMesh& mesh, const std::string& name) {
  ps::detail::report_progress("examining the mesh");
  return std::visit(
      [&](const auto& cells) {
        MeshReport report{name, ps::summarize(cells), {}, cells.warnings()};
        for (const ps::Group& group : cells.groups()) {
          report.groups.push_back({group.name, group.number, group.dimension, group.size()});
        }
        return report;
      },
      mesh);
}

void check_output(const Settings& settings) {
  if (settings.output.empty() && settings.command != convert && settings.command != mesh) {
    return;
  }
  const std::string known = settings.command == solve ? (settings.petsc ? ".vtu, .pvtu" : ".vtu")
                            : settings.command == converge ? ".svg"
                                                           : ".vtu, .vtk, .msh, .mesh, .hybrid";
  const std::filesystem::path path = settings.output;
  const std::string extension = ps::detail::lower_cased(path.extension().string());
  if (extension.empty() || (known + ",").find(extension + ",") == std::string::npos) {
    throw ps::InputError(text(settings.output, ": this command writes no \"", extension,
                              "\" files. Use ", known, "."));
  }
  if (std::error_code error;
      settings.command != convert && std::filesystem::equivalent(path, settings.input, error)) {
    throw ps::InputError(settings.output + ": this would replace the input. Choose another name.");
  }
  const ps::detail::OutputFile trial(path);
}

} // namespace cli
