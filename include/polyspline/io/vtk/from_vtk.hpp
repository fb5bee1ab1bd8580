/// \file
/// From the data model of VTK to cells and groups.
#pragma once

#include <polyspline/io/tags.hpp>
#include <polyspline/io/vtk/cell_types.hpp>
#include <polyspline/io/vtk/number_array.hpp>
#include <polyspline/io/vtk/to_vtk.hpp>
#include <polyspline/io/vtk/unstructured_grid.hpp>
#include <polyspline/mesh/import/high_order.hpp>

namespace polyspline::detail {

/// Cell arrays whose names say that they are materials or boundary markers.
inline bool is_material_array(std::string_view name) {
  const std::string lower = lower_cased(name);
  const auto has = [&](const char* part) { return lower.find(part) != std::string::npos; };
  return has("physical") || has("material") || has("block") || has("region") || has("marker") ||
         lower == "mat_id" || lower == "attribute" || lower == "cellentityids" ||
         lower == "medit:ref" || lower == "objectid" || lower == "subdomain";
}

/// Whether a cell array is worth reading: what a program notes for itself is not.
inline bool may_hold_groups(std::string_view name, NumberType type, std::int64_t components) {
  const std::string lower = lower_cased(name);
  for (const char* part : {"geometrical", "partition", "process", "rank", "globalelement",
                           "pedigree", "cellid", "cell_id", "elementid", "element_id"}) {
    if (lower.find(part) != std::string::npos && !is_material_array(name)) {
      return false;
    }
  }
  return components == 1 && (!name.starts_with("vtk") || name.starts_with("vtkGhost")) &&
         (type.kind != NumberType::real || is_material_array(name));
}

/// Takes a grid whose arrays are of `Index`, and checks all of its cells.
class VtkConverter {
public:
  /// Faults are reported at the place of `in`.
  VtkConverter(UnstructuredGrid grid, const Scanner& in) : grid_(std::move(grid)), in_(in) {}

  RawMesh convert() && {
    raw_.points = std::move(grid_.points);
    given_points_ = count(raw_.points);
    std::erase_if(grid_.cell_data, [&](const DataArray& array) {
      return count(std::get<Buffer<Index>>(array.values)) != grid_.cells.size();
    });
    const std::vector<char> absent = absent_cells();
    if (!absent.empty() || !adopt_cells()) {
      raw_.reserve(grid_.cells.size(), grid_.cells.items.size() / (grid_.cells.size() + 1) + 1);
      for (Index cell = 0; cell < grid_.cells.size(); ++cell) {
        if (absent.empty() || absent[cell] == 0) {
          add_cell(cell);
          origin_.resize(raw_.cells.size(), cell);
        }
      }
    }
    if (overfull_ > 0) {
      raw_.warnings.push_back(text("Used only the corners of ", counted(overfull_, "cell", "cells"),
                                   " whose linear type has more points than it needs, as VTK does. "
                                   "If they are curved, give them a quadratic type."));
    }
    if (!add_declared_groups()) {
      add_tag_groups();
    }
    for (Index edge = 0; edge < curved_edges_.size(); ++edge) {
      raw_.add_cell(CellType::quadratic_line, curved_edges_[edge]);
    }
    return std::move(raw_);
  }

private:
  [[noreturn]] void fail(Index cell, const std::string& cause) const {
    in_.fail(text("cell ", cell, ' ', cause), "Mend that cell, or export the mesh again.");
  }

  [[nodiscard]] const Buffer<Index>* cell_array(const std::string& name) const {
    for (const DataArray& array : grid_.cell_data) {
      if (array.name == name) {
        return &std::get<Buffer<Index>>(array.values);
      }
    }
    return nullptr;
  }

  /// Marks the cells that another piece owns, that finer ones replace or that are hidden, if any
  /// is.
  std::vector<char> absent_cells() {
    constexpr unsigned duplicate = 1;
    constexpr unsigned refined = 8;
    constexpr unsigned hidden = 32;
    const Buffer<Index>* flags = cell_array("vtkGhostType");
    const Buffer<Index>* levels = cell_array("vtkGhostLevels"); // Before VTK 6.3.
    std::vector<char> absent(flags != nullptr || levels != nullptr ? grid_.types.size() : 0);
    Index blanked = 0;
    for (Index cell = 0; cell < count(absent); ++cell) {
      const unsigned own = flags != nullptr ? (*flags)[cell] : (*levels)[cell] > 0 ? duplicate : 0;
      absent[cell] = static_cast<char>((own & (duplicate | refined | hidden)) != 0);
      blanked += (own & (duplicate | refined | hidden)) == hidden ? 1 : 0;
    }
    if (blanked > 0) {
      raw_.warnings.push_back(
          text("Left out ", counted(blanked, "cell", "cells"),
               " that the array vtkGhostType hides. Remove the array to keep them."));
    }
    return absent;
  }

  [[nodiscard]] bool is_point(Index node) const { return node >= 0 && node < given_points_; }

  void check_points(Index cell, std::span<const Index> nodes) const {
    for (const Index node : nodes) {
      if (!is_point(node)) {
        fail(cell,
             text("uses point ", node, ", but there are ", given_points_, ", numbered from 0"));
      }
    }
  }

  /// Takes the rows as they are, if all are sound and in our order.
  bool adopt_cells() {
    Buffer<CellType> types(grid_.types.size());
    for (Index cell = 0; cell < count(types); ++cell) {
      const int type = grid_.types[cell];
      const Index size = count(grid_.cells[cell]);
      const ElementKind kind = vtk_element(type, size);
      if (size == 0 || kind.kept != size || kind.nodes != size || type == vtk_cell::pixel ||
          type == vtk_cell::voxel || type == vtk_cell::lagrange_hexahedron) {
        return false;
      }
      types[cell] = kind.type;
    }
    const Buffer<Index>& nodes = grid_.cells.items;
    if (!std::all_of(nodes.begin(), nodes.end(), [&](Index node) { return is_point(node); })) {
      return false;
    }
    raw_.types = std::move(types);
    raw_.cells = std::move(grid_.cells);
    return true;
  }

  void add_cell(Index cell) {
    const int type = grid_.types[cell];
    const auto nodes = grid_.cells[cell];
    if (type == vtk_cell::polyhedron) {
      add_polyhedron(cell, cell < grid_.faces.size() ? grid_.faces[cell] : std::span<Index>());
      return;
    }
    check_points(cell, nodes);
    if (type == vtk_cell::poly_vertex || type == vtk_cell::poly_line ||
        type == vtk_cell::triangle_strip) {
      const std::size_t size = type / 2;
      for (std::size_t first = 0; first + size <= nodes.size(); ++first) {
        raw_.add_cell(static_cast<CellType>(size - 1), nodes.subspan(first, size));
      }
    } else if (type == vtk_cell::pentagonal_prism || type == vtk_cell::hexagonal_prism) {
      const int sides = type == vtk_cell::pentagonal_prism ? 5 : 6;
      check_size(cell, 2 * sides);
      add_extrusion(nodes.first(sides), nodes.last(sides));
    } else if (type == vtk_cell::quadratic_linear_quad ||
               type == vtk_cell::quadratic_linear_wedge) {
      check_size(cell, type == vtk_cell::quadratic_linear_quad ? 6 : 12);
      add_partly_quadratic(nodes);
    } else if (type == vtk_cell::quadratic_polygon) {
      check_size(cell, std::max(6, count(nodes) / 2 * 2));
      add_quadratic_polygon(nodes);
    } else if (type == vtk_cell::lagrange_wedge && nodes.size() == 21) {
      const auto row = raw_.cells[raw_.add_cell(CellType::quadratic_prism, nodes.first(18))];
      std::copy_n(nodes.begin() + 17, 3, row.begin() + 15); // The triangles' middles come first.
    } else if (type != vtk_cell::empty) {
      const ElementKind kind = vtk_element(type, count(nodes));
      if (kind.nodes == 0) {
        in_.fail(text("cell ", cell, " has the unknown type ", type),
                 "Convert it to linear cells, as with ParaView's Tetrahedralize.");
      }
      if (kind.nodes < count(nodes) && type >= vtk_cell::line && type <= vtk_cell::pyramid) {
        ++overfull_;
      } else {
        check_size(cell, kind.kept == 0 ? 6 : kind.nodes);
      }
      if (kind.is_high_order() && type >= vtk_cell::first_lagrange &&
          type < vtk_cell::first_bezier) {
        add_lagrange(kind, nodes);
      } else {
        reorder(type, raw_.cells[raw_.add_element(kind, nodes)]);
      }
    }
  }

  void check_size(Index cell, Index size) const {
    if (count(grid_.cells[cell]) != size) {
      fail(cell, text("has ", grid_.cells[cell].size(), " points, but its type ",
                      int{grid_.types[cell]}, " needs ", size));
    }
  }

  /// VTK 9 exchanged the last two edges of a hex, and writers do not always say which order they
  /// use.
  void add_lagrange(const ElementKind& kind, std::span<const Index> nodes) {
    bool is_exchanged = false;
    if (const int inner = static_cast<int>(std::lround(std::cbrt(count(nodes)))) - 2;
        kind.type == CellType::hexahedron && count(nodes) > 8 + 11 * inner && inner > 0) {
      const auto at = [&](int i) { return raw_.points[nodes[i]]; };
      is_exchanged =
          (at(8 + 10 * inner) - at(8 + 11 * inner)).dot(at(2) + at(6) - at(3) - at(7)) < 0;
    }
    add_high_order(raw_, kind, nodes, [&](CellType /*type*/, int node) {
      return is_exchanged && node >= 18 ? node ^ 1 : node;
    });
  }

  void reorder(int type, std::span<Index> nodes) const {
    if (type == vtk_cell::pixel || type == vtk_cell::voxel) {
      for (std::size_t first = 0; first < nodes.size(); first += 4) {
        std::swap(nodes[first + 2], nodes[first + 3]);
      }
    } else if (type == vtk_cell::lagrange_hexahedron && nodes.size() > 8) {
      const auto at = [&](int i) { return raw_.points[nodes[i]]; };
      if ((at(18) - at(19)).dot(at(2) + at(6) - at(3) - at(7)) < 0) {
        std::swap(nodes[18], nodes[19]);
      }
    }
  }

  /// A quad or a wedge that has middle nodes only around its two ends gets the others too.
  void add_partly_quadratic(std::span<const Index> given) {
    const bool quad = given.size() == 6;
    const CellType type = quad ? CellType::quadratic_quad : CellType::quadratic_prism;
    std::vector<Index> row(given.begin(), given.end());
    for (const int node : quad ? std::vector{5, 7} : std::vector{12, 13, 14}) {
      const auto ends = corners_of_node(type, node);
      const Point<3> middle = (raw_.points[row[ends[0]]] + raw_.points[row[ends[1]]]) / 2;
      row.insert(row.begin() + node, count(raw_.points));
      raw_.points.push_back(middle);
    }
    raw_.add_cell(type, row);
  }

  /// The curved edges of a polygon follow it, as cells of no group.
  void add_quadratic_polygon(std::span<const Index> nodes) {
    const std::size_t sides = nodes.size() / 2;
    raw_.add_cell(CellType::polygon, nodes.first(sides));
    for (std::size_t i = 0; i < sides; ++i) {
      curved_edges_.push_back({nodes[i], nodes[(i + 1) % sides], nodes[sides + i]});
    }
  }

  void add_extrusion(std::span<const Index> base, std::span<const Index> top) {
    Buffer<Index>& row = raw_.cells.items;
    for (const auto cap : {base, top}) {
      row.insert(row.end(), cap.begin(), cap.end());
      row.push_back(no_index);
    }
    for (std::size_t i = 0; i < base.size(); ++i) {
      const std::size_t next = (i + 1) % base.size();
      row.insert(row.end(), {base[i], base[next], top[next], top[i], no_index});
    }
    raw_.add_cell(CellType::polyhedron, {});
  }

  void add_polyhedron(Index cell, std::span<const Index> stream) {
    if (stream.empty() || stream[0] < 1) {
      fail(cell, "is a polyhedron without faces");
    }
    const Index faces = stream[0];
    stream = stream.subspan(1);
    for (Index face = 0; face < faces; ++face) {
      if (stream.empty() || stream[0] < 0 || stream[0] >= count(stream)) {
        fail(cell, text("has ", faces, " faces, but their list ends in face ", face));
      }
      const auto loop = stream.subspan(1, stream[0]);
      check_points(cell, loop);
      raw_.cells.items.insert(raw_.cells.items.end(), loop.begin(), loop.end());
      raw_.cells.items.push_back(no_index);
      stream = stream.subspan(1 + loop.size());
    }
    raw_.add_cell(CellType::polyhedron, {});
  }

  /// The value of a cell array for each of our cells.
  [[nodiscard]] Buffer<Index> tags_of(const Buffer<Index>& values) const {
    Buffer<Index> tags(raw_.cells.size());
    for (Index cell = 0; cell < count(tags); ++cell) {
      tags[cell] = values[origin_.empty() ? cell : origin_[cell]];
    }
    return tags;
  }

  /// The groups that `to_vtk_grid` describes.
  bool add_declared_groups() {
    std::map<Index, std::map<std::pair<std::int64_t, std::int64_t>, std::vector<Index>>> layers;
    for (const DataArray& array : grid_.field_data) {
      const auto& values = std::get<Buffer<Index>>(array.values);
      const std::string_view name = array.name;
      const std::size_t start = std::string_view("group:0:").size();
      const std::size_t colon = name.find(':', start);
      if (values.size() < 3 || colon == std::string_view::npos) {
        continue;
      }
      const auto dimension = parse_integer(name.substr(start - 2, 1));
      const auto tag = parse_integer(name.substr(start, colon - start));
      const Buffer<Index>* layer = cell_array(vtk_layer_name(values[0]));
      if (!dimension || !tag || layer == nullptr) {
        continue;
      }
      const auto [members, added] = layers.try_emplace(values[0]);
      const Buffer<Index> tags = added ? tags_of(*layer) : Buffer<Index>();
      for (Index cell = 0; cell < count(tags); ++cell) {
        if (tags[cell] >= 0) {
          members->second[{dimension_of(raw_.types[cell]), tags[cell]}].push_back(cell);
        }
      }
      std::string full(name.substr(colon + 1));
      std::transform(values.begin() + 3, values.end(), std::back_inserter(full),
                     [](Index byte) { return static_cast<char>(byte); });
      raw_.groups.push_back({decoded_name(full),
                             values[1] != 0 ? std::optional(values[2]) : std::nullopt,
                             std::exchange(members->second[{*dimension, *tag}], {})});
    }
    return !layers.empty();
  }

  /// One array gives the groups that go by number, and the others those called ARRAY=VALUE.
  void add_tag_groups() {
    std::stable_partition(grid_.cell_data.begin(), grid_.cell_data.end(),
                          [](const DataArray& array) { return is_material_array(array.name); });
    for (const DataArray& array : grid_.cell_data) {
      const auto& values = std::get<Buffer<Index>>(array.values);
      if (array.name.starts_with("vtkGhost") ||
          std::find(values.begin(), values.end(), not_an_index) != values.end()) {
        continue;
      }
      const bool numbered = raw_.groups.empty();
      const bool materials = is_material_array(array.name);
      std::vector<RawGroup> groups = groups_of_tags(raw_, tags_of(values), materials);
      if (materials && groups.empty() &&
          std::adjacent_find(values.begin(), values.end(), std::not_equal_to()) != values.end()) {
        raw_.warnings.push_back(
            text("The array \"", array.name,
                 "\" has nearly as many values as there are cells, so it makes no groups."));
      }
      for (RawGroup& group : groups) {
        if (!numbered) {
          group = {text(array.name, '=', group.name), std::nullopt, std::move(group.cells)};
        }
        raw_.groups.push_back(std::move(group));
      }
    }
  }

  UnstructuredGrid grid_;
  const Scanner& in_;
  RawMesh raw_;
  Index given_points_ = 0;
  Index overfull_ = 0; ///< Linear cells that list further points.
  Jagged<Index> curved_edges_;
  std::vector<Index> origin_; ///< The grid's cell for each of ours, unless they are the same.
};

/// Appends the types of cells, checking only that they fit a byte.
inline void append_vtk_types(const Buffer<Index>& types, const Scanner& in,
                             UnstructuredGrid& grid) {
  for (const Index type : types) {
    if (!std::in_range<std::uint8_t>(type)) {
      in.fail(text("cell ", grid.types.size(), " has the unknown type ", type));
    }
    grid.types.push_back(static_cast<std::uint8_t>(type));
  }
}

/// Appends the rows of `more`.
inline void append_rows(Jagged<Index> more, Jagged<Index>& rows) {
  if (rows.empty()) {
    rows = std::move(more);
    return;
  }
  for (Index row = 0; row < more.size(); ++row) {
    rows.push_back(more[row]);
  }
}

} // namespace polyspline::detail
