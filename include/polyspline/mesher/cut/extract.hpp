/// \file
/// Writes the edited cells and the untouched core as one mesh.
#pragma once

#include <polyspline/mesh/jacobian.hpp>
#include <polyspline/mesh/mesh.hpp>
#include <polyspline/mesher/cut/cell_complex.hpp>

#include <algorithm>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// Two triangles as one bilinear face. Both point to it, and the first holds its orientation.
struct QuadFace {
  std::array<Index, 4> loop;
  std::array<Index, 2> facets;
  double quality;
};

/// The least sine at a corner of a quad, or 0 if it is too warped or hides from a cell's centre.
inline double quad_quality(const CellComplex<3>& complex, const std::array<Index, 4>& loop,
                           const CellComplex<3>::Facet& facet) {
  const auto at = [&](int i) -> const Point<3>& { return complex.points[loop[i % 4]]; };
  const Point<3> normal = cross(at(2) - at(0), at(3) - at(1)).normalized();
  if (facet.is_boundary() && std::abs(normal.dot(at(1) - at(0))) > 0.2 * facet.tag.tolerance) {
    return 0;
  }
  double least = 1;
  for (int i = 0; i < 4; ++i) {
    const Point<3> turn = cross((at(i + 1) - at(i)).normalized(), (at(i + 3) - at(i)).normalized());
    least = std::min(least, turn.dot(normal));
    for (const int side : {0, 1}) {
      if (const Index cell = facet.cells[side]; cell >= 0) {
        const auto& view = complex.cells[cell].view;
        if ((1 - 2 * side) * turn.normalized().dot(at(i) - view.centre) < 0.5 * view.clearance) {
          return 0;
        }
      }
    }
  }
  return least;
}

/// The quads that triangles between the same cells make, the squarest first.
[[gnu::flatten]] inline std::vector<QuadFace> possible_quads(const CellComplex<3>& complex) {
  std::vector<QuadFace> quads;
  for (Index index = 0; index < count(complex.facets); ++index) {
    const auto& facet = complex.facets[index];
    for (int i = 0; i < 3 && facet.is_alive; ++i) {
      const Index other = complex.twin(index, i);
      if (other < index || complex.facets[other].tag.region != facet.tag.region) {
        continue;
      }
      // The side of a grid cell is two triangles over its diagonal, which is their longest edge.
      const auto loop = complex.quad(index, i, other);
      const Corners<3> x = complex.corners(index);
      const bool is_core = facet.cells[1] == core_cell;
      if (is_core && x.ridge_measure(i) <
                         std::max(x.ridge_measure((i + 1) % 3), x.ridge_measure((i + 2) % 3))) {
        continue;
      }
      if (const double quality = is_core ? 2 : quad_quality(complex, loop, facet); quality > 0.25) {
        quads.push_back({loop, {index, other}, quality});
      }
    }
  }
  std::stable_sort(quads.begin(), quads.end(),
                   [](const QuadFace& a, const QuadFace& b) { return a.quality > b.quality; });
  return quads;
}

/// The corners of a cell with these outward faces in the order of `Shape::tensor`, if it has six
/// quads that meet in threes.
inline std::optional<std::array<Index, 8>> hex_corners(const Jagged<Index>& faces) {
  const auto is_threefold = [&](Index vertex) {
    return std::count(faces.items.begin(), faces.items.end(), vertex) == 3;
  };
  if (faces.size() != 6 || faces.items.size() != 24 ||
      !std::all_of(faces.items.begin(), faces.items.end(), is_threefold)) {
    return std::nullopt;
  }
  std::array<Index, 8> corners{};
  for (int i = 0; i < 4; ++i) {
    const int corner = tensor_facets<3>[4][i];
    corners[corner] = faces[0][i];
    for (Index k = 4; k < 24; ++k) {
      const Index next = faces.items[k / 4 * 4 + (k + 1) % 4];
      if (faces.items[k] == corners[corner] && !holds(faces[0], next)) {
        corners[corner + 4] = next;
      }
    }
  }
  return corners;
}

template <int Dim> class Extractor {
public:
  Extractor(CellComplex<Dim>& complex, const FittedGrid<Dim>& grid,
            const std::vector<Region<Dim>>& regions, const std::vector<SurfaceGroup>& groups)
      : complex_(complex), grid_(grid), regions_(regions),
        renamed_(complex.points.size(), no_index), quad_of_(complex.facets.size(), no_index) {
    for (const SurfaceGroup& group : groups) {
      mesh_.groups.push_back({group.name, group.number, Dim - 1, {}});
    }
  }

  /// Cells come in the order of the grid, which keeps neighbours close in memory.
  Mesh<Dim> run(const std::vector<GridKey>& core,
                const std::unordered_map<GridKey, Index>& grid_vertices) && {
    std::vector<std::pair<GridKey, Index>> edited;
    for (Index cell = 0; cell < count(complex_.cells); ++cell) {
      if (!complex_.cells[cell].facets.empty()) {
        complex_.fresh_view(cell);
        edited.emplace_back(complex_.cells[cell].home, cell);
      }
    }
    std::sort(edited.begin(), edited.end());
    pair_triangles();
    number_core_vertices(core, grid_vertices);
    auto next = edited.begin();
    for (const GridKey key : core) {
      for (; next != edited.end() && next->first < key; ++next) {
        add_edited(next->second);
      }
      add_core(key);
    }
    for (; next != edited.end(); ++next) {
      add_edited(next->second);
    }
    std::erase_if(mesh_.groups, [](const Group& group) { return group.members.empty(); });
    return Mesh<Dim>(std::move(mesh_));
  }

private:
  static constexpr double least_jacobian = 0.2;

  void pair_triangles() {
    if constexpr (Dim == 3) {
      quads_ = possible_quads(complex_);
      for (Index quad = 0; quad < count(quads_); ++quad) {
        const auto [a, b] = quads_[quad].facets;
        if (quad_of_[a] == no_index && quad_of_[b] == no_index) {
          quad_of_[a] = quad_of_[b] = quad;
        }
      }
    }
  }

  /// Gives the vertices of the core numbers among those of the complex.
  void number_core_vertices(const std::vector<GridKey>& core,
                            const std::unordered_map<GridKey, Index>& grid_vertices) {
    std::vector<GridKey> keys = core;
    for (int axis = 0; axis < Dim; ++axis) {
      keys = dilated(keys, grid_stride(axis));
    }
    for (const GridKey key : keys) {
      const auto known = grid_vertices.find(key);
      const bool is_new = known == grid_vertices.end();
      core_vertices_.emplace_back(key, is_new ? count(complex_.points) : known->second);
      if (is_new) {
        complex_.points.push_back(grid_.step * grid_.vertex(key));
      }
    }
    renamed_.resize(complex_.points.size(), no_index);
  }

  Index vertex(Index index) {
    if (renamed_[index] == no_index) {
      renamed_[index] = mesh_.add_vertex(complex_.points[index]);
    }
    return renamed_[index];
  }

  void add_core(GridKey key) {
    std::array<Index, corner_count<Dim>> corners{};
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      while (core_vertices_[cursors_[corner]].first < grid_corner(key, corner)) {
        ++cursors_[corner];
      }
      corners[corner] = vertex(core_vertices_[cursors_[corner]].second);
    }
    mesh_.add_cell(Shape::tensor, corners);
  }

  /// Fills `faces_` with the outward faces of a cell, and enters them in their groups.
  void collect_faces(Index cell) {
    faces_.clear();
    for (const Index index : complex_.cells[cell].facets) {
      const auto& facet = complex_.facets[index];
      const Index quad = quad_of_[index];
      if (quad != no_index && quads_[quad].facets[0] != index) {
        continue;
      }
      for (const Index corner : quad == no_index ? std::span<const Index>(facet.vertices)
                                                 : std::span<const Index>(quads_[quad].loop)) {
        faces_.items.push_back(vertex(corner));
      }
      faces_.close_row();
      const auto face = faces_[faces_.size() - 1];
      if (facet.cells[0] != cell) {
        std::reverse(face.begin(), face.end());
      }
      if (facet.is_boundary()) {
        for (const Index group : regions_[facet.tag.region].groups) {
          mesh_.groups[group].members.push_back(face);
        }
      }
    }
  }

  bool add_if_tensor(const std::array<Index, corner_count<Dim>>& corners) {
    const Net<Dim> net = multilinear_net<Dim>([&](int i) { return mesh_.vertices[corners[i]]; });
    const bool is_fair = scaled_jacobian<Dim>(net) > least_jacobian && is_positive<Dim>(net);
    if (is_fair) {
      mesh_.add_cell(Shape::tensor, corners);
    }
    return is_fair;
  }

  void add_edited(Index cell) {
    collect_faces(cell);
    if constexpr (Dim == 3) {
      if (const auto corners = hex_corners(faces_); !corners || !add_if_tensor(*corners)) {
        mesh_.add_polyhedron(faces_);
      }
    } else {
      std::vector<Index> loop{faces_[0][0]};
      while (count(loop) < faces_.size()) {
        Index side = 0;
        while (faces_[side][0] != loop.back()) {
          ++side;
        }
        loop.push_back(faces_[side][1]);
      }
      if (loop.size() != 4 || !add_if_tensor({loop[0], loop[1], loop[3], loop[2]})) {
        mesh_.add_cell(loop.size() == 3 ? Shape::simplex : Shape::polytope, loop);
      }
    }
  }

  CellComplex<Dim>& complex_;
  const FittedGrid<Dim>& grid_;
  const std::vector<Region<Dim>>& regions_;
  MeshArrays<Dim> mesh_;
  std::vector<Index> renamed_;
  std::vector<QuadFace> quads_;
  std::vector<Index> quad_of_;
  std::vector<std::pair<GridKey, Index>> core_vertices_;
  std::array<std::size_t, corner_count<Dim>> cursors_{}; ///< Into those, for each corner of a cell.
  Jagged<Index> faces_;
};

} // namespace polyspline::detail
