/// \file
/// Writes MEDIT's `.mesh` as text.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/medit.hpp>
#include <polyspline/mesh/import/complete.hpp>

namespace polyspline::detail {

/// The cells to write and their references. An edge or a face is listed once for each of its
/// groups. A cell or a vertex has one reference: that of its smallest group.
inline std::vector<std::array<Index, 2>> medit_records(const RawMesh& raw,
                                                       std::vector<std::string>& losses) {
  const std::vector<int> tags = group_tags(raw, std::numeric_limits<int>::min());
  std::vector<std::array<Index, 2>> records;
  std::vector<Index> owner(raw.cells.size(), no_index);
  std::vector<char> listed(raw.cells.size());
  const int top = raw.dimension();
  bool overlap = false;
  std::string renamed;
  for (Index g = 0; g < count(raw.groups); ++g) {
    const RawGroup& group = raw.groups[g];
    const int dimension = dimension_of(raw, group);
    for (const Index cell : group.cells) {
      if (dimension > 0 && dimension < top) {
        records.push_back({cell, tags[g]});
        listed[cell] = 1;
        continue;
      }
      overlap |= owner[cell] != no_index;
      if (owner[cell] == no_index || group.cells.size() < raw.groups[owner[cell]].cells.size()) {
        owner[cell] = g;
      }
    }
    if (group.name != std::to_string(tags[g])) {
      renamed += text(renamed.empty() ? "\"" : ", \"", group.name, "\" is ", tags[g]);
    }
  }
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (owner[cell] != no_index || dimension_of(raw.types[cell]) == top) {
      records.push_back({cell, owner[cell] == no_index ? 0 : tags[owner[cell]]});
    } else if (listed[cell] == 0 && is_quadratic(raw.types[cell])) {
      records.push_back({cell, ungrouped_tag});
    }
  }
  if (!renamed.empty()) {
    losses.push_back(text("MEDIT holds only the numbers of groups: ", renamed,
                          ". A .msh or .vtu file keeps their names."));
  }
  if (overlap) {
    losses.emplace_back("MEDIT holds one group for each cell or vertex, so each kept its smallest. "
                        "A .msh or .vtu file keeps them all.");
  }
  return records;
}

inline void write_medit_ordering(const MeditSection& section, OutputFile& out) {
  out << section.keyword << "Ordering\n" << section.kind.nodes << '\n';
  for (int i = 0; i < section.kind.nodes; ++i) {
    const std::vector<int> place = medit_place(section.kind.type, medit_node(i));
    for (std::size_t axis = 0; axis < place.size(); ++axis) {
      out << place[axis] << (axis + 1 < place.size() ? ' ' : '\n');
    }
  }
}

/// `raw` is a result of `to_raw` without polytopes.
inline void write_medit(RawMesh raw, OutputFile& out, std::vector<std::string>& losses) {
  complete_quadratic_cells(raw);
  const auto records = medit_records(raw, losses);
  std::vector<Index> references(raw.points.size());
  for (const auto& [cell, tag] : records) {
    if (raw.types[cell] == CellType::vertex) {
      references[raw.cells[cell][0]] = tag;
    }
  }
  // Gmsh 4.8 wants the dimension on a line of its own, and in a plane takes a reference for z.
  const bool marked =
      std::any_of(references.begin(), references.end(), [](Index tag) { return tag != 0; });
  const int dimension = marked ? 3 : raw.dimension();
  out << "MeshVersionFormatted 2\nDimension\n"
      << dimension << "\nVertices\n"
      << raw.points.size() << '\n';
  for (Index point = 0; point < count(raw.points); ++point) {
    for (int axis = 0; axis < dimension; ++axis) {
      out << raw.points[point][axis] << ' ';
    }
    out << references[point] << '\n';
  }
  constexpr std::size_t written = medit_sections.size() - 2;
  for (const MeditSection& section : std::span(medit_sections).first(written)) {
    const auto belongs = [&](const std::array<Index, 2>& record) {
      return raw.types[record[0]] == section.kind.type &&
             count(raw.cells[record[0]]) == section.kind.nodes;
    };
    if (const auto size = std::count_if(records.begin(), records.end(), belongs); size > 0) {
      if (is_quadratic(section.kind.type)) {
        write_medit_ordering(section, out);
      }
      out << section.keyword << '\n' << size << '\n';
      for (const auto& record : records) {
        if (belongs(record)) {
          for (int i = 0; i < section.kind.nodes; ++i) {
            out << raw.cells[record[0]][medit_node(i)] + 1 << ' ';
          }
          out << record[1] << '\n';
        }
      }
    }
  }
  out << "End\n";
}

} // namespace polyspline::detail
