/// \file
/// The cells of a mesh under local refinement.
///
/// The tree holds true cells, which are split as in uniform refinement. Leaves that share an edge
/// differ by one level at most. The mesh is made anew from the leaves, and there a leaf with
/// hanging nodes is a polytope. So those polytopes are never refined themselves.
#pragma once

#include <polyspline/mesh/refine.hpp>
#include <polyspline/mesh/refine/entity_tree.hpp>

#include <numeric>
#include <span>
#include <vector>

namespace polyspline::detail {

template <int Dim> class CellTree {
public:
  CellTree(Mesh<Dim> mesh, Split split);

  [[nodiscard]] const Mesh<Dim>& mesh() const { return mesh_; }
  /// Whether the last refinement made a cell of `mesh()`.
  [[nodiscard]] bool is_new(Index cell) const { return leaf_of_[cell] >= first_new_; }
  /// How often its root has been split to make it.
  [[nodiscard]] int level(Index cell) const { return nodes_[leaf_of_[cell]].level; }
  /// Whether the first mesh has other cells than the one that was given.
  [[nodiscard]] bool was_mended() const { return was_mended_; }
  /// The cell of the first mesh that it lies in.
  [[nodiscard]] Index root(Index cell) const { return nodes_[leaf_of_[cell]].root; }

  /// Splits cells of `mesh()`. False if all of them are too small for that.
  bool refine(std::span<const Index> cells);

private:
  struct Node {
    Index root;
    Index parent;
    int level = 0;
    Index first_child = 0;
    Index children = 0;
  };

  [[nodiscard]] Jagged<Index> facets_of(Index node) const {
    Jagged<Index> facets;
    entities_.mesh.for_each_facet(node, [&](auto loop) { facets.push_back(loop); });
    return facets;
  }

  /// Adds a cell of one mesh to another, where vertex v is `name(v)`.
  template <class Name>
  static void copy_cell(const Mesh<Dim>& from, Index cell, const Name& name, Mesh<Dim>& to) {
    const bool has_faces = Dim == 3 && from.shape(cell) == Shape::polytope;
    Jagged<Index> rows;
    if (has_faces) {
      from.for_each_facet(cell, [&](auto loop) { rows.push_back(loop); });
    } else {
      rows.push_back(from.cell(cell));
    }
    std::ranges::transform(rows.items, rows.items.begin(), name);
    has_faces ? to.arrays().add_polyhedron(rows) : to.arrays().add_cell(from.shape(cell), rows[0]);
  }

  void append_leaves(Index node, std::vector<Index>& leaves) const;
  [[nodiscard]] std::vector<Index> leaves() const;
  [[nodiscard]] bool must_split(Index leaf) const;
  void split(Index leaf);
  void split_tensor(Index leaf);
  void split_other(Index leaf);
  void add_leaf(Index leaf);
  void add_groups();
  bool mend(bool by_family);
  bool settle();
  void take_shape();

  EntityTree<Dim> entities_;
  std::vector<Node> nodes_; ///< For each cell of `entities_.mesh`, which has the roots' groups.
  Index roots_;
  Index first_new_;
  Split split_;
  bool was_mended_ = false;
  double least_size_ = 0; ///< Of a cell that is split.
  Mesh<Dim> mesh_;
  std::vector<Index> leaf_of_; ///< For each cell of `mesh_`.
};

template <int Dim>
CellTree<Dim>::CellTree(Mesh<Dim> mesh, Split split) : split_(split), mesh_(std::move(mesh)) {
  constexpr double resolution = 1e-10; // Of the coordinates. Smaller cells lose their shape.
  was_mended_ = settle();
  mesh_ = split_large_faces(std::move(mesh_));
  roots_ = first_new_ = mesh_.cell_count();
  entities_.mesh = mesh_;
  for (Index cell = 0; cell < roots_; ++cell) {
    nodes_.push_back({cell, cell});
    leaf_of_.push_back(cell);
    for (const Index vertex : mesh_.cell(cell)) {
      least_size_ = std::max(least_size_, resolution * mesh_.vertex(vertex).norm());
    }
  }
  take_shape();
}

template <int Dim> bool CellTree<Dim>::refine(std::span<const Index> cells) {
  const Index before = count(nodes_);
  for (const Index cell : cells) {
    const Index leaf = leaf_of_[cell];
    if (nodes_[leaf].children == 0 &&
        vertex_diameter<Dim>(entities_.mesh.arrays().vertices.data(), entities_.mesh.cell(leaf)) >
            least_size_) {
      split(leaf);
    }
  }
  if (count(nodes_) == before) {
    return false;
  }
  first_new_ = before;
  for (Index known = 0; std::exchange(known, count(nodes_)) < count(nodes_);) {
    leaf_of_ = leaves();
    for (const Index leaf : leaf_of_) {
      if (must_split(leaf)) {
        split(leaf);
      }
    }
  }
  const MeshArrays<Dim>& all = entities_.mesh.arrays();
  mesh_ = {};
  mesh_.arrays().vertices = all.vertices;
  mesh_.arrays().inherit(all);
  for (const Index leaf : leaf_of_) {
    add_leaf(leaf);
  }
  add_groups();
  mend(true);
  if (all.surface && all.is_second_order) {
    lay_on_surface(mesh_);
    take_shape();
  }
  settle();
  return true;
}

template <int Dim> void CellTree<Dim>::append_leaves(Index node, std::vector<Index>& leaves) const {
  if (nodes_[node].children == 0) {
    leaves.push_back(node);
  }
  for (Index i = 0; i < nodes_[node].children; ++i) {
    append_leaves(nodes_[node].first_child + i, leaves);
  }
}

template <int Dim> std::vector<Index> CellTree<Dim>::leaves() const {
  std::vector<Index> result;
  for (Index root = 0; root < roots_; ++root) {
    append_leaves(root, result);
  }
  return result;
}

/// For the balance, or because a quad or hex with mostly finer neighbours is cheaper as splines.
template <int Dim> bool CellTree<Dim>::must_split(Index leaf) const {
  int deepest = 0;
  int split_facets = 0;
  entities_.mesh.for_each_facet(leaf, [&](std::span<const Index> loop) {
    deepest = std::max(deepest, entities_.depth(loop));
    split_facets += entities_.middle(loop) == no_index ? 0 : 1;
  });
  return deepest > 1 || (entities_.mesh.shape(leaf) == Shape::tensor && split_facets > Dim);
}

template <int Dim> void CellTree<Dim>::split(Index leaf) {
  const Jagged<Index> facets = facets_of(leaf);
  for (Index facet = 0; facet < facets.size(); ++facet) {
    entities_.split(facets[facet]);
  }
  entities_.mesh.shape(leaf) == Shape::tensor ? split_tensor(leaf) : split_other(leaf);
  nodes_[leaf].first_child = count(nodes_);
  nodes_[leaf].children = entities_.mesh.cell_count() - count(nodes_);
  nodes_.resize(entities_.mesh.cell_count(), Node{nodes_[leaf].root, leaf, nodes_[leaf].level + 1});
}

template <int Dim> void CellTree<Dim>::split_tensor(Index leaf) {
  Mesh<Dim>& all = entities_.mesh;
  apply_bulges(all, leaf, entities_.bulges);
  const Net<Dim> map = net(all, leaf);
  EntityNet<Dim> vertices{};
  for (int position = 0; position < net_size<Dim>; ++position) {
    std::vector<Index> entity;
    for (const Index corner : corners_in_net<Dim>()[position]) {
      entity.push_back(all.cell(leaf)[corner]);
    }
    vertices[position] = entities_.middle(entity);
  }
  const Index hub = all.arrays().add_vertex(subdivide<Dim>(map, 0).back());
  vertices[net_size<Dim> / 2] = hub;
  CellBulges<Dim> own;
  for (int part = 0; part < corner_count<Dim>; ++part) {
    std::array<Index, corner_count<Dim>> corners{};
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      corners[corner] = vertices[(corner_in_net(part) + corner_in_net(corner)) / net_degree];
    }
    const Index child = all.arrays().add_cell(Shape::tensor, corners);
    if (!all.is_curved(leaf)) {
      continue;
    }
    all.arrays().curve(child, subdivide<Dim>(map, part));
    own.read(all, child);
    for (Index i = 0; i < own.size(); ++i) {
      if (holds(own.entities[i], hub)) {
        entities_.set_bulge(own.entities[i], own.bulges[i]);
      }
    }
    all.arrays().curve_of[child] = no_index; // The map of bulges alone says what its shape is.
    all.arrays().nets.pop_back();
  }
}

/// The children are those that uniform refinement gives a mesh of this one cell.
template <int Dim> void CellTree<Dim>::split_other(Index leaf) {
  Mesh<Dim>& all = entities_.mesh;
  std::vector<Index> names = distinct(all.cell(leaf));
  Mesh<Dim> alone;
  for (const Index vertex : names) {
    alone.arrays().add_vertex(all.vertex(vertex));
  }
  copy_cell(
      all, leaf, [&](Index vertex) { return position_in(names, vertex); }, alone);
  const Topology<Dim> topology = make_topology(alone);
  for (Index entity = topology.first[1]; entity < topology.first[Dim]; ++entity) {
    std::vector<Index> vertices;
    for (const Index vertex : topology.vertices_of(entity)) {
      vertices.push_back(names[vertex]);
    }
    names.push_back(entities_.middle(vertices));
    alone.arrays().add_vertex(all.vertex(names.back()));
  }
  const Mesh<Dim> family =
      children_of(Skin<Dim>(alone.arrays().vertices.data(), topology, 0), split_);
  while (count(names) < family.vertex_count()) {
    names.push_back(all.arrays().add_vertex(family.vertex(count(names))));
  }
  for (Index child = 0; child < family.cell_count(); ++child) {
    copy_cell(
        family, child, [&](Index vertex) { return names[vertex]; }, all);
  }
}

template <int Dim> void CellTree<Dim>::add_leaf(Index leaf) {
  const Mesh<Dim>& all = entities_.mesh;
  Jagged<Index> pieces;
  all.for_each_facet(leaf, [&](auto loop) { entities_.append_pieces(loop, pieces); });
  if (pieces.size() == all.facet_count(leaf)) {
    copy_cell(all, leaf, std::identity(), mesh_);
  } else if (Dim == 3) {
    mesh_.arrays().add_polyhedron(pieces);
  } else {
    mesh_.arrays().add_cell(Shape::polytope, chain(pieces).at(0));
  }
  if (!entities_.bulges.empty()) {
    apply_bulges(mesh_, mesh_.cell_count() - 1, entities_.bulges);
  }
}

template <int Dim> void CellTree<Dim>::add_groups() {
  std::vector<Index> first_cell(roots_ + 1); // The leaves are in the order of their roots.
  for (const Index leaf : leaf_of_) {
    ++first_cell[nodes_[leaf].root + 1];
  }
  std::partial_sum(first_cell.begin(), first_cell.end(), first_cell.begin());
  for (const Group& group : entities_.mesh.groups()) {
    Group fine{group.name, group.number, group.dimension, {}};
    for (Index i = 0; i < group.size(); ++i) {
      const auto member = group.member(i);
      if (group.dimension < Dim) {
        entities_.append_pieces(member, fine.members);
        continue;
      }
      for (Index cell = first_cell[member[0]]; cell < first_cell[member[0] + 1]; ++cell) {
        fine.members.push_back({cell});
      }
    }
    mesh_.arrays().groups.push_back(std::move(fine));
  }
}

/// Repairs the mesh, and says whether that changed its cells.
template <int Dim> bool CellTree<Dim>::mend(bool by_family) {
  const Buffer<Index> suspects = unfit_cells(mesh_);
  std::vector<Index> families;
  for (Index cell = 0; cell < mesh_.cell_count() && by_family; ++cell) {
    families.push_back(nodes_[leaf_of_[cell]].parent);
  }
  RepairReport report;
  Edited<Dim> edited = repair_cells<Dim>(std::move(mesh_), suspects, families, report);
  mesh_ = std::move(edited.mesh);
  if (!edited.origin.empty() && !leaf_of_.empty()) {
    for (Index& cell : edited.origin) {
      cell = leaf_of_[cell];
    }
    leaf_of_ = std::move(edited.origin);
  }
  return report.merged_cells + report.split_cells > 0;
}

/// Repairs the mesh until a space, which does so once more, would keep the numbers of its cells.
/// Says whether that changed them.
template <int Dim> bool CellTree<Dim>::settle() {
  constexpr int most_repairs = 8;
  int repairs = 1;
  for (; mend(false); ++repairs) {
    if (repairs == most_repairs) {
      throw ComputationError("the repair of the mesh does not settle, so it cannot be refined "
                             "locally. Start from other cells, or refine the whole mesh.");
    }
  }
  return repairs > 1;
}

/// Gives the tree the vertices and the bulges of the mesh, but for those that a repair added.
template <int Dim> void CellTree<Dim>::take_shape() {
  MeshArrays<Dim>& all = entities_.mesh.arrays();
  std::copy_n(mesh_.arrays().vertices.begin(), all.vertices.size(), all.vertices.begin());
  all.curve_of.clear();
  all.nets.clear();
  all.bulges.clear();
  const auto is_known = [&](Index vertex) { return vertex < count(all.vertices); };
  CellBulges<Dim> own;
  for (Index cell = 0; cell < mesh_.cell_count(); ++cell) {
    own.read(mesh_, cell);
    for (Index i = 0; i < own.size(); ++i) {
      if (std::ranges::all_of(own.entities[i], is_known)) {
        entities_.set_bulge(own.entities[i], own.bulges[i]);
      }
    }
  }
}

} // namespace polyspline::detail
