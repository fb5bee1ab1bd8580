/// \file
/// Local changes to a mesh. Cells keep their numbers until the end, and only those that change are
/// copied out of the flat arrays.
#pragma once

#include <polyspline/mesh/curve/bulges.hpp>
#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/jacobian.hpp>
#include <polyspline/mesh/mesh.hpp>
#include <polyspline/mesh/repair/face_shape.hpp>
#include <polyspline/mesh/topology.hpp>

#include <unordered_map>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// A changed mesh, and where its parts came from.
template <int Dim> struct Edited {
  Mesh<Dim> mesh;
  std::vector<Index> origin; ///< The old cell of each cell, ascending. Empty if nothing changed.
  Jagged<Index> sources;     ///< For each new vertex, the earlier vertices that it lies among.
};

template <int Dim> class MeshEditor {
public:
  explicit MeshEditor(Mesh<Dim> mesh)
      : mesh_(std::move(mesh)), material_(materials(mesh_)), origin_(mesh_.cell_count()),
        around_(transpose(mesh_.arrays().cells, mesh_.vertex_count())) {
    std::iota(origin_.begin(), origin_.end(), 0);
    for (const Group& group : mesh_.groups()) {
      for (Index i = 0; i < group.members.size() && group.dimension < Dim; ++i) {
        named_[entity_key(group.members[i])];
      }
    }
  }

  /// All vertices, and the cells that have not changed.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return mesh_; }
  [[nodiscard]] const Point<Dim>* points() const { return mesh_.arrays().vertices.data(); }
  [[nodiscard]] bool is_alive(Index cell) const { return origin_[cell] != no_index; }
  [[nodiscard]] Index origin(Index cell) const { return origin_[cell]; }
  [[nodiscard]] Index material(Index cell) const { return material_[origin_[cell]]; }
  [[nodiscard]] Shape shape(Index cell) const {
    return changed_.contains(cell) ? Shape::polytope : mesh_.shape(cell);
  }
  /// Whether a group holds this vertex, edge or face.
  [[nodiscard]] bool is_named(std::span<const Index> entity) const {
    return named_.contains(entity_key(entity));
  }
  /// The cells whose shape has changed since the last call.
  std::vector<Index> take_touched() { return std::exchange(touched_, {}); }

  template <class Visit> void for_each_facet(Index cell, const Visit& visit) const {
    if (const auto found = changed_.find(cell); found != changed_.end()) {
      for (Index facet = 0; facet < found->second.size(); ++facet) {
        visit(found->second[facet]);
      }
    } else {
      mesh_.for_each_facet(cell, visit);
    }
  }

  [[nodiscard]] Jagged<Index> facets(Index cell) const {
    Jagged<Index> result;
    for_each_facet(cell, [&](std::span<const Index> loop) { result.push_back(loop); });
    return result;
  }

  /// The cells that have a vertex, or once had it.
  [[nodiscard]] std::vector<Index> cells_at(Index vertex) const {
    std::vector<Index> cells;
    if (vertex < around_.size()) {
      cells.assign(around_[vertex].begin(), around_[vertex].end());
    }
    if (const auto found = also_around_.find(vertex); found != also_around_.end()) {
      cells.insert(cells.end(), found->second.begin(), found->second.end());
    }
    std::erase_if(cells, [&](Index cell) { return !is_alive(cell); });
    return cells;
  }

  /// A cell other than `cell` that has this facet, or `no_index`.
  [[nodiscard]] Index neighbour(Index cell, std::span<const Index> facet) const {
    const std::uint64_t key = entity_key(facet);
    const std::vector<Index> second = cells_at(facet[1]);
    Index found = no_index;
    for (const Index other : cells_at(facet[0])) {
      if (other != cell && holds(second, other)) {
        for_each_facet(other, [&](std::span<const Index> loop) {
          found = entity_key(loop) == key ? other : found;
        });
      }
    }
    return found;
  }

  /// Whether a facet of `cell` is on the boundary, between materials or in a group.
  [[nodiscard]] bool is_fixed(Index cell, std::span<const Index> facet) const {
    const Index other = neighbour(cell, facet);
    return other == no_index || material(other) != material(cell) || is_named(facet);
  }

  Index add_vertex(const Point<Dim>& point, std::span<const Index> sources) {
    sources_.push_back(sources);
    return mesh_.arrays().add_vertex(point);
  }

  /// Makes a cell the polytope with these facets.
  void set_facets(Index cell, Jagged<Index> facets) {
    const std::vector<Index> vertices = distinct(facets.items);
    keep_bulges(cell);
    changed_[cell] = std::move(facets);
    touched_.push_back(cell);
    for (const Index vertex : vertices) {
      if (!holds(cells_at(vertex), cell)) {
        also_around_[vertex].push_back(cell);
      }
    }
  }

  /// Adds a polytope that takes the origin of `sibling`.
  Index add_cell(Index sibling, Jagged<Index> facets) {
    origin_.push_back(origin(sibling));
    set_facets(count(origin_) - 1, std::move(facets));
    return count(origin_) - 1;
  }

  void remove(Index cell) {
    keep_bulges(cell);
    origin_[cell] = no_index;
    changed_.erase(cell);
  }

  /// Has the groups that hold an edge or a face hold its pieces instead.
  void rename(std::span<const Index> entity, const Jagged<Index>& pieces) {
    if (is_named(entity)) {
      named_[entity_key(entity)] = {Loop(entity.begin(), entity.end()), pieces};
      for (Index i = 0; i < pieces.size(); ++i) {
        named_[entity_key(pieces[i])];
      }
    }
  }

  /// 3D: replaces a face of `cell`, oriented out of it, in both its cells and in the groups.
  void replace_face(Index cell, std::span<const Index> face, FacePieces pieces) {
    if (pieces.hub) {
      std::replace(pieces.loops.items.begin(), pieces.loops.items.end(), no_index,
                   add_vertex(*pieces.hub, face));
    }
    rename(face, pieces.loops);
    const std::uint64_t key = entity_key(face);
    for (const Index side : {cell, neighbour(cell, face)}) {
      if (side == no_index) {
        break;
      }
      Jagged<Index> loops;
      for_each_facet(side, [&](std::span<const Index> loop) {
        if (entity_key(loop) != key) {
          loops.push_back(loop);
        }
      });
      for (Index i = 0; i < pieces.loops.size(); ++i) {
        const auto piece = pieces.loops[i];
        loops.push_back(piece);
        std::reverse(piece.begin(), piece.end());
      }
      set_facets(side, std::move(loops));
    }
  }

  /// Writes the cells back in the order of their origins.
  Edited<Dim> finish() && {
    const auto heirs = bucket_sort<Index>(mesh_.cell_count(), [&](const auto& put) {
      for (Index cell = 0; cell < count(origin_); ++cell) {
        if (is_alive(cell)) {
          put(origin(cell), cell);
        }
      }
    });
    Edited<Dim> result{{}, {}, std::move(sources_)};
    MeshArrays<Dim>& out = result.mesh.arrays();
    out.cells.items.reserve(mesh_.arrays().cells.items.size());
    for (const Index cell : heirs.items) {
      write_cell(cell, out);
      result.origin.push_back(origin(cell));
    }
    out.vertices = std::move(mesh_.arrays().vertices);
    out.inherit(mesh_.arrays());
    for (Index cell = 0; cell < count(heirs.items) && !bulges_.empty(); ++cell) {
      if (changed_.contains(heirs.items[cell])) {
        apply_bulges(result.mesh, cell, bulges_);
      }
    }
    out.groups = std::move(mesh_.arrays().groups);
    for (Group& group : out.groups) {
      const Jagged<Index> old = std::exchange(group.members, {});
      for (Index i = 0; i < old.size(); ++i) {
        if (group.dimension < Dim) {
          write_member(Loop(old[i].begin(), old[i].end()), group.members);
          continue;
        }
        for (auto at = heirs.offsets[old[i][0]]; at < heirs.offsets[old[i][0] + 1]; ++at) {
          group.members.push_back({static_cast<Index>(at)});
        }
      }
    }
    return result;
  }

private:
  struct Renamed {
    Loop whole;
    Jagged<Index> pieces; ///< Oriented as `whole`. None while the entity still exists.
  };

  /// The edges and faces of a cell that changes keep their curvature for as long as they exist.
  void keep_bulges(Index cell) {
    if (mesh_.is_curved(cell) && !changed_.contains(cell)) {
      CellBulges<Dim> own;
      own.read(mesh_, cell);
      own.add_to(bulges_);
    }
  }

  [[nodiscard]] bool is_straight_loop(const Loop& loop) const {
    for (std::size_t i = 0; i < loop.size(); ++i) {
      if (bulges_.contains(entity_key(std::array{loop[i], loop[(i + 1) % loop.size()]}))) {
        return false;
      }
    }
    return true;
  }

  void write_cell(Index cell, MeshArrays<Dim>& out) const {
    if (Dim == 3 && shape(cell) == Shape::polytope) {
      out.add_polyhedron(facets(cell));
    } else if (changed_.contains(cell)) {
      const Loop loop = chain(facets(cell)).at(0);
      const bool is_straight = is_straight_loop(loop); // Else it may have no positive Jacobian.
      if (loop.size() == 4 && is_straight) {
        const std::array quad{loop[0], loop[1], loop[3], loop[2]};
        if (is_positive<Dim>(multilinear_net<Dim>([&](int c) { return points()[quad[c % 4]]; }))) {
          out.add_cell(Shape::tensor, quad);
          return;
        }
      }
      out.add_cell(loop.size() == 3 && is_straight ? Shape::simplex : Shape::polytope, loop);
    } else {
      out.add_cell(mesh_.shape(cell), mesh_.cell(cell));
    }
    if (!changed_.contains(cell)) {
      out.copy_curve(out.cells.size() - 1, mesh_.arrays(), cell);
    }
  }

  void write_member(const Loop& member, Jagged<Index>& members) const {
    const Renamed& renamed = named_.at(entity_key(member));
    if (renamed.pieces.empty()) {
      members.push_back(member);
    }
    for (Index i = 0; i < renamed.pieces.size(); ++i) {
      Loop piece(renamed.pieces[i].begin(), renamed.pieces[i].end());
      if (is_reversed(member, renamed.whole)) {
        std::reverse(piece.begin(), piece.end());
      }
      write_member(piece, members);
    }
  }

  Mesh<Dim> mesh_;
  std::vector<Index> material_;
  std::vector<Index> origin_; ///< `no_index` for a cell that was removed.
  Jagged<Index> around_;
  std::unordered_map<Index, std::vector<Index>> also_around_;
  std::unordered_map<Index, Jagged<Index>> changed_;
  std::unordered_map<std::uint64_t, Renamed> named_;
  std::vector<Index> touched_;
  Jagged<Index> sources_;
  BulgeMap<Dim> bulges_; ///< Of the cells that have changed.
};

} // namespace polyspline::detail
