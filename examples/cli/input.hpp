/// \file
/// The files of a command: its mesh, and a look at its output before the work starts.
#pragma once

#include "faces.hpp"
#include "report.hpp"
#include "settings.hpp"

#include <variant>

namespace cli {

using AnyMesh = std::variant<ps::Mesh<2>, ps::Mesh<3>>;

struct Input {
  AnyMesh mesh;
  MeshReport report;
  double seconds;  ///< For reading, and for filling a surface.
  PartFaces faces; ///< Empty unless the command needs them.
};

/// Makes the grid, reads the mesh or fills the surface that the settings name.
Input load(const Settings& settings);

MeshReport examine(const AnyMesh& mesh, const std::string& name);

/// Throws `InputError` if the output has an extension that the command does not write, or cannot be
/// written.
void check_output(const Settings& settings);

/// Does work on the mesh in memory, and adds its name to a complaint, which the library cannot.
template <class Work> auto naming_input(const Settings& settings, const Work& work) {
  try {
    return work();
  } catch (const ps::InputError& error) {
    throw ps::InputError(settings.input + ": " + error.what());
  }
}

} // namespace cli
