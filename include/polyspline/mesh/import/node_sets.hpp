/// \file
/// Turns sets of second-order nodes into the faces and edges that they stand for.
///
/// A mesh keeps only corners, and a set of vertices stands for all that lies between them. That is
/// wrong where a set has both ends of an edge but not its middle, as on the two skins of one layer
/// of cells. Such a set is replaced here, while the middles are still known.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>

#include <map>
#include <set>
#include <unordered_set>

namespace polyspline::detail {

/// What one set of nodes covers of the cells around it.
class NodeSetCover {
public:
  /// `cells` have a node in the set. With `middles_alone`, corners count as members.
  NodeSetCover(const RawMesh& raw, const std::unordered_set<Index>& nodes,
               const std::set<Index>& cells, bool middles_alone)
      : raw_(raw), nodes_(nodes), middles_alone_(middles_alone) {
    for (const Index cell : cells) {
      examine(cell);
    }
  }

  /// Whether the corners alone would stand for more than the set does.
  [[nodiscard]] bool corners_mislead() const { return corners_mislead_; }
  /// Whether a node is the middle of something that the set covers.
  [[nodiscard]] bool explains(Index middle) const { return explained_.contains(middle); }

  /// The faces, and the edges on none of them. A face inside the body counts only if it adds an
  /// edge: at the rim of a surface, a tetrahedron's inner face can have all its edges on it.
  [[nodiscard]] Jagged<Index> entities() const {
    Jagged<Index> result;
    std::set<std::uint64_t> taken;
    for (const bool inner : {false, true}) {
      const std::set<std::uint64_t> outer_edges = taken;
      for (const auto& [key, face] : faces_) {
        const std::vector<std::uint64_t> edges = edge_keys(face.loop);
        const auto is_outer = [&](std::uint64_t edge) { return outer_edges.contains(edge); };
        if ((face.cells > 1) == inner && !std::all_of(edges.begin(), edges.end(), is_outer)) {
          result.push_back(face.loop);
          taken.insert(edges.begin(), edges.end());
        }
      }
    }
    for (const auto& [key, ends] : edges_) {
      if (!taken.contains(key)) {
        result.push_back(ends);
      }
    }
    return result;
  }

private:
  struct Face {
    std::vector<Index> loop;
    int cells = 0;
  };

  static std::vector<std::uint64_t> edge_keys(std::span<const Index> loop) {
    std::vector<std::uint64_t> keys;
    for (std::size_t i = 0; i < loop.size(); ++i) {
      keys.push_back(mix(loop[i]) + mix(loop[(i + 1) % loop.size()]));
    }
    return keys;
  }

  /// Whether the set covers an edge, or a face whose edges it covers.
  bool covers(std::span<const Index> corners) {
    const auto is_member = [&](Index node) { return nodes_.contains(node); };
    if (!middles_alone_ && !std::all_of(corners.begin(), corners.end(), is_member)) {
      return false;
    }
    const auto middle = middle_of_.find(vertex_set_hash(corners));
    if (middle == middle_of_.end()) {
      return !middles_alone_ || corners.size() > 2;
    }
    if (!is_member(middle->second)) {
      corners_mislead_ = true;
      return false;
    }
    explained_.insert(middle->second);
    return true;
  }

  void examine(Index cell) {
    const CellType type = raw_.types[cell];
    const auto nodes = raw_.cells[cell];
    middle_of_.clear();
    for (int node = count(raw_.corners(cell)); node < count(nodes); ++node) {
      std::uint64_t key = 0;
      for (const int corner : corners_of_node(type, node)) {
        key += mix(nodes[corner]);
      }
      middle_of_[key] = nodes[node];
    }
    if (nodes.size() == (dimension_of(type) == 2 ? 9 : 27)) {
      explained_.insert(nodes.back()); // The middle of a cell is on no edge or face.
    }
    raw_.facets(cell, loops_);
    for (Index facet = 0; facet < loops_.size(); ++facet) {
      const auto loop = loops_[facet];
      bool whole = loop.size() > 2;
      for (std::size_t i = 0; i < loop.size(); ++i) {
        const std::array ends{loop[i], loop[(i + 1) % loop.size()]};
        if (ends[0] != ends[1] && covers(ends)) {
          edges_[vertex_set_hash(ends)] = ends;
        } else {
          whole &= ends[0] == ends[1];
        }
      }
      if (whole && covers(loop)) {
        Face& face = faces_[vertex_set_hash(loop)];
        face.loop.assign(loop.begin(), loop.end());
        ++face.cells;
      }
    }
  }

  const RawMesh& raw_;
  const std::unordered_set<Index>& nodes_;
  bool middles_alone_;
  bool corners_mislead_ = false;
  std::unordered_set<Index> explained_;
  std::map<std::uint64_t, std::array<Index, 2>> edges_;
  std::map<std::uint64_t, Face> faces_;
  std::map<std::uint64_t, Index> middle_of_; ///< In the cell that is being examined.
  Jagged<Index> loops_;
};

/// Replaces the vertices of a group by edges and faces, and keeps the corners that are on none.
inline void replace_nodes(RawMesh& raw, RawGroup& group, const Jagged<Index>& entities,
                          std::span<const char> is_corner) {
  const std::unordered_set<Index> taken(entities.items.begin(), entities.items.end());
  std::erase_if(group.cells, [&](Index cell) {
    return raw.types[cell] == CellType::vertex &&
           (is_corner[raw.cells[cell][0]] == 0 || taken.contains(raw.cells[cell][0]));
  });
  for (Index entity = 0; entity < entities.size(); ++entity) {
    const CellType type = entities[entity].size() == 2 ? CellType::line : CellType::polygon;
    group.cells.push_back(raw.add_cell(type, entities[entity]));
  }
  // Groups that share only a number are unrelated; those that share a name are one.
  if (group.number && group.name == std::to_string(*group.number)) {
    group.number.reset();
  }
}

/// Resolves each set of nodes that has a second-order node of a cell of dimension `top`.
inline void resolve_node_sets(RawMesh& raw, int top) {
  const auto is_vertex = [&](Index cell) { return raw.types[cell] == CellType::vertex; };
  const auto has_nodes = [&](const RawGroup& group) {
    return std::any_of(group.cells.begin(), group.cells.end(), is_vertex);
  };
  if (std::none_of(raw.groups.begin(), raw.groups.end(), has_nodes)) {
    return;
  }
  std::vector<char> is_corner(raw.points.size());
  const auto for_each_node = [&](bool corners_only, const auto& visit) {
    for (Index cell = 0; cell < raw.cells.size(); ++cell) {
      for (const Index node : corners_only ? raw.corners(cell) : std::as_const(raw).cells[cell]) {
        if (node != no_index && dimension_of(raw.types[cell]) == top) {
          visit(node, cell);
        }
      }
    }
  };
  for_each_node(true, [&](Index node, Index /*cell*/) { is_corner[node] = 1; });
  const auto cells_at =
      bucket_sort<Index>(count(raw.points), [&](const auto& put) { for_each_node(false, put); });
  Index used = 0;
  for (Index node = 0; node < cells_at.size(); ++node) {
    used += cells_at[node].empty() ? 0 : 1;
  }
  for (RawGroup& group : raw.groups) {
    std::unordered_set<Index> nodes;
    std::vector<Index> middles;
    for (const Index cell : group.cells) {
      if (const Index node = is_vertex(cell) ? raw.cells[cell][0] : no_index;
          node != no_index && !cells_at[node].empty() && nodes.insert(node).second &&
          is_corner[node] == 0) {
        middles.push_back(node);
      }
    }
    if (middles.empty() || std::ssize(nodes) == used) {
      continue;
    }
    std::set<Index> cells;
    for (const Index node : nodes) {
      cells.insert(cells_at[node].begin(), cells_at[node].end());
    }
    const bool middles_alone = middles.size() == nodes.size();
    const NodeSetCover cover(raw, nodes, cells, middles_alone);
    if (middles_alone || cover.corners_mislead()) {
      replace_nodes(raw, group, cover.entities(), is_corner);
    }
    const auto stray = std::count_if(middles.begin(), middles.end(),
                                     [&](Index node) { return !cover.explains(node); });
    if (stray > 0) {
      raw.warnings.push_back(text("Left out ", counted(stray, "mid-side node", "mid-side nodes"),
                                  " of the set \"", group.name,
                                  "\", which lacks the nodes around. "
                                  "For a condition there, give it whole edges or faces."));
    } else if (middles_alone) {
      raw.warnings.push_back(text("The set \"", group.name,
                                  "\" has only mid-side nodes. It stands "
                                  "for the whole edges and faces that they lie on."));
    }
  }
}

} // namespace polyspline::detail
