/// \file
/// Star-shaping by merging: a cell takes in the neighbour that leaves the least hidden, until one
/// point sees it all. No face of the boundary, between materials or in a group is lost.
#pragma once

#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/repair/editor.hpp>

#include <tuple>

namespace polyspline::detail {

/// The signed volume of the cone from `apex` to a facet.
template <int Dim>
double cone_volume(const Point<Dim>* points, std::span<const Index> facet, const Point<Dim>& apex) {
  if constexpr (Dim == 2) {
    return (points[facet[0]] - apex).dot(area_vector<2>(points[facet[1]] - apex)) / 2;
  } else {
    const FaceShape face(points, facet);
    return face.area().dot(face.mean() - apex) / 3;
  }
}

template <int Dim> double enclosed_volume(const Point<Dim>* points, const Jagged<Index>& facets) {
  double sum = 0;
  for (Index facet = 0; facet < facets.size(); ++facet) {
    sum += cone_volume<Dim>(points, facets[facet], points[facets.items[0]]);
  }
  return sum;
}

template <int Dim>
double vertex_diameter(const Point<Dim>* points, std::span<const Index> vertices) {
  double largest = 0;
  for (const Index a : vertices) {
    for (const Index b : vertices) {
      largest = std::max(largest, (points[a] - points[b]).squaredNorm());
    }
  }
  return std::sqrt(largest);
}

/// The facets that only one of two cells has. None if the union would bury a member of a group.
template <int Dim>
Jagged<Index> united(const MeshEditor<Dim>& editor, const Jagged<Index>& a,
                     const Jagged<Index>& b) {
  std::unordered_map<std::uint64_t, int> sides;
  for (const Jagged<Index>* cell : {&a, &b}) {
    for (Index facet = 0; facet < cell->size(); ++facet) {
      ++sides[entity_key((*cell)[facet])];
    }
  }
  Jagged<Index> outer;
  Jagged<Index> inner;
  for (const Jagged<Index>* cell : {&a, &b}) {
    for (Index facet = 0; facet < cell->size(); ++facet) {
      (sides[entity_key((*cell)[facet])] == 1 ? outer : inner).push_back((*cell)[facet]);
    }
  }
  for (Index facet = 0; facet < inner.size(); ++facet) {
    const auto loop = inner[facet];
    for (std::size_t i = 0; i < loop.size(); ++i) {
      const std::array edge{loop[i], loop[(i + 1) % loop.size()]};
      if (editor.is_named(loop) ||
          (editor.is_named(loop.subspan(i, 1)) && !holds(outer.items, loop[i])) ||
          (editor.is_named(edge) && HalfEdges(outer).face(edge[0], edge[1]) == no_index)) {
        return {};
      }
    }
  }
  return outer;
}

/// How far a merge may go, and when it is done.
struct MergeGoal {
  Index cells = 2; ///< The most cells in the union.
  /// The least depth of its kernel. Below 0, any union on which the cones work will do.
  double depth = 1e-6;
  /// For each cell of the input, a number. If there are any, only equal ones merge.
  std::span<const Index> families;
};

/// A set of cells that is being grown.
template <int Dim> struct Cluster {
  std::vector<Index> cells;
  Jagged<Index> facets;
  Viewpoint<Dim> view;
  bool is_done = false;
  double size = 0; ///< Its diameter, if it is done. The error grows with the cube of that.

  [[nodiscard]] bool is_better_than(const Cluster& other) const {
    constexpr double ample_depth = 0.1;
    const auto rank = [&](const Cluster& c) {
      return std::tuple(c.is_done, -c.view.hidden, std::min(c.view.depth, ample_depth), -c.size);
    };
    return rank(*this) > rank(other);
  }
};

/// The few neighbours of a cluster that lie behind the facets which it sees worst.
template <int Dim>
std::vector<Index> merge_candidates(const MeshEditor<Dim>& editor, const Cluster<Dim>& cluster,
                                    std::span<const Index> families) {
  constexpr std::size_t most = 10;
  std::vector<std::pair<double, Index>> ranked;
  Shell<Dim> shell;
  for (Index facet = 0; facet < cluster.facets.size(); ++facet) {
    shell.clear();
    add_facet<Dim>(shell, editor.points(), cluster.facets[facet]);
    double worst = std::numeric_limits<double>::max();
    for (const Patch<Dim>& patch : shell) {
      for (int i = 0; i < patch.size; ++i) {
        worst = std::min(worst, patch.normal(i).dot(patch.corners[i] - cluster.view.point));
      }
    }
    ranked.emplace_back(worst, facet);
  }
  std::sort(ranked.begin(), ranked.end());
  const Index seed = cluster.cells[0];
  std::vector<Index> found;
  for (std::size_t i = 0; i < ranked.size() && found.size() < most; ++i) {
    const auto loop = cluster.facets[ranked[i].second];
    Index other = editor.neighbour(no_index, loop);
    if (holds(cluster.cells, other)) {
      other = editor.neighbour(other, loop);
    }
    if (other != no_index && !holds(found, other) &&
        editor.material(other) == editor.material(seed) &&
        (families.empty() || families[editor.origin(other)] == families[editor.origin(seed)])) {
      found.push_back(other);
    }
  }
  return found;
}

/// Puts a cluster in the place of its largest cell, and returns how many others it had.
template <int Dim> Index adopt(MeshEditor<Dim>& editor, Cluster<Dim> cluster) {
  const auto volume = [&](Index c) {
    return enclosed_volume<Dim>(editor.points(), editor.facets(c));
  };
  const Index largest = *std::max_element(cluster.cells.begin(), cluster.cells.end(),
                                          [&](Index a, Index b) { return volume(a) < volume(b); });
  for (const Index member : cluster.cells) {
    if (member != largest) {
      editor.remove(member);
    }
  }
  editor.set_facets(largest, std::move(cluster.facets));
  return count(cluster.cells) - 1;
}

/// Merges a cell with neighbours if that meets the goal, and returns how many it took.
template <int Dim> Index merge_cell(MeshEditor<Dim>& editor, Index cell, const MergeGoal& goal) {
  Cluster<Dim> cluster{{cell}, editor.facets(cell), {}};
  cluster.view = best_viewpoint<Dim>(shell_of<Dim>(editor.points(), cluster.facets));
  while (!cluster.is_done) {
    if (count(cluster.cells) >= goal.cells) {
      return 0;
    }
    std::optional<Cluster<Dim>> best;
    for (const Index other : merge_candidates(editor, cluster, goal.families)) {
      Cluster<Dim> grown{cluster.cells, united(editor, cluster.facets, editor.facets(other)), {}};
      if (grown.facets.empty()) {
        continue;
      }
      grown.cells.push_back(other);
      const Shell<Dim> shell = shell_of<Dim>(editor.points(), grown.facets);
      grown.view = best_viewpoint<Dim>(shell);
      grown.is_done =
          (goal.depth < 0 ? is_sound<Dim>(shell, grown.view) : grown.view.depth > goal.depth) &&
          is_sphere<Dim>(grown.facets);
      grown.size =
          grown.is_done ? vertex_diameter<Dim>(editor.points(), distinct(grown.facets.items)) : 0;
      if (!best || grown.is_better_than(*best)) {
        best = std::move(grown);
      }
    }
    if (!best) {
      return 0;
    }
    cluster = std::move(*best);
  }
  return adopt(editor, std::move(cluster));
}

/// Merges all of a cell's family that it can reach, if the cones work on the union.
template <int Dim>
Index merge_family(MeshEditor<Dim>& editor, Index cell, std::span<const Index> families) {
  Cluster<Dim> cluster{{cell}, editor.facets(cell), {}};
  for (std::vector<Index> next; !(next = merge_candidates(editor, cluster, families)).empty();) {
    for (const Index other : next) {
      cluster.cells.push_back(other);
      cluster.facets = united(editor, cluster.facets, editor.facets(other));
      if (cluster.facets.empty()) {
        return 0;
      }
    }
  }
  const Shell<Dim> shell = shell_of<Dim>(editor.points(), cluster.facets);
  return is_sphere<Dim>(cluster.facets) && is_sound<Dim>(shell, best_viewpoint<Dim>(shell))
             ? adopt(editor, std::move(cluster))
             : 0;
}

} // namespace polyspline::detail
