#include "input.hpp"

#include "launch.hpp"
#include "process.hpp"
#include "step.hpp"
#include "stopwatch.hpp"

#include <polyspline/io/read.hpp>
#include <polyspline/io/read_surface.hpp>
#include <polyspline/io/text_file.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesher/fill.hpp>

#ifdef POLYSPLINE_HAS_EXODUS
#include <polyspline/io/read_exodus.hpp>
#endif

namespace cli {
namespace {

AnyMesh make_grid(const std::string& name) {
  const char* end = name.data() + name.size();
  ps::Index cells = 0;
  const auto [last, error] = std::from_chars(&name[name.find(':') + 1], end, cells);
  if (last != end || error != std::errc() || cells < 1) {
    throw ps::InputError(name + ": this is no number of cells. Give one as in cube:16.");
  }
  return lower_case(name).starts_with("cube") ? AnyMesh(ps::grid<3>(cells))
                                              : AnyMesh(ps::grid<2>(cells));
}

/// A deck may say that its elements are for plane stress, which is news only if they are not solved
/// so.
template <int Dim> void drop_needless_advice(ps::Mesh<Dim>& mesh, const Settings& settings) {
  const auto drop = [&](const char* advice) {
    std::erase_if(mesh.warnings(), [&](const std::string& warning) {
      return is_solving(settings.command) && warning.find(advice) != std::string::npos;
    });
  };
  if (!settings.elasticity || settings.plane == "stress") {
    drop("--plane stress");
  }
  if (settings.plane == "axisymmetric") {
    drop("--plane axisymmetric");
  }
  if (settings.tie) {
    drop("a crack on purpose");
  }
}

template <int Dim> AnyMesh to_mesh(ps::Mesh<Dim> mesh, const Settings& settings, PartFaces& faces) {
  drop_needless_advice(mesh, settings);
  keep_for_failure(mesh.warnings());
  faces = find_faces(mesh, settings);
  return mesh;
}

template <int Dim>
AnyMesh to_mesh(ps::Surface<Dim> surface, const Settings& settings, PartFaces& faces) {
  keep_for_failure(surface.warnings);
  faces = find_faces(surface, settings);
  keep_for_failure(surface.warnings);
  return ps::fill(surface, {.size = settings.size.value_or(0),
                            .close = settings.close,
                            .coarse = settings.accuracy.has_value()});
}

template <int Dim> void normalize_part(ps::Mesh<Dim>& mesh, PartFaces& faces) {
  const ps::Box<Dim> box = ps::bounding_box(mesh);
  faces.normalize({box.min[0], box.min[1], Dim == 3 ? box.min[Dim - 1] : 0},
                  (box.max - box.min).maxCoeff(), Dim);
  mesh = ps::normalize(std::move(mesh));
}

AnyMesh read(const Settings& settings, PartFaces& faces) {
  const auto prepare = [&](auto&& shape) {
    return naming_input(
        settings, [&] { return to_mesh(std::forward<decltype(shape)>(shape), settings, faces); });
  };
  const std::string& name = settings.input;
  const bool must_fill = settings.command == mesh || settings.size;
  if (is_grid(name)) {
    if (must_fill) {
      throw ps::InputError(name +
                           ": a grid has its cells already. Only a closed surface is filled, "
                           "and takes --size.");
    }
    return std::visit(prepare, make_grid(name));
  }
  if (is_step(name)) {
    return prepare(read_step_apart(name));
  }
#ifdef POLYSPLINE_HAS_EXODUS
  if (ps::is_exodus(name)) {
    if (must_fill) {
      throw ps::InputError(name + ": an Exodus mesh has its cells already. Solve on it as it is.");
    }
    return std::visit(prepare, ps::read_any_exodus(name, {.weld = settings.weld}));
  }
#endif
  if (must_fill) {
    return std::visit(prepare, ps::read_any_surface(name));
  }
  if (settings.command != convert) {
    return std::visit(prepare, ps::read_mesh_or_surface(name, {.weld = settings.weld}));
  }
  return ps::read_any_mesh(name, {.weld = settings.weld});
}

} // namespace

Input load(const Settings& settings) {
  const Stopwatch clock;
  PartFaces faces;
  AnyMesh any = read(settings, faces);
  std::visit([](const auto& mesh) { keep_for_failure(mesh.warnings()); }, any);
  if (settings.normalize) {
    std::visit([&](auto& mesh) { normalize_part(mesh, faces); }, any);
  }
  const double seconds = clock.seconds();
  MeshReport report = examine(any, settings.input);
  return {std::move(any), std::move(report), seconds, std::move(faces)};
}

MeshReport examine(const AnyMesh& mesh, const std::string& name) {
  show_stage("examining the mesh");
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
  const std::string known = !analysis_name(settings).empty() ? ".vtu, .pvd, .html"
                            : settings.command == solve
                                ? (settings.petsc ? ".vtu, .pvtu" : ".vtu, .html")
                            : settings.command == converge ? ".svg"
                            : settings.command == info     ? ".html"
                                                           : ".vtu, .vtk, .msh, .mesh, .hybrid";
  const std::filesystem::path path = settings.output;
  const std::string extension = extension_of(path);
  if (extension == ".html" && settings.petsc && settings.command == solve) {
    throw ps::InputError(settings.output + ": a page is written by one process, without PETSc. "
                                           "Choose another solver, or write .pvtu.");
  }
  if (extension.empty() || (known + ",").find(extension + ",") == std::string::npos) {
    throw ps::InputError(text(settings.output, ": this command writes no \"", extension,
                              "\" files. Use ", known, "."));
  }
  if (std::error_code error;
      settings.command != convert && std::filesystem::equivalent(path, settings.input, error)) {
    throw ps::InputError(settings.output + ": this would replace the input. Choose another name.");
  }
  ps::check_writable(path);
}

} // namespace cli
