/// \file
/// The convex pieces inside a surface, as cells that can be edited.
#pragma once

#include <polyspline/mesher/cut/carving.hpp>
#include <polyspline/mesher/cut/cell_complex.hpp>

#include <vector>

namespace polyspline::detail {

/// Divides convex facets into the triangles whose narrowest is widest.
class ConvexTriangulator {
public:
  template <class Add>
  [[gnu::flatten]] void operator()(const std::vector<Point<3>>& points,
                                   const ConvexComplex<3>::Links& loop, const Add& add) {
    const Index n = count(loop);
    // Vertices on one side of the facet are known by its plane, which no rounding can blur.
    const auto is_straight = [&](Index i, Index k, Index j) {
      const auto is_on = [&](Index at, Index plane) {
        return loop[at].plane == plane || loop[(at + n - 1) % n].plane == plane;
      };
      return (is_on(i, loop[k].plane) && is_on(j, loop[k].plane)) ||
             (is_on(i, loop[k - 1].plane) && is_on(j, loop[k - 1].plane));
    };
    best_.assign(static_cast<std::size_t>(n) * n, {std::numeric_limits<double>::max(), 0});
    for (Index span = 2; span < n; ++span) {
      for (Index i = 0, j = span; j < n; ++i, ++j) {
        auto& best = best_[i * n + j] = {-2, 0};
        for (Index k = i + 1; k < j; ++k) {
          const Corners<3> triangle(points, {loop[i].vertex, loop[k].vertex, loop[j].vertex});
          const double width = std::min({is_straight(i, k, j) ? -1 : triangle.width(),
                                         best_[i * n + k].first, best_[k * n + j].first});
          best = std::max(best, {width, k});
        }
      }
    }
    for (chords_.assign(1, {0, n - 1}); !chords_.empty();) {
      const auto [i, j] = chords_.back();
      chords_.pop_back();
      if (j - i > 1) {
        const Index k = best_[i * n + j].second;
        add(Simplex<3>{loop[i].vertex, loop[k].vertex, loop[j].vertex});
        chords_.insert(chords_.end(), {{i, k}, {k, j}});
      }
    }
  }

private:
  std::vector<std::pair<double, Index>> best_; ///< For each chord, the width and the apex over it.
  std::vector<std::array<Index, 2>> chords_;
};

/// The pieces about which the surface winds, with the vertex numbers of the carving.
template <int Dim>
CellComplex<Dim> inner_pieces(Carving<Dim>& carving, const std::vector<FacetTag>& tags,
                              const FittedGrid<Dim>& grid, double tolerance) {
  ConvexComplex<Dim>& convex = carving.complex;
  std::vector<Point<Dim>> points;
  points.reserve(convex.vertices.size());
  for (const auto& vertex : convex.vertices) {
    points.push_back(grid.step * vertex.position);
  }
  CellComplex<Dim> complex(std::move(points), power(2, grid.depth));
  std::vector<Index> cell_of(convex.cells.size(), outside_cell);
  for (Index piece = 0; piece < count(cell_of); ++piece) {
    if (carving.winding[piece] > 0) {
      cell_of[piece] = count(complex.cells);
      auto& cell = complex.cells.emplace_back();
      cell.facets.reserve(3 * convex.cells[piece].size());
      cell.home = carving.home[piece];
      cell.leaf = carving.leaf[piece].number;
      cell.size = power(2, carving.leaf[piece].level);
      cell.is_whole = carving.is_whole(piece);
    }
  }
  // A piece inside that has no neighbour in the complex borders on the core.
  const auto cells_at = [&](Index facet) {
    std::array cells = convex.facets[facet].cells;
    for (Index& cell : cells) {
      cell = cell == no_index ? core_cell : cell_of[cell];
    }
    return cells;
  };
  complex.facets.reserve(convex.facets.size() * (Dim - 1));
  ConvexTriangulator triangulate;
  for (Index index = 0; index < count(convex.facets); ++index) {
    std::array cells = cells_at(index);
    if (cells[0] < 0 && cells[1] < 0) {
      continue;
    }
    const bool is_turned = cells[0] < 0;
    if (is_turned) {
      std::swap(cells[0], cells[1]);
    }
    const auto& loop = convex.loop_of(index);
    const Point<Dim>& normal = convex.planes[convex.facets[index].plane].normal;
    const FacetTag tag = cells[1] == outside_cell
                             ? tags[carving.source_of(index, is_turned ? -normal : normal)]
                             : FacetTag{};
    const double size =
        std::min(complex.cells[cells[0]].size, complex.cells[cells[cells[1] < 0 ? 0 : 1]].size);
    const auto add = [&](Simplex<Dim> vertices) {
      if (is_turned) {
        std::swap(vertices[0], vertices[1]);
      }
      complex.add_facet({vertices, cells, tag}, size, tolerance);
    };
    if constexpr (Dim == 2) {
      add({loop[0].vertex, loop[1].vertex});
    } else {
      triangulate(complex.points, loop, add);
    }
  }
  return complex;
}

} // namespace polyspline::detail
