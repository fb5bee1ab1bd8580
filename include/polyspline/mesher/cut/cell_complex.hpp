/// \file
/// Star-shaped cells bounded by segments or triangles: the form in which a mesh is edited.
///
/// Each edit is tried, and kept only if every cell that it touches stays star-shaped. A bare
/// surface is the case without cells.
#pragma once

#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/kernel.hpp>
#include <polyspline/mesher/cut/fitted_grid.hpp>
#include <polyspline/mesher/surface/regions.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

inline constexpr Index outside_cell = -1; ///< What lies beyond the boundary.
inline constexpr Index core_cell = -2;    ///< Any part of the body that is not being edited.

/// A facet or a cell thinner than this has no direction worth heeding, and holds up no edit.
inline constexpr double negligible_width = 2e-5;

/// Removes a value from a list without order, if it is there.
inline void strike(std::vector<Index>& list, Index value) {
  if (const auto at = std::find(list.begin(), list.end(), value); at != list.end()) {
    *at = list.back();
    list.pop_back();
  }
}

inline void add_once(std::vector<Index>& list, Index value) {
  if (!holds(list, value)) {
    list.push_back(value);
  }
}

template <int Dim> class CellComplex {
public:
  /// It faces out of its first cell. Only the second can be `outside_cell`, and in a mesh also
  /// `core_cell`.
  struct Facet {
    Simplex<Dim> vertices;
    std::array<Index, 2> cells;
    FacetTag tag;
    double owed = 0; ///< The volume that simplification has cost the body here.
    bool is_alive = true;

    [[nodiscard]] bool is_boundary() const { return cells[1] == outside_cell; }
    [[nodiscard]] Index across(Index cell) const { return cells[cells[0] == cell ? 1 : 0]; }
  };
  /// A cell as seen from the best point of its kernel.
  struct View {
    Point<Dim> centre = Point<Dim>::Zero();
    double depth = -1;    ///< See `Viewpoint`.
    double clearance = 0; ///< The distance to the nearest plane of a facet.
    double volume = 0;
  };
  struct Cell {
    std::vector<Index> facets; ///< None if the cell is gone.
    GridKey home = 0;
    Index leaf = 0;        ///< Of the octree. The pieces of one have the same.
    double size = 1;       ///< The edge of that leaf.
    bool is_whole = false; ///< It began as an uncut cell of the grid.
    bool is_stale = true;  ///< Facets have moved since `view` was taken.
    View view;
  };

  std::vector<Point<Dim>> points;
  std::vector<double> sizes;             ///< That of the smallest leaf at each vertex.
  std::vector<std::vector<Index>> stars; ///< The facets at each vertex.
  std::vector<char> is_touched;          ///< Set for a vertex whenever its star changes.
  Buffer<Facet> facets;
  std::vector<Cell> cells;

  explicit CellComplex(std::vector<Point<Dim>> positions, double size = 1)
      : points(std::move(positions)), sizes(points.size(), size), stars(points.size()),
        is_touched(points.size()) {}

  [[nodiscard]] Corners<Dim> corners(Index facet) const { return {points, facets[facet].vertices}; }

  /// That of the smallest leaf at a facet.
  [[nodiscard]] double size_at(Index facet) const {
    double size = HUGE_VAL;
    for (const Index vertex : facets[facet].vertices) {
      size = std::min(size, sizes[vertex]);
    }
    return size;
  }

  /// Adds a facet between leaves of `size` or more, where it may move by `tolerance` times that.
  void add_facet(Facet facet, double size, double tolerance) {
    facet.tag.tolerance = std::min(facet.tag.tolerance, static_cast<float>(tolerance * size));
    for (const Index vertex : facet.vertices) {
      sizes[vertex] = std::min(sizes[vertex], size);
    }
    facets.push_back(facet);
    link(count(facets) - 1);
  }

  void remove_facet(Index facet) {
    for (const Index vertex : facets[facet].vertices) {
      strike(stars[vertex], facet);
      is_touched[vertex] = 1;
    }
    for (const Index cell : facets[facet].cells) {
      if (cell >= 0) {
        strike(cells[cell].facets, facet);
      }
    }
    facets[facet].is_alive = false;
  }

  /// Enters a facet in the lists of its vertices and cells.
  void link(Index facet) {
    for (const Index vertex : facets[facet].vertices) {
      is_touched[vertex] = 1;
      stars[vertex].reserve(18);
      stars[vertex].push_back(facet);
    }
    for (const Index cell : facets[facet].cells) {
      if (cell >= 0) {
        cells[cell].facets.push_back(facet);
      }
    }
    facets[facet].is_alive = true;
  }

  /// 3D: the only other facet at ridge i of a facet, or `no_index`.
  [[nodiscard]] Index twin(Index facet, int i) const {
    const auto& v = facets[facet].vertices;
    Index found = no_index;
    for (const Index other : stars[v[i]]) {
      if (other != facet && holds(facets[other].vertices, v[(i + 1) % Dim])) {
        if (found != no_index) {
          return no_index;
        }
        found = other;
      }
    }
    return found;
  }

  /// 3D: the loop round a facet and its twin at ridge i, which joins the loop's vertices 0 and 2.
  [[nodiscard]] std::array<Index, 4> quad(Index facet, int i, Index other) const {
    const auto& v = facets[facet].vertices;
    const auto& w = facets[other].vertices;
    const Index a = v[i];
    const Index b = v[(i + 1) % Dim];
    return {a, *std::find_if(w.begin(), w.end(), [&](Index x) { return x != a && x != b; }), b,
            v[(i + 2) % Dim]};
  }

  /// The union of some cells.
  [[gnu::flatten, gnu::noinline]] View view_of(std::span<const Index> group) {
    shell_.clear();
    for (const Index cell : group) {
      for (const Index facet : cells[cell].facets) {
        Corners<Dim> x = corners(facet);
        if (!holds(group, facets[facet].across(cell)) && x.width() > negligible_width) {
          if (facets[facet].cells[0] != cell) {
            std::swap(x[0], x[1]);
          }
          Patch<Dim>& patch = shell_.emplace_back();
          patch.corners.fill(x[0]);
          std::copy(x.begin(), x.end(), patch.corners.begin());
          patch.size = Dim;
        }
      }
    }
    if (count(shell_) <= Dim) {
      return {corners(cells[group[0]].facets[0]).centre()};
    }
    const Viewpoint<Dim> best = best_viewpoint<Dim>(shell_);
    View view{best.point, best.depth, std::numeric_limits<double>::max()};
    for (const Patch<Dim>& patch : shell_) {
      const Point<Dim> normal = patch.normal(0);
      const double cone = normal.dot(patch.corners[0] - best.point);
      view.clearance = std::min(view.clearance, cone / normal.norm());
      view.volume += cone / (Dim * (Dim - 1));
    }
    return view;
  }

  const View& fresh_view(Index cell) {
    if (std::exchange(cells[cell].is_stale, false)) {
      cells[cell].view = view_of({&cell, 1});
    }
    return cells[cell].view;
  }

  /// Whether the cells at facets that have just moved are still good, or not much worse than they
  /// were. If so, the move must be kept. The cells `doomed` are about to vanish.
  [[gnu::flatten]] bool accept_move(std::span<const Index> moved,
                                    std::span<const Index> doomed = {}) {
    suspects_.clear();
    for (const Index facet : moved) {
      const Corners<Dim> x = corners(facet);
      if (cells.empty() || x.width() <= negligible_width) {
        continue;
      }
      const Point<Dim> normal = x.area().normalized();
      for (const int side : {0, 1}) {
        if (const Index cell = facets[facet].cells[side]; cell >= 0 && !holds(doomed, cell)) {
          const View& view = cells[cell].view;
          const double height = (1 - 2 * side) * normal.dot(x[0] - view.centre);
          const double floor = view.clearance > negligible_width
                                   ? 0.6 * view.clearance
                                   : std::min(view.clearance, 0.0) - negligible_width;
          if (height < floor) {
            add_once(suspects_, cell);
          }
        }
      }
    }
    views_.clear();
    for (const Index& cell : suspects_) {
      const View& old = cells[cell].view;
      const View& view = views_.emplace_back(view_of({&cell, 1}));
      if (view.depth <= std::clamp(0.9 * old.depth, 0.0, 0.25) ||
          view.clearance < std::min(0.5 * old.clearance, 0.05 * cells[cell].size)) {
        return false;
      }
    }
    for (const Index facet : moved) {
      for (const Index cell : facets[facet].cells) {
        if (cell >= 0) {
          cells[cell].is_stale = true;
        }
      }
    }
    for (Index i = 0; i < count(suspects_); ++i) {
      cells[suspects_[i]].view = views_[i];
    }
    return true;
  }

private:
  Shell<Dim> shell_;
  std::vector<Index> suspects_;
  std::vector<View> views_;
};

} // namespace polyspline::detail
