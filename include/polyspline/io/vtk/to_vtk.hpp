/// \file
/// A mesh in the data model of VTK.
///
/// The members of groups follow the cells, as cells of lower dimension. The cell array `group`
/// holds their tags, and `group 2`, `group 3`, ... those of groups that overlap. For each group
/// the field array `group:DIMENSION:TAG:NAME` holds its layer, whether it has a number, and that.
/// In a legacy file the name of an array is short, so the bytes of the rest of NAME follow those.
///
/// VTK 9.1 and 9.7 disagree on which way the base of their wedge runs, and no file says which it
/// means. A prism is therefore a Lagrange wedge, or in a legacy file, which Gmsh opens too, a hex
/// with two collapsed edges. Those are right side out in every version.
#pragma once

#include <polyspline/io/tags.hpp>
#include <polyspline/io/vtk/unstructured_grid.hpp>

namespace polyspline::detail {

inline std::string vtk_layer_name(int layer) {
  return layer == 0 ? "group" : text("group ", layer + std::int64_t{1});
}

inline std::uint8_t vtk_type_of(CellType type, std::size_t nodes) {
  using namespace vtk_cell;
  if (type == CellType::polygon && nodes < 5) {
    return nodes == 3 ? triangle : quad;
  }
  if (is_quadratic(type)) {
    constexpr std::array serendipity{quadratic_edge,        quadratic_triangle, quadratic_quad,
                                     quadratic_tetrahedron, quadratic_pyramid,  quadratic_wedge,
                                     quadratic_hexahedron};
    constexpr std::array full{quadratic_edge,         quadratic_triangle,
                              biquadratic_quad,       quadratic_tetrahedron,
                              quadratic_pyramid,      biquadratic_quadratic_wedge,
                              triquadratic_hexahedron};
    return (std::cmp_equal(nodes, quadratic_type(type).all_nodes)
                ? full
                : serendipity)[quadratic_row(type)];
  }
  return std::array{vertex,  line,           polygon,    tetrahedron,
                    pyramid, lagrange_wedge, hexahedron, polyhedron}[static_cast<int>(type)];
}

/// The field array that declares a group.
inline DataArray vtk_group_array(const RawMesh& raw, const RawGroup& group, int tag, int layer,
                                 bool legacy) {
  // VTK reads 255 characters of a name, and an escaped byte takes three.
  constexpr std::size_t longest = 75;
  const std::string name = decoded_name(group.name);
  std::size_t length = legacy ? std::min(name.size(), longest) : name.size();
  while (!is_utf8(std::string_view(name).substr(0, length))) {
    --length;
  }
  Buffer<Index> values{layer, group.number ? 1 : 0, group.number.value_or(0)};
  for (const char byte : name.substr(length)) {
    values.push_back(static_cast<unsigned char>(byte));
  }
  return {text("group:", dimension_of(raw, group), ':', tag, ':', name.substr(0, length)), 1,
          std::move(values)};
}

/// `raw` is a result of `to_raw`.
inline UnstructuredGrid to_vtk_grid(const RawMesh& raw, bool legacy = false) {
  UnstructuredGrid grid;
  grid.points = raw.points;
  Jagged<Index> loops;
  Jagged<Index> bases;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (raw.types[cell] == CellType::polyhedron) {
      raw.facets(cell, loops);
      grid.add_polyhedron(loops);
      continue;
    }
    auto nodes = raw.cells[cell];
    // VTK has no pyramid of 14 nodes, so its base follows as a cell of its own.
    if (raw.types[cell] == CellType::quadratic_pyramid && nodes.size() == 14) {
      bases.push_back({nodes[0], nodes[1], nodes[2], nodes[3], nodes[5], nodes[6], nodes[7],
                       nodes[8], nodes[13]});
      nodes = nodes.first(13);
    }
    if (legacy && raw.types[cell] == CellType::prism) {
      grid.add_cell(vtk_cell::hexahedron, std::array{nodes[0], nodes[1], nodes[2], nodes[2],
                                                     nodes[3], nodes[4], nodes[5], nodes[5]});
    } else {
      grid.add_cell(vtk_type_of(raw.types[cell], nodes.size()), nodes);
    }
  }
  for (Index base = 0; base < bases.size(); ++base) {
    grid.add_cell(vtk_cell::biquadratic_quad, bases[base]);
  }
  const std::vector<int> tags = group_tags(raw, 0);
  TagLayers layers = tag_layers(raw, tags, -1);
  for (int layer = 0; layer < count(layers.layers); ++layer) {
    layers.layers[layer].resize(grid.types.size(), -1);
    grid.cell_data.push_back({vtk_layer_name(layer), 1, std::move(layers.layers[layer])});
  }
  for (Index g = 0; g < count(raw.groups); ++g) {
    grid.field_data.push_back(
        vtk_group_array(raw, raw.groups[g], tags[g], layers.layer_of[g], legacy));
  }
  return grid;
}

} // namespace polyspline::detail
