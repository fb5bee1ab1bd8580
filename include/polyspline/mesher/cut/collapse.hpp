/// \file
/// Removes vertices by sliding them along an edge into a neighbour.
///
/// A collapse keeps the topology of the boundary and of every cell, the borders of regions, and
/// cells star-shaped. Its error is the root mean square distance of the surviving vertex from the
/// planes of the boundary that the lost one stood for (Garland and Heckbert's quadric).
#pragma once

#include <polyspline/mesher/cut/borders.hpp>
#include <polyspline/mesher/cut/cell_complex.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// The longest edges to collapse, as shares of the size of the cells there.
struct Reach {
  double spare = 0;  ///< From a vertex whose cells all meet at the edge, so that none loses a face.
  double needed = 0; ///< From any other.
};

template <int Dim> class Collapser {
public:
  Collapser(CellComplex<Dim>& complex, const std::vector<Region<Dim>>& regions)
      : complex_(complex), quadrics_(complex.points.size()) {
    std::vector<double> areas(regions.size());
    for (Index index = 0; index < count(complex.facets); ++index) {
      if (const Facet& facet = complex.facets[index]; facet.is_alive && facet.is_boundary()) {
        areas[facet.tag.region] += complex.corners(index).area().norm();
      }
    }
    for (Index index = 0; index < count(complex.facets); ++index) {
      const Facet& facet = complex.facets[index];
      if (facet.is_alive && facet.is_boundary()) {
        const Point<Dim> area = complex.corners(index).area();
        const Point<Dim> normal = area.normalized();
        const double weight = std::min(area.norm(), face_of(complex.size_at(index))) / Dim;
        // A vertex never leaves a flat face, which must not dilute the error of the curve at its
        // rim.
        const double share = regions[facet.tag.region].is_flat ? flat_weight : 1;
        for (const Index vertex : facet.vertices) {
          Quadric& quadric = quadrics_[vertex];
          quadric.curvature += weight * normal * normal.transpose();
          quadric.weight += share * weight;
          quadric.tolerance = std::min<double>(quadric.tolerance, facet.tag.tolerance);
        }
        for_each_gentle_border(complex, index, [&](Index vertex, const Point<Dim>& side) {
          quadrics_[vertex].curvature += weight * outer(side, side);
          quadrics_[vertex].weight += (1 - share) * weight;
          if (regions[facet.tag.region].is_flat) { // However small it is, it may carry a load.
            quadrics_[vertex].tolerance = std::min<double>(
                quadrics_[vertex].tolerance, rim_tolerance * std::sqrt(areas[facet.tag.region]));
          }
        });
      }
    }
  }

  /// Collapses edges, the cheapest first, until none is left that may go. Returns how many went.
  Index run(Reach reach) {
    reach_ = reach;
    for (Index cell = 0; cell < count(complex_.cells); ++cell) {
      if (!complex_.cells[cell].facets.empty()) {
        complex_.fresh_view(cell);
      }
    }
    // A vertex waits with the cost of its next candidate: those below it have failed.
    floor_.assign(complex_.points.size(), 0);
    is_waiting_.assign(complex_.points.size(), false);
    // The vertices of a mesh come in the order of the grid, so a batch of them stays in the cache.
    // Those of the grid itself are first in that order, and should be the last to move.
    const Index batch = complex_.cells.empty() ? count(floor_) : 2048;
    Index collapsed = 0;
    for (Index end = count(floor_); end > 0; end -= batch) {
      first_ = std::max(end - batch, 0);
      collapsed += run_batch(end);
    }
    return collapsed;
  }

private:
  using Facet = typename CellComplex<Dim>::Facet;

  /// The weighted squared distance from some planes, as a function of the offset from a vertex.
  struct Quadric {
    Tensor<Dim> curvature = Tensor<Dim>::Zero();
    Point<Dim> slope = Point<Dim>::Zero();
    double value = 0;
    double weight = 0;
    double tolerance = 1;

    [[nodiscard]] double at(const Point<Dim>& offset) const {
      return std::max(offset.dot(curvature * offset + 2 * slope) + value, 0.0);
    }
    void absorb(const Quadric& other, const Point<Dim>& offset) {
      curvature += other.curvature;
      slope += other.slope + other.curvature * offset;
      value += other.at(offset);
      weight += other.weight;
      tolerance = std::min(tolerance, other.tolerance);
    }
  };

  static constexpr double tiny = 5 * negligible_width; ///< So short an edge may cross a border.
  static constexpr double wide_enough = 0.1;
  static constexpr double widest_mean = 3; ///< A larger area must not dilute the error of a detail.
  static constexpr double flat_weight = 0.02;
  static constexpr double rim_tolerance = 0.005; ///< Of the width of a flat face.
  static constexpr std::size_t crowded = 24;
  static constexpr int levels = 48;
  static constexpr double retry_cost = 0.03; ///< A vertex that has had its turn waits until then.

  static double face_of(double size) { return Dim == 2 ? size : size * size; }

  /// Costs are ordered only to a factor of two, which takes constant time.
  static int level_of(double cost) {
    return std::clamp(std::ilogb(cost + 1e-30) + levels - 4, 0, levels - 1);
  }

  void wait(Index vertex, double cost) {
    is_waiting_[vertex] = true;
    queues_[std::max(level_of(cost), level_)].push_back(vertex);
  }

  Index run_batch(Index end) {
    level_ = 0;
    for (Index vertex = first_; vertex < end; ++vertex) {
      if (std::exchange(complex_.is_touched[vertex], 0) != 0) {
        wait(vertex, 0);
      }
    }
    Index collapsed = 0;
    for (; level_ < levels; ++level_) {
      for (std::size_t next = 0; next < queues_[level_].size(); ++next) {
        collapsed += attend(queues_[level_][next]) ? 1 : 0;
      }
      queues_[level_].clear();
    }
    return collapsed;
  }

  bool attend(Index from) {
    is_waiting_[from] = false;
    find_candidates(from);
    complex_.is_touched[from] = candidates_.empty() ? 0 : 1;
    for (const auto& [cost, to] : candidates_) {
      if (level_of(cost) > level_) {
        floor_[from] = cost;
        wait(from, cost);
        return false;
      }
      if (cost >= floor_[from] && collapse(from, to)) {
        for (const Index vertex : ring_) {
          floor_[vertex] = 0;
          if (!is_waiting_[vertex] && vertex >= first_) {
            wait(vertex, std::max(cost, retry_cost));
          }
        }
        return true;
      }
    }
    return false;
  }

  /// Fills `ring_` with the neighbours of a vertex, and `candidates_` with those it may go to.
  [[gnu::flatten, gnu::noinline]] void find_candidates(Index from) {
    ring_.clear();
    candidates_.clear();

    // For each edge, bit sets of the cells and of the regions at the vertex that it also has.
    cells_.clear();
    regions_.clear();
    shared_.clear();
    const auto position = [](std::vector<Index>& list, Index value) {
      Index at = 0;
      while (at < count(list) && list[at] != value) {
        ++at;
      }
      if (at == count(list)) {
        list.push_back(value);
      }
      return at;
    };
    const auto bit = [](Index at) { return std::uint64_t{1} << std::min(at, 63); };
    std::array<std::uint64_t, 2> all{};
    for (const Index index : complex_.stars[from]) {
      const Facet& facet = complex_.facets[index];
      if (facet.cells[1] == core_cell) {
        return; // The core is not edited.
      }
      const std::array bits{bit(position(cells_, facet.cells[0])) |
                                bit(position(cells_, facet.cells[1])),
                            facet.is_boundary() ? bit(position(regions_, facet.tag.region)) : 0};
      all = {all[0] | bits[0], all[1] | bits[1]};
      for (const Index to : facet.vertices) {
        if (to != from) {
          const Index at = position(ring_, to);
          if (at == count(shared_)) {
            shared_.emplace_back();
          }
          shared_[at] = {shared_[at][0] | bits[0], shared_[at][1] | bits[1]};
        }
      }
    }
    const Quadric& quadric = quadrics_[from];
    const double size = complex_.sizes[from];
    const double allowed = quadric.tolerance * quadric.tolerance *
                           std::min(quadric.weight, widest_mean * face_of(size));
    for (Index i = 0; i < count(ring_); ++i) {
      const Point<Dim> offset = complex_.points[ring_[i]] - complex_.points[from];
      const double length = offset.norm();
      const bool is_spare = shared_[i][0] == all[0];
      const bool keeps_regions = shared_[i][1] == all[1] || (length < tiny && shared_[i][1] != 0);
      if (!keeps_regions ||
          length > std::max(is_spare ? reach_.spare : reach_.needed, tiny / size) * size) {
        continue;
      }
      const double error = allowed > 0 && length >= tiny ? quadric.at(offset) / allowed : 0;
      if (error <= 1) {
        candidates_.emplace_back(length * length / (size * size) * (is_spare ? 0.1 : 1) + error,
                                 ring_[i]);
      }
    }
    std::sort(candidates_.begin(), candidates_.end());
  }

  bool collapse(Index from, Index to) {
    lost_.clear();
    moved_.clear();
    for (const Index facet : complex_.stars[from]) {
      (holds(complex_.facets[facet].vertices, to) ? lost_ : moved_).push_back(facet);
    }
    if (!keeps_facets_fair(from, to) || !find_doubles(from, to) || !keeps_topology(from, to)) {
      return false;
    }
    const Point<Dim> origin = std::exchange(complex_.points[from], complex_.points[to]);
    const bool is_accepted = complex_.accept_move(moved_, doomed_);
    complex_.points[from] = origin;
    if (is_accepted) {
      pass_on_debt(to);
      quadrics_[to].absorb(quadrics_[from], complex_.points[to] - origin);
      rewire(from, to);
    }
    return is_accepted;
  }

  /// No facet may become a needle, and none of the boundary may turn over.
  [[nodiscard, gnu::flatten]] bool keeps_facets_fair(Index from, Index to) const {
    double narrowest = wide_enough * std::min(complex_.sizes[from], complex_.sizes[to]);
    for (const Index facet : complex_.stars[from]) {
      narrowest = std::min(narrowest, 0.7 * complex_.corners(facet).width());
    }
    for (const Index index : moved_) {
      const Facet& facet = complex_.facets[index];
      const Corners<Dim> before = complex_.corners(index);
      Corners<Dim> after = before;
      for (int i = 0; i < Dim; ++i) {
        after[i] = facet.vertices[i] == from ? complex_.points[to] : after[i];
      }
      const double width = after.width();
      if (width < narrowest && narrowest > 1e-3 * negligible_width) {
        return false;
      }
      if (facet.is_boundary() && width > negligible_width) {
        const Point<Dim> normal = after.area().normalized();
        if ((before.width() <= negligible_width || normal.dot(before.area().normalized()) < 0.7) &&
            normal.dot(mean_normal(from, facet.tag.region)) < 0.7) {
          return false;
        }
      }
    }
    return !complex_.cells.empty() || moved_.size() <= lost_.size() + 2 ||
           moved_.size() + complex_.stars[to].size() <= crowded;
  }

  [[nodiscard]] Point<Dim> mean_normal(Index vertex, Index region) const {
    Point<Dim> sum = Point<Dim>::Zero();
    for (const Index facet : complex_.stars[vertex]) {
      if (complex_.facets[facet].tag.region == region) {
        sum += complex_.corners(facet).area();
      }
    }
    return sum.normalized();
  }

  /// Finds the facets that land on another. That is allowed if a simplex between them vanishes.
  bool find_doubles(Index from, Index to) {
    doubles_.clear();
    doomed_.clear();
    for (const Index index : moved_) {
      const Facet& facet = complex_.facets[index];
      for (const Index other : complex_.stars[to]) {
        const Facet& target = complex_.facets[other];
        if (!std::all_of(facet.vertices.begin(), facet.vertices.end(),
                         [&](Index v) { return v == from || holds(target.vertices, v); })) {
          continue;
        }
        const Index cell = facet.cells[holds(target.cells, facet.cells[0]) ? 0 : 1];
        if (cell < 0 || !holds(target.cells, cell) ||
            count(complex_.cells[cell].facets) != Dim + 1 ||
            facet.across(cell) == target.across(cell) ||
            std::max(facet.across(cell), target.across(cell)) < 0) {
          return false;
        }
        doomed_.push_back(cell);
        doubles_.push_back(facet.across(cell) < 0 ? std::array{index, other}
                                                  : std::array{other, index});
      }
    }
    return true;
  }

  /// The link condition, for the whole complex and for the surface of each cell: whatever holds
  /// both ends of the edge, or joins both to a third vertex, must do so through the edge itself.
  [[gnu::flatten]] bool keeps_topology(Index from, Index to) {
    const auto is_at_edge = [&](Index cell, Index third) {
      return std::any_of(lost_.begin(), lost_.end(), [&](Index f) {
        return holds(complex_.facets[f].cells, cell) && holds(complex_.facets[f].vertices, third);
      });
    };
    const auto is_third = [&](Index vertex) {
      return std::any_of(lost_.begin(), lost_.end(),
                         [&](Index f) { return holds(complex_.facets[f].vertices, vertex); });
    };
    for (const Index index : complex_.stars[to]) {
      const Facet& facet = complex_.facets[index];
      if (holds(facet.vertices, from)) {
        continue;
      }
      for (const Index cell : facet.cells) {
        if (holds(cells_, cell) && !is_at_edge(cell, to)) {
          return false;
        }
      }
      for (const Index third : facet.vertices) {
        if (Dim == 2 || third == to || !holds(ring_, third)) {
          continue;
        }
        const auto is_pinched = [&](Index cell) {
          return !is_at_edge(cell, third) &&
                 std::any_of(moved_.begin(), moved_.end(), [&](Index f) {
                   return holds(complex_.facets[f].cells, cell) &&
                          holds(complex_.facets[f].vertices, third);
                 });
        };
        if (!is_third(third) || is_pinched(facet.cells[0]) || is_pinched(facet.cells[1])) {
          return false;
        }
      }
    }
    return true;
  }

  /// Books the volume that the boundary sweeps, and the debts of lost facets, on those that move.
  void pass_on_debt(Index to) {
    for (const Index region : regions_) {
      double debt = 0;
      double area = 0;
      for (const auto* list : {&lost_, &moved_}) {
        for (const Index index : *list) {
          if (Facet& facet = complex_.facets[index]; facet.tag.region == region) {
            debt +=
                std::exchange(facet.owed, 0) + complex_.corners(index).cone(complex_.points[to]);
            area += list == &moved_ ? complex_.corners(index).area().norm() : 0;
          }
        }
      }
      for (const Index index : moved_) {
        if (Facet& facet = complex_.facets[index]; facet.tag.region == region && area > 0) {
          facet.owed = debt * complex_.corners(index).area().norm() / area;
        }
      }
    }
  }

  void rewire(Index from, Index to) {
    for (const Index facet : lost_) {
      complex_.remove_facet(facet);
    }
    for (const Index index : moved_) {
      auto& vertices = complex_.facets[index].vertices;
      std::replace(vertices.begin(), vertices.end(), from, to);
      complex_.stars[to].push_back(index);
    }
    complex_.stars[from].clear();
    for (Index i = 0; i < count(doomed_); ++i) {
      const auto [kept, dropped] = doubles_[i];
      complex_.remove_facet(kept);
      complex_.remove_facet(dropped);
      auto& cells = complex_.facets[kept].cells;
      std::replace(cells.begin(), cells.end(), doomed_[i],
                   complex_.facets[dropped].across(doomed_[i]));
      complex_.link(kept);
    }
  }

  CellComplex<Dim>& complex_;
  Buffer<Quadric> quadrics_;
  Index first_ = 0; ///< Vertices before this one have yet to be looked at.
  Reach reach_;
  std::array<std::vector<Index>, levels> queues_;
  int level_ = 0;
  std::vector<double> floor_;
  std::vector<bool> is_waiting_;

  // About the vertex in hand.
  std::vector<Index> ring_, cells_, regions_;
  std::vector<std::array<std::uint64_t, 2>> shared_;
  std::vector<std::pair<double, Index>> candidates_;
  // About the edge in hand.
  std::vector<Index> lost_, moved_, doomed_;
  std::vector<std::array<Index, 2>> doubles_; ///< The facet that stays, and the one that goes.
};

} // namespace polyspline::detail
