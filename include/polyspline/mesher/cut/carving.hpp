/// \file
/// Cuts the grid cells that a surface touches into convex pieces that it does not cross.
///
/// Every sign is exact, so the pieces fit together however the surface lies on the grid. Doubles
/// only choose which planes to try on a piece, and they err towards trying too many.
#pragma once

#include <polyspline/mesher/cut/convex_complex.hpp>
#include <polyspline/mesher/cut/octree.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>
#include <polyspline/mesher/surface/winding.hpp>

#include <algorithm>
#include <tuple>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// A convex polygon, a segment or a point.
template <int Dim> using Scrap = std::vector<Point<Dim>>;

/// The part of it that is not clearly on the wrong side of a plane.
template <int Dim>
Scrap<Dim> clipped(const Scrap<Dim>& polygon, const ExactPlane<Dim>& plane, int side) {
  Scrap<Dim> part;
  part.reserve(polygon.size() + 1);
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point<Dim>& a = polygon[i];
    const Point<Dim>& b = polygon[(i + 1) % polygon.size()];
    const double from = side * plane.distance(a) + rounding_margin;
    const double to = side * plane.distance(b) + rounding_margin;
    if (from >= 0) {
      part.push_back(a);
    }
    if ((from >= 0) != (to >= 0)) {
      part.push_back(a + from / (from - to) * (b - a));
    }
  }
  return part;
}

/// A cell of the grid, or a part of one that halving made.
struct Leaf {
  Index number = no_index;
  int level = 0;
};

/// The grid near a surface, in pieces. Cell i of the complex lies in the grid cell `home[i]`.
template <int Dim> class Carving {
public:
  ConvexComplex<Dim> complex;
  std::vector<GridKey> home;
  std::vector<Leaf> leaf;    ///< That of the octree in which each piece lies.
  std::vector<int> winding;  ///< Of the surface about each piece: positive inside.
  std::vector<GridKey> core; ///< The cells inside that touch no cut cell, in order.
  std::unordered_map<GridKey, Index> grid_vertices; ///< Those of the complex.

  /// The vertices of the surface are lattice points.
  Carving(const TaggedSurface<Dim>& tagged, const FittedGrid<Dim>& grid, const Octree<Dim>& octree)
      : surface_(tagged.surface), grid_(grid), octree_(octree), tree_(surface_) {
    for (Index facet = 0; facet < count(surface_.facets); ++facet) {
      complex.planes.emplace_back(corners_of(surface_, facet));
      blades_.push_back(corners_of(surface_, facet));
      least_cut_.push_back(0);
    }
    add_notch_blades(tagged.tags);
    for (int axis = 0; axis < Dim; ++axis) {
      first_plane_[axis] = count(complex.planes);
      for (const double value : grid.fine[axis]) {
        complex.planes.emplace_back(axis, value);
      }
    }
    std::vector<std::pair<GridKey, Fragment>> fragments = bin_blades();
    const std::vector<Index> order = cutting_order(fragments);
    std::vector<GridKey> touched = octree.halved(grid.depth);
    for (const Index i : order) {
      touched.push_back(fragments[i].first);
    }
    std::inplace_merge(touched.begin(), touched.end() - count(order), touched.end());
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    complex.vertices.reserve(4 * fragments.size());
    complex.facets.reserve(10 * fragments.size());
    complex.cells.reserve(3 * fragments.size());
    grid_vertices.reserve(3 * touched.size());
    grid_facets_.reserve(8 * touched.size());
    for (const GridKey key : touched) {
      add_grid_cell(key);
    }
    const Winding<Dim> windings(surface_, tree_, grid_, complex);
    add_interior(touched, windings);
    const Index whole = count(home);
    is_cut_.resize(whole);
    auto next = order.begin();
    for (Index cell = 0; cell < count(touched); ++cell) {
      std::vector<Fragment> own;
      for (; next != order.end() && fragments[*next].first == touched[cell]; ++next) {
        own.push_back(std::move(fragments[*next].second));
      }
      divide(cell, touched[cell], grid.depth, std::move(own));
    }
    winding.resize(home.size());
    parallel_for(
        count(home),
        [&](Index cell) {
          winding[cell] = cell >= count(touched) && cell < whole ? 1 : windings.of_piece(cell);
        },
        256);
  }

  [[nodiscard]] bool is_whole(Index piece) const { return !is_cut_[piece]; }

  /// The facet of the surface on which a boundary facet of the complex lies.
  [[nodiscard]] Index source_of(Index facet, const Point<Dim>& outward) const {
    Point<Dim> centre = Point<Dim>::Zero();
    for (const auto& link : complex.facets[facet].loop) {
      centre += complex.vertices[link.vertex].position / count(complex.facets[facet].loop);
    }
    std::pair best{std::numeric_limits<double>::max(), Index{0}};
    tree_.for_each_near(centre, centre, grid_.noise, [&](Index source) {
      const ExactPlane<Dim>& plane = complex.planes[source];
      const double misfit = std::max(corners_of(surface_, source).overshoot(centre), 0.0) +
                            std::abs(plane.distance(centre)) +
                            grid_.noise * (plane.normal - outward).norm();
      best = std::min(best, {misfit, source});
    });
    return best.second;
  }

private:
  /// What a blade may reach of one piece. Blade i cuts along plane i.
  struct Fragment {
    Index blade;
    Scrap<Dim> polygon;
  };

  /// The plane at the lower side of a cell of some level.
  [[nodiscard]] Index plane_at(int axis, Index slab, int level) const {
    return first_plane_[axis] + slab * power(2, level);
  }

  /// At a blunt notch, the plane of either facet would shave a thin wedge off the body. A cut
  /// across the surface comes first there, and also where two regions meet in one plane.
  void add_notch_blades(const std::vector<FacetTag>& tags) {
    const Ridges<Dim> ridges(surface_);
    for (Index side = 0; side < count(ridges.of_side); ++side) {
      const Index other = ridges.across(side);
      if (other < side) {
        continue;
      }
      const ExactPlane<Dim>& plane = complex.planes[side / Dim];
      const Point<Dim>& beyond = complex.planes[other / Dim].normal;
      if (plane.normal.dot(beyond) < 0.75) {
        continue;
      }
      const int bend = plane.side(blades_[other / Dim][(other + Dim - 1) % Dim]);
      const bool is_border = tags[side / Dim].region != tags[other / Dim].region;
      if (bend > 0 || (bend == 0 && is_border)) {
        least_cut_.push_back((bend == 0 ? 1e-5 : 0.02) / grid_.step);
        int axis = 0;
        (plane.normal + beyond).cwiseAbs().maxCoeff(&axis);
        complex.planes.push_back(ExactPlane<Dim>::along(blades_[side / Dim], side % Dim, axis));
        const auto [a, b] = Ridges<Dim>::ends(surface_, side);
        blades_.emplace_back().fill(surface_.vertices[a]);
        blades_.back()[1] = surface_.vertices[b];
      }
    }
  }

  /// The part of a fragment on one side of a plane. One that lies in the plane is on both.
  [[nodiscard, gnu::flatten]] Fragment part_of(const Fragment& fragment, Index plane,
                                               int side) const {
    int least = 1;
    int most = -1;
    for (const Point<Dim>& corner : blades_[fragment.blade]) {
      const int sign = side * complex.planes[plane].side(corner);
      least = std::min(least, sign);
      most = std::max(most, sign);
    }
    if (least >= 0) {
      return fragment;
    }
    return {fragment.blade,
            most > 0 ? clipped<Dim>(fragment.polygon, complex.planes[plane], side) : Scrap<Dim>()};
  }

  void bin(const Fragment& fragment, int axis, GridKey key,
           std::vector<std::pair<GridKey, Fragment>>& found) const {
    if (axis == Dim) {
      found.emplace_back(key, fragment);
      return;
    }
    Box<Dim> box;
    for (const Point<Dim>& point : fragment.polygon) {
      box.extend(point);
    }
    const Index last = grid_.slab(axis, box.max[axis] + 1);
    for (Index slab = grid_.slab(axis, box.min[axis] - 1); slab <= last; ++slab) {
      const Fragment part = part_of(part_of(fragment, plane_at(axis, slab, grid_.depth), 1),
                                    plane_at(axis, slab + 1, grid_.depth), -1);
      if (!part.polygon.empty()) {
        bin(part, axis + 1, key + slab * grid_stride(axis), found);
      }
    }
  }

  [[nodiscard]] std::vector<std::pair<GridKey, Fragment>> bin_blades() const {
    std::vector<std::pair<GridKey, Fragment>> found;
    for (Index blade = 0; blade < count(blades_); ++blade) {
      if (!complex.planes[blade].is_degenerate()) {
        bin({blade, {blades_[blade].begin(), blades_[blade].end()}}, 0, 0, found);
      }
    }
    return found;
  }

  /// By grid cell, and in each the notches last. Scrambling the rest keeps the tree of cuts shallow
  /// where many facets share a cell.
  [[nodiscard]] std::vector<Index>
  cutting_order(const std::vector<std::pair<GridKey, Fragment>>& fragments) const {
    std::vector<std::tuple<GridKey, std::uint64_t, Index>> ranks;
    for (const auto& [key, fragment] : fragments) {
      const std::uint64_t is_notch = fragment.blade >= count(surface_.facets) ? 1 : 0;
      ranks.emplace_back(key, is_notch << 63U | mix(fragment.blade) >> 1U, count(ranks));
    }
    std::sort(ranks.begin(), ranks.end());
    std::vector<Index> order(ranks.size());
    std::transform(ranks.begin(), ranks.end(), order.begin(),
                   [](const auto& rank) { return std::get<2>(rank); });
    return order;
  }

  Index grid_vertex(GridKey key) {
    const auto [it, is_new] = grid_vertices.try_emplace(key, count(complex.vertices));
    if (is_new) {
      std::array<Index, Dim> meeting{};
      for (int axis = 0; axis < Dim; ++axis) {
        meeting[axis] = plane_at(axis, grid_step(key, axis), grid_.depth);
      }
      complex.vertices.push_back({grid_.vertex(key), meeting});
    }
    return it->second;
  }

  void add_grid_cell(GridKey key) {
    const Index cell = count(home);
    home.push_back(key);
    leaf.push_back({cell, grid_.depth});
    complex.cells.emplace_back().reserve(2 * Dim);
    for (int side = 0; side < 2 * Dim; ++side) {
      const int axis = side / 2;
      const GridKey above = key + side % 2 * grid_stride(axis);
      const auto [it, is_new] = grid_facets_.try_emplace(above * Dim + axis, count(complex.facets));
      if (is_new) {
        complex.facets.push_back({{}, plane_at(axis, grid_step(above, axis), grid_.depth)});
        const auto& corners = tensor_facets<Dim>[2 * axis + 1];
        complex.facets.back().loop.reserve(corners.size() + 2);
        for (std::size_t i = 0; i < corners.size(); ++i) {
          const GridKey vertex = grid_corner(above - grid_stride(axis), corners[i]);
          const int along = (corners[i] ^ corners[(i + 1) % corners.size()]) / 2;
          const int third = Dim == 2 ? axis : 3 - axis - along;
          complex.facets.back().loop.push_back(
              {grid_vertex(vertex), plane_at(third, grid_step(vertex, third), grid_.depth)});
        }
      }
      complex.facets[it->second].cells[1 - side % 2] = cell;
      complex.cells[cell].push_back(it->second);
    }
  }

  /// Between two touched cells of a row, all cells lie inside or all outside.
  void add_interior(const std::vector<GridKey>& touched, const Winding<Dim>& windings) {
    const std::vector<GridKey> near = with_neighbours<Dim>(touched);
    auto next_near = near.begin();
    for (std::size_t i = 1; i < touched.size(); ++i) {
      const GridKey first = touched[i - 1] + 1;
      if (first == touched[i] || first >> grid_bits != touched[i] >> grid_bits) {
        continue;
      }
      if (windings.at_lattice_point(grid_.vertex(first) + Point<Dim>::Constant(1)) <= 0) {
        continue;
      }
      for (GridKey key = first; key < touched[i]; ++key) {
        next_near = std::find_if(next_near, near.end(), [&](GridKey k) { return k >= key; });
        if (*next_near == key) {
          add_grid_cell(key);
        } else {
          core.push_back(key);
        }
      }
    }
  }

  /// Splits a piece, and returns the part in front, if there is one, with its fragments.
  std::pair<Index, std::vector<Fragment>> split(Index cell, Index plane,
                                                std::vector<Fragment>& fragments) {
    const Index front = complex.split(cell, plane);
    std::array<std::vector<Fragment>, 2> parts;
    if (front != no_index) {
      home.push_back(home[cell]);
      leaf.push_back(leaf[cell]);
      is_cut_.push_back(false);
      for (const Fragment& fragment : fragments) {
        for (const int half : {0, 1}) {
          if (Fragment part = part_of(fragment, plane, 2 * half - 1); !part.polygon.empty()) {
            parts[half].push_back(std::move(part));
          }
        }
      }
      fragments = std::move(parts[0]);
    }
    return {front, std::move(parts[1])};
  }

  /// Halves a cell as often as the octree says, and carves its leaves.
  void divide(Index cell, GridKey key, int level, std::vector<Fragment> fragments) {
    if (!octree_.is_halved(key, level)) {
      leaf[cell] = {cell, level};
      carve(cell, std::move(fragments));
      return;
    }
    std::vector<std::pair<Index, std::vector<Fragment>>> children;
    children.emplace_back(cell, std::move(fragments));
    for (int axis = 0; axis < Dim; ++axis) {
      const Index plane = plane_at(axis, 2 * grid_step(key, axis) + 1, level - 1);
      for (int child = 0; child < power(2, axis); ++child) {
        children.push_back(split(children[child].first, plane, children[child].second));
      }
    }
    for (int child = 0; child < corner_count<Dim>; ++child) {
      divide(children[child].first, grid_corner(2 * key, child), level - 1,
             std::move(children[child].second));
    }
  }

  void carve(Index cell, std::vector<Fragment> fragments) {
    while (!fragments.empty()) {
      const Index plane = fragments.back().blade;
      fragments.pop_back();
      if (least_cut_[plane] > 0 &&
          complex.thinner_side(cell, plane) < least_cut_[plane] * power(2, leaf[cell].level)) {
        continue;
      }
      if (auto [front, own] = split(cell, plane, fragments); front != no_index) {
        is_cut_[cell] = is_cut_[front] = true;
        carve(front, std::move(own));
      }
    }
  }

  const Surface<Dim>& surface_;
  const FittedGrid<Dim>& grid_;
  const Octree<Dim>& octree_;
  FacetTree<Dim> tree_;
  std::vector<Corners<Dim>> blades_; ///< The surface's facets, and then the ridges of notches.
  std::vector<double> least_cut_;    ///< A notch's blade is not worth a piece thinner than this.
  std::array<Index, Dim> first_plane_{};
  std::vector<bool> is_cut_;
  std::unordered_map<GridKey, Index> grid_facets_;
};

} // namespace polyspline::detail
