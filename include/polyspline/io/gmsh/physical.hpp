/// \file
/// What Gmsh's groups and partitions do to a file: they repeat some elements, and keep others out.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>

#include <map>
#include <set>
#include <unordered_map>

namespace polyspline::detail {

/// Version 2 lists an element once for each of its groups, in any place and either orientation.
inline void merge_repeated_cells(RawMesh& raw) {
  const int top = raw.dimension();
  std::unordered_map<std::uint64_t, Index> known;
  known.reserve(raw.types.size());
  std::vector<Index> image(raw.types.size());
  std::vector<Index> kept;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    image[cell] =
        dimension_of(raw.types[cell]) < top
            ? count(kept)
            : known.try_emplace(vertex_set_hash(raw.cells[cell]), count(kept)).first->second;
    if (image[cell] == count(kept)) {
      raw.types[kept.size()] = raw.types[cell];
      kept.push_back(cell);
    }
  }
  raw.types.resize(kept.size());
  raw.cells = raw.cells.select(kept);
  for (RawGroup& group : raw.groups) {
    for (Index& cell : group.cells) {
      cell = image[cell];
    }
  }
}

/// Whether the lines or the faces of a file, whichever are highest, end somewhere.
inline bool has_rim(const RawMesh& raw) {
  const int top = raw.dimension();
  std::unordered_map<std::uint64_t, int> uses;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const auto corners = raw.corners(cell);
    for (std::size_t i = 0; dimension_of(raw.types[cell]) == top && i < corners.size(); ++i) {
      ++uses[mix(corners[i]) + (top == 2 ? mix(corners[(i + 1) % corners.size()]) : 0)];
    }
  }
  return std::any_of(uses.begin(), uses.end(), [](const auto& use) { return use.second == 1; });
}

/// Once there is a physical group, Gmsh saves no element outside one. `model_dimension` is that of
/// the geometry, or -1 where the file does not tell. Throws if what is left bounds nothing.
inline void check_saved_cells(RawMesh& raw, int model_dimension, const std::string& name) {
  const int top = raw.dimension();
  const bool is_domain = top >= 2 && !is_surface(raw);
  if (raw.groups.empty() || (model_dimension < 0 ? is_domain : model_dimension <= top)) {
    return;
  }
  const bool solid =
      model_dimension < 0 ? top == 2 || (top == 1 && !flat_axis(raw)) : model_dimension == 3;
  const std::string cause =
      text("holds no cells of the ", solid ? "volume" : "surface",
           ": Gmsh saves only the elements of physical groups. Add a Physical ",
           solid ? "Volume" : "Surface", " for the body, and mesh it with -", solid ? 3 : 2, ".");
  if (!is_domain && (!is_surface(raw) || has_rim(raw))) {
    throw InputError(text(name, ": the file ", cause));
  }
  if (model_dimension > top) {
    raw.warnings.push_back("The file " + cause);
  }
}

struct GmshPartitions {
  std::int64_t total = 0;
  std::set<int> present; ///< Those that have cells in this file.
  std::set<int> ghosts;  ///< The tags of the entities that hold copies of other partitions' cells.
  std::map<std::pair<int, int>, std::vector<int>> of_entity; ///< By dimension and tag.
};

inline void warn_of_what_is_missing(bool names_groups, const GmshPartitions& partitions,
                                    RawMesh& raw) {
  if (names_groups && raw.groups.empty()) {
    raw.warnings.emplace_back(
        "The file names physical groups, but no element is in one. Format 2 loses "
        "them if Mesh.SaveAll is set: turn that off, or save in format 4.1.");
  }
  if (!partitions.present.empty() && std::ssize(partitions.present) < partitions.total) {
    raw.warnings.push_back(text("The file holds ", partitions.present.size(), " of ",
                                partitions.total,
                                " partitions, so this is only part of the body. For all of it, "
                                "save without Mesh.PartitionSplitMeshFiles."));
  }
}

} // namespace polyspline::detail
