/// \file
/// Writes Gmsh's MSH 4.1 as text. The cells that are in the same groups make one entity.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/gmsh/elements.hpp>
#include <polyspline/io/tags.hpp>
#include <polyspline/mesh/measure.hpp>

#include <map>

namespace polyspline::detail {

struct GmshEntity {
  std::vector<int> physicals;
  Box<3> box;
  std::map<int, std::vector<Index>> cells; ///< By element type.
};

/// The entities of each dimension, in the order of their first cells.
inline std::array<std::vector<GmshEntity>, 4> gmsh_entities(const RawMesh& raw,
                                                            std::span<const int> tags) {
  const auto physicals = bucket_sort<int>(raw.cells.size(), [&](const auto& put) {
    for (Index group = 0; group < count(raw.groups); ++group) {
      for (const Index cell : raw.groups[group].cells) {
        put(cell, tags[group]);
      }
    }
  });
  std::array<std::vector<GmshEntity>, 4> entities;
  std::array<std::map<std::vector<int>, Index>, 4> known;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const int dimension = dimension_of(raw.types[cell]);
    const auto [entry, added] = known[dimension].try_emplace(
        {physicals[cell].begin(), physicals[cell].end()}, count(entities[dimension]));
    if (added || dimension == 0) { // A point entity has one node.
      entry->second = count(entities[dimension]);
      // Once there are groups, other programs drop or refuse an entity without one. 0 means none.
      const bool bare = entry->first.empty() && !raw.groups.empty();
      entities[dimension].push_back({bare ? std::vector{0} : entry->first, {}, {}});
    }
    GmshEntity& entity = entities[dimension][entry->second];
    const auto elements = gmsh_elements();
    const auto element = std::find_if(elements.begin(), elements.end(), [&](const GmshElement& e) {
      return e.kind.type == raw.types[cell] && e.kind.nodes == count(raw.cells[cell]);
    });
    entity.cells[element->type].push_back(cell);
    for (const Index node : raw.cells[cell]) {
      entity.box.extend(raw.points[node]);
    }
  }
  return entities;
}

inline void write_gmsh_names(const RawMesh& raw, std::span<const int> tags, OutputFile& out,
                             std::vector<std::string>& losses) {
  constexpr std::size_t longest = 127;
  out << "$PhysicalNames\n" << raw.groups.size() << '\n';
  for (Index g = 0; g < count(raw.groups); ++g) {
    const RawGroup& group = raw.groups[g];
    std::string name = decoded_name(group.name);
    std::replace_if(name.begin(), name.end(), is_blank, ' ');
    std::replace(name.begin(), name.end(), '"', '\'');
    while (name.size() > longest || !is_utf8(name)) {
      name.pop_back();
    }
    if (name != group.name || group.number.value_or(tags[g]) != tags[g]) {
      losses.push_back(text("Gmsh cannot hold the name or number of the group \"", group.name,
                            "\": it is now \"", name, "\", number ", tags[g], "."));
    }
    out << dimension_of(raw, group) << ' ' << tags[g] << " \"" << name << "\"\n";
  }
  out << "$EndPhysicalNames\n";
}

/// `raw` is a result of `to_raw` without polytopes.
inline void write_gmsh(const RawMesh& raw, OutputFile& out, std::vector<std::string>& losses) {
  const std::vector<int> tags = group_tags(raw, 1);
  const auto entities = gmsh_entities(raw, tags);
  out << "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n";
  if (!raw.groups.empty()) {
    write_gmsh_names(raw, tags, out, losses);
  }
  out << "$Entities\n";
  for (int dimension = 0; dimension < 4; ++dimension) {
    out << entities[dimension].size() << (dimension < 3 ? ' ' : '\n');
  }
  std::size_t blocks = 0;
  for (int dimension = 0; dimension < 4; ++dimension) {
    for (Index tag = 0; const GmshEntity& entity : entities[dimension]) {
      out << ++tag << ' ' << entity.box.min << ' ';
      if (dimension > 0) {
        out << entity.box.max << ' ';
      }
      out << entity.physicals.size();
      for (const int physical : entity.physicals) {
        out << ' ' << physical;
      }
      out << (dimension > 0 ? " 0\n" : "\n");
      blocks += entity.cells.size();
    }
  }
  const Index points = count(raw.points);
  out << "$EndEntities\n$Nodes\n1 " << points << " 1 " << points << '\n'
      << raw.dimension() << " 1 0 " << points << '\n';
  for (Index point = 0; point < points; ++point) {
    out << point + 1 << '\n';
  }
  for (const Point<3>& point : raw.points) {
    out << point << '\n';
  }
  out << "$EndNodes\n$Elements\n"
      << blocks << ' ' << raw.cells.size() << " 1 " << raw.cells.size() << '\n';
  for (int dimension = 0; dimension < 4; ++dimension) {
    for (Index tag = 0; tag < count(entities[dimension]); ++tag) {
      for (const auto& [type, cells] : entities[dimension][tag].cells) {
        out << dimension << ' ' << tag + 1 << ' ' << type << ' ' << cells.size() << '\n';
        for (const Index cell : cells) {
          const auto nodes = raw.cells[cell];
          std::array<Index, most_quadratic_nodes> row{};
          for (Index i = 0; i < count(nodes); ++i) {
            row[gmsh_node(raw.types[cell], i)] = nodes[i];
          }
          out << cell + 1;
          for (Index i = 0; i < count(nodes); ++i) {
            out << ' ' << row[i] + 1;
          }
          out << '\n';
        }
      }
    }
  }
  out << "$EndElements\n";
}

} // namespace polyspline::detail
