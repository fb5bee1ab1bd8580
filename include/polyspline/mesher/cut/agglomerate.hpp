/// \file
/// Joins pieces into cells that are large and star-shaped.
#pragma once

#include <polyspline/mesher/cut/cell_complex.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

template <int Dim> class Agglomerator {
public:
  explicit Agglomerator(CellComplex<Dim>& complex) : complex_(complex) {}

  /// Joins the pieces of a grid cell that hang together. Where they are not star-shaped by
  /// themselves, as under a concave surface, they may be with a neighbour.
  void reunite() {
    std::vector<bool> is_seen(complex_.cells.size());
    std::vector<std::vector<Index>> left_over;
    std::vector<Index> group;
    for (Index seed = 0; seed < count(is_seen); ++seed) {
      if (is_seen[seed] || complex_.cells[seed].is_whole || complex_.cells[seed].facets.empty()) {
        continue;
      }
      group.assign(1, seed);
      is_seen[seed] = true;
      for (std::size_t next = 0; next < group.size(); ++next) {
        for (const Index facet : complex_.cells[group[next]].facets) {
          const Index other = complex_.facets[facet].across(group[next]);
          if (other >= 0 && !is_seen[other] &&
              complex_.cells[other].leaf == complex_.cells[seed].leaf) {
            is_seen[other] = true;
            group.push_back(other);
          }
        }
      }
      if (group.size() > 1 && !try_merge(group, fair_depth)) {
        left_over.push_back(group);
      }
    }
    for (std::vector<Index>& pieces : left_over) {
      std::erase_if(pieces, [&](Index cell) { return complex_.cells[cell].facets.empty(); });
      if (!pieces.empty() && !join_neighbour(pieces, usual_extent, fair_depth)) {
        try_merge(pieces, fair_depth / 2);
      }
    }
  }

  /// Gives each small or barely star-shaped cell to a neighbour, the smallest first. Returns how
  /// many went.
  Index absorb_poor_cells() {
    std::vector<std::pair<double, Index>> queue;
    for (Index cell = 0; cell < count(complex_.cells); ++cell) {
      if (is_poor(cell)) {
        queue.emplace_back(complex_.cells[cell].view.volume, cell);
      }
    }
    std::sort(queue.begin(), queue.end());
    Index merged = 0;
    for (const auto& [volume, cell] : queue) {
      merged += is_poor(cell) && absorb(cell) ? 1 : 0;
    }
    return merged;
  }

private:
  static constexpr double fair_depth = 0.2;
  static constexpr double fair_volume = 0.35;
  static constexpr double usual_extent = 1.8;
  static constexpr double largest_extent = 2.4;

  bool is_poor(Index cell) {
    if (complex_.cells[cell].facets.empty() || complex_.cells[cell].is_whole) {
      return false;
    }
    const auto& view = complex_.fresh_view(cell);
    return view.volume < fair_volume * std::pow(complex_.cells[cell].size, Dim) ||
           view.depth < fair_depth / 2;
  }

  bool absorb(Index cell) {
    const auto view = complex_.cells[cell].view;
    std::vector<Index> group{cell};
    if (join_neighbour(group, usual_extent, fair_depth)) {
      return true;
    }
    // A cell as thin as the wall that it lies in is no worse than its neighbours.
    const std::vector<Index> near = neighbours(group, largest_extent);
    double typical = 0;
    for (const Index other : near) {
      typical = std::max(typical, complex_.fresh_view(other).volume);
    }
    if (view.volume > 0.05 * typical && view.depth > fair_depth / 4) {
      return false;
    }
    if (join_neighbour(group, largest_extent, fair_depth / 3)) {
      return true;
    }
    for (Index i = 0; i < std::min(count(near), 3); ++i) {
      group = {cell, near[i]};
      if (join_neighbour(group, largest_extent, fair_depth / 3)) {
        return true;
      }
    }
    if (view.clearance > 1e-3) {
      return false;
    }
    // A sliver that lies on several cells overhangs each, but not all of them together.
    group = {cell};
    for (const Index other : neighbours(group, 2 * largest_extent)) {
      if (join_neighbour(group, 2 * largest_extent, 0.01)) {
        return true;
      }
      group.push_back(other);
    }
    return false;
  }

  bool join_neighbour(std::vector<Index>& group, double extent, double depth) {
    for (const Index other : neighbours(group, extent)) {
      group.push_back(other);
      if (try_merge(group, depth)) {
        return true;
      }
      group.pop_back();
    }
    return false;
  }

  void extend(Box<Dim>& box, Index cell) const {
    for (const Index facet : complex_.cells[cell].facets) {
      for (const Index vertex : complex_.facets[facet].vertices) {
        box.extend(complex_.points[vertex]);
      }
    }
  }

  /// The few neighbours that share most with a group and stretch it least, the best first.
  [[nodiscard, gnu::flatten]] std::vector<Index> neighbours(const std::vector<Index>& group,
                                                            double extent) const {
    std::vector<std::pair<double, Index>> found;
    Box<Dim> own;
    for (const Index cell : group) {
      extend(own, cell);
      for (const Index facet : complex_.cells[cell].facets) {
        const Index other = complex_.facets[facet].across(cell);
        if (other >= 0 && !holds(group, other)) {
          auto entry = std::find_if(found.begin(), found.end(),
                                    [&](const auto& known) { return known.second == other; });
          if (entry == found.end()) {
            entry = found.emplace(entry, 1e-300, other);
          }
          entry->first += complex_.corners(facet).area().norm();
        }
      }
    }
    for (auto& [score, other] : found) {
      Box<Dim> box = own;
      extend(box, other);
      const Point<Dim> sides = box.max - box.min;
      const double size = std::max(complex_.cells[group[0]].size, complex_.cells[other].size);
      score = sides.maxCoeff() > extent * size ? 0 : -score / (sides.squaredNorm() + 1e-30);
    }
    std::sort(found.begin(), found.end());
    std::vector<Index> best;
    for (Index i = 0; i < std::min(count(found), 5) && found[i].first < 0; ++i) {
      best.push_back(found[i].second);
    }
    return best;
  }

  /// Merges cells if their union has the topology of a ball and a kernel of at least that depth,
  /// or is too small to tell.
  bool try_merge(const std::vector<Index>& group, double depth) {
    kept_.clear();
    corners_.clear();
    for (const Index cell : group) {
      for (const Index index : complex_.cells[cell].facets) {
        if (const auto& facet = complex_.facets[index]; !holds(group, facet.across(cell))) {
          kept_.push_back(index);
          corners_.insert(corners_.end(), facet.vertices.begin(), facet.vertices.end());
        }
      }
    }
    std::sort(corners_.begin(), corners_.end());
    const auto vertices = std::unique(corners_.begin(), corners_.end()) - corners_.begin();
    if (vertices != (Dim == 2 ? count(kept_) : count(kept_) / 2 + 2)) {
      return false;
    }
    const auto view = complex_.view_of(group);
    if (view.depth < depth && std::abs(view.clearance) + std::abs(view.volume) > negligible_width) {
      return false;
    }
    const Index heir = group.back();
    for (const Index cell : group) {
      for (const Index facet : std::exchange(complex_.cells[cell].facets, {})) {
        auto& sides = complex_.facets[facet].cells;
        if (holds(group, sides[0]) && holds(group, sides[1])) {
          complex_.remove_facet(facet);
        } else {
          std::replace(sides.begin(), sides.end(), cell, heir);
        }
      }
    }
    auto& joined = complex_.cells[heir];
    joined = {kept_, joined.home, joined.leaf, joined.size, false, false, view};
    return true;
  }

  CellComplex<Dim>& complex_;
  std::vector<Index> kept_, corners_;
};

} // namespace polyspline::detail
