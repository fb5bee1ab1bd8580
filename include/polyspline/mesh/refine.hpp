/// \file
/// Uniform refinement. A quad or hex is split in 2^Dim by subdividing its map, so that the spaces
/// on successive levels nest. Other cells are split by corners or into polar rings. A mesh that has
/// been laid on a true surface is laid on it again.
#pragma once

#include <polyspline/core/memory.hpp>
#include <polyspline/mesh/children.hpp>
#include <polyspline/mesh/curve/placement.hpp>
#include <polyspline/mesh/refine/skin.hpp>
#include <polyspline/mesh/refine/skin_bulges.hpp>
#include <polyspline/mesh/repair.hpp>
#include <polyspline/mesh/topology.hpp>

namespace polyspline {

/// A fine mesh, and how it lies in the coarse one.
template <int Dim> struct Refined {
  Mesh<Dim> mesh; ///< Repaired. The coarse vertices keep their numbers.
  /// The coarse cell of each fine cell, ascending. Of several that were merged, the largest.
  std::vector<Index> parent;
  /// \cond INTERNAL
  detail::Jagged<Index> sources;
  /// \endcond

  /// The vertices of the smallest coarse vertex, edge, face or cell that holds a fine vertex.
  [[nodiscard]] std::span<const Index> sources_of(Index vertex) const { return sources[vertex]; }
};

namespace detail {

/// Throws `InputError` if refining `levels` times would need more memory or indices than there are.
template <int Dim> void check_refinement_fits(const Mesh<Dim>& mesh, int levels) {
  if (levels <= 0) {
    return;
  }
  const double growth = std::pow(corner_count<Dim>, levels - 1);
  const double cells =
      growth * parallel_sum(mesh.cell_count(), [&](Index cell) {
        return count(mesh.cell(cell)) * (mesh.shape(cell) == Shape::polytope ? 2 : 1);
      });
  const double curved = growth * corner_count<Dim> * count(mesh.arrays().nets);
  constexpr double bytes_per_cell = 200.0 * Dim; // With its topology and its space.
  const double bytes = cells * bytes_per_cell + curved * sizeof(Net<Dim>);
  const double limit = memory_limit();
  if (bytes > limit || !(cells * corner_count<Dim> * 3 < std::numeric_limits<Index>::max())) {
    throw InputError(
        text("refining ", mesh.cell_count(), " cells ", levels, levels == 1 ? " time" : " times",
             " would make about ", cells, " cells and need about ", std::ceil(bytes / gibibyte),
             " GiB of memory, ",
             bytes > limit ? text("but there are ", std::floor(10 * limit / gibibyte) / 10, " GiB")
                           : text("which is more than 32-bit indices can count"),
             ". Refine fewer times, or start from a coarser mesh."));
  }
}

/// Builds one level of refinement, before its repair.
template <int Dim> class Refiner {
public:
  Refiner(const Mesh<Dim>& coarse, Split split)
      : coarse_(coarse), topology_(make_topology(coarse)) {
    place_vertices();
    follow_curved_facets();
    split_polytopes(split);
    lay_out();
    parallel_for(
        coarse.cell_count(), [&](Index cell) { write_tensor_children(cell); }, 512);
    write_other_children();
    write_nets();
    curve_other_children();
    for (const Group& group : coarse.groups()) {
      fine().groups.push_back(refined_group(group));
    }
    fine().inherit(coarse.arrays());
  }

  Refined<Dim> result;
  std::vector<Index> suspects; ///< The children that are not fit.

private:
  /// The children of consecutive cells that are not tensor cells. Its vertices are those beyond
  /// one in each cell, and vertex i is called `entity_count + i` by its cells.
  struct Batch {
    MeshArrays<Dim> children;
    std::vector<Index> parent;
    std::vector<Index> parent_of_vertex;
    std::vector<char> is_fit;
  };

  MeshArrays<Dim>& fine() { return result.mesh.arrays(); }

  [[nodiscard]] std::span<const Index> vertices_of(const Index& entity) const {
    if (entity < topology_.first[1]) {
      return {&entity, 1};
    }
    return entity < topology_.first[Dim] ? topology_.vertices_of(entity)
                                         : coarse_.cell(entity - topology_.first[Dim]);
  }

  void place_vertices() {
    const Index entities = topology_.entity_count();
    result.sources =
        Jagged<Index>::with_lengths(entities, [&](Index n) { return vertices_of(n).size(); });
    fine().vertices.resize(entities);
    parallel_for(entities, [&](Index entity) {
      const auto vertices = vertices_of(entity);
      std::copy(vertices.begin(), vertices.end(), result.sources[entity].begin());
      fine().vertices[entity] = centre(coarse_, vertices);
      if constexpr (Dim == 3) {
        if (vertices.size() > 4 && entity < topology_.first[3]) {
          fine().vertices[entity] = face_hub(FaceShape(coarse_.arrays().vertices.data(), vertices));
        }
      }
    });
  }

  void follow_curved_facets() {
    for (Index cell = 0; cell < count(coarse_.arrays().curve_of); ++cell) {
      if (coarse_.is_curved(cell) && coarse_.shape(cell) != Shape::tensor) {
        refine_curved_facets(coarse_, topology_, cell, fine().vertices, bulges_);
        curved_others_.push_back(cell);
      }
    }
  }

  /// Inside their parent, the edges and faces of children have no bulge of their own.
  void curve_other_children() {
    std::vector<Index> children;
    for (const Index parent : curved_others_) {
      for (Index child = first_child_[parent]; child < first_child_[parent + 1]; ++child) {
        apply_bulges(result.mesh, child, bulges_);
        children.push_back(child);
      }
    }
    for (const Index i :
         cells_where(count(children), [&](Index k) { return !is_fit(result.mesh, children[k]); })) {
      suspects.push_back(children[i]);
    }
  }

  void split_polytopes(Split split) {
    constexpr Index grain = 16;
    const Buffer<Index> cells = cells_where(
        coarse_.cell_count(), [&](Index cell) { return coarse_.shape(cell) != Shape::tensor; });
    batches_.resize((cells.size() + grain - 1) / grain);
    parallel_ranges(count(cells), grain, [&](Index begin, Index end, int /*thread*/) {
      for (Index i = begin; i < end; ++i) {
        const Skin<Dim> skin(fine().vertices.data(), topology_, cells[i]);
        add_family(cells[i], skin.entities, children_of(skin, split), batches_[begin / grain]);
      }
    });
  }

  void add_family(Index cell, std::vector<Index> names, Mesh<Dim> family, Batch& batch) {
    fine().vertices[topology_.cell_entity(cell)] = family.vertex(count(names));
    names.push_back(topology_.cell_entity(cell));
    while (count(names) < family.vertex_count()) {
      names.push_back(topology_.entity_count() +
                      batch.children.add_vertex(family.vertex(count(names))));
      batch.parent_of_vertex.push_back(cell);
    }
    for (Index child = 0; child < family.cell_count(); ++child) {
      batch.is_fit.push_back(family.shape(child) == Shape::tensor || is_fit(family, child) ? 1 : 0);
      batch.parent.push_back(cell);
    }
    MeshArrays<Dim>& local = family.arrays();
    for (Jagged<Index>* rows : {&local.cells, &local.faces}) {
      for (Index& vertex : rows->items) {
        vertex = names[vertex];
      }
    }
    for (Index child = 0; child < family.cell_count(); ++child) {
      copy_faces(local, child, batch.children, batch.children.cells.size());
      batch.children.add_cell(family.shape(child), family.cell(child));
    }
  }

  /// Gives cell `to` of `target` the faces of a polyhedron. Cells must come in order.
  static void copy_faces(const MeshArrays<Dim>& source, Index from, MeshArrays<Dim>& target,
                         Index to) {
    if (Dim == 3 && source.shapes[from] == Shape::polytope) {
      target.first_face.resize(to + 1, target.faces.size());
      for (Index face = source.first_face[from]; face < source.first_face[from + 1]; ++face) {
        target.faces.push_back(source.faces[face]);
      }
      target.first_face.push_back(target.faces.size());
    }
  }

  /// Calls `visit(batch, child in the batch, fine cell)` in order.
  template <class Visit> void for_each_other_child(const Visit& visit) {
    for (Batch& batch : batches_) {
      for (Index i = 0, cell = 0; i < count(batch.parent); ++i, ++cell) {
        if (i == 0 || batch.parent[i] != batch.parent[i - 1]) {
          cell = first_child_[batch.parent[i]];
        }
        visit(batch, i, cell);
      }
    }
  }

  void lay_out() {
    first_child_.assign(coarse_.cell_count() + 1, 0);
    for (const Batch& batch : batches_) {
      for (const Index parent : batch.parent) {
        ++first_child_[parent + 1];
      }
    }
    for (Index cell = 0; cell < coarse_.cell_count(); ++cell) {
      first_child_[cell + 1] +=
          first_child_[cell] + (coarse_.shape(cell) == Shape::tensor ? corner_count<Dim> : 0);
    }
    const Index cells = first_child_.back();
    result.parent.resize(cells);
    fine().shapes.assign(cells, Shape::tensor);
    auto& offsets = fine().cells.offsets;
    offsets.assign(cells + 1, corner_count<Dim>);
    offsets[0] = 0;
    for_each_other_child([&](const Batch& batch, Index i, Index cell) {
      offsets[cell + 1] = batch.children.cells[i].size();
    });
    std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
    fine().cells.items.resize(offsets.back());
  }

  void write_tensor_children(Index cell) {
    if (coarse_.shape(cell) != Shape::tensor) {
      return;
    }
    const EntityNet<Dim> entities = topology_.cell_net(coarse_, cell);
    Index* out = fine().cells[first_child_[cell]].data();
#pragma GCC unroll 8
    for (int child = 0; child < corner_count<Dim>; ++child) {
      result.parent[first_child_[cell] + child] = cell;
#pragma GCC unroll 8
      for (int corner = 0; corner < corner_count<Dim>; ++corner) {
        *out++ = entities[(corner_in_net(child) + corner_in_net(corner)) / net_degree];
      }
    }
  }

  void write_other_children() {
    for_each_other_child([&](Batch& batch, Index i, Index cell) {
      MeshArrays<Dim>& children = batch.children;
      if (i == 0) {
        const Index shift = count(fine().vertices) - topology_.entity_count();
        for (Jagged<Index>* rows : {&children.cells, &children.faces}) {
          for (Index& vertex : rows->items) {
            vertex += vertex < topology_.entity_count() ? 0 : shift;
          }
        }
        for (Index vertex = 0; vertex < count(children.vertices); ++vertex) {
          fine().add_vertex(children.vertices[vertex]);
          result.sources.push_back(coarse_.cell(batch.parent_of_vertex[vertex]));
        }
      }
      result.parent[cell] = batch.parent[i];
      fine().shapes[cell] = children.shapes[i];
      std::copy(children.cells[i].begin(), children.cells[i].end(), fine().cells[cell].begin());
      copy_faces(children, i, fine(), cell);
      if (batch.is_fit[i] == 0) {
        suspects.push_back(cell);
      }
    });
  }

  void write_nets() {
    const Buffer<Index> curved = cells_where(count(coarse_.arrays().curve_of), [&](Index c) {
      return coarse_.is_curved(c) && coarse_.shape(c) == Shape::tensor;
    });
    if (curved.empty()) {
      return;
    }
    for (const Index cell : curved) {
      Net<Dim> values = net(coarse_, cell);
      coefficients_to_values<Dim>(values);
      const EntityNet<Dim> entities = topology_.cell_net(coarse_, cell);
      for (int i = 0; i < net_size<Dim>; ++i) {
        if (entities[i] >= topology_.first[1]) {
          fine().vertices[entities[i]] = values[i];
        }
      }
    }
    fine().curve_of.assign(first_child_.back(), no_index);
    fine().nets.resize(curved.size() * corner_count<Dim>);
    const auto write = [&](Index i) {
      const Index parent = curved[i / corner_count<Dim>];
      const Index child = first_child_[parent] + i % corner_count<Dim>;
      fine().curve_of[child] = i;
      fine().nets[i] = subdivide<Dim>(net(coarse_, parent), i % corner_count<Dim>);
      for (int corner = 0; corner < corner_count<Dim>; ++corner) {
        fine().nets[i][corner_in_net(corner)] = fine().vertices[fine().cells[child][corner]];
      }
    };
    parallel_for(count(fine().nets), write);
  }

  [[nodiscard]] Group refined_group(const Group& group) const {
    Group refined{group.name, group.number, group.dimension, {}};
    for (Index i = 0; i < group.members.size(); ++i) {
      const auto member = group.members[i];
      if (group.dimension == Dim) {
        for (Index child = first_child_[member[0]]; child < first_child_[member[0] + 1]; ++child) {
          refined.members.push_back({child});
        }
      } else if (const Index entity = topology_.find(member); entity < topology_.first[1]) {
        refined.members.push_back(member);
      } else if (member.size() == 2) {
        refined.members.push_back({member[0], entity});
        refined.members.push_back({entity, member[1]});
      } else {
        for_each_fine_facet<Dim>(coarse_.arrays().vertices.data(), topology_,
                                 entity - topology_.first[Dim - 1],
                                 is_reversed(member, topology_.vertices_of(entity)),
                                 [&](Index /*corner*/, std::span<const Index> loop) {
                                   refined.members.push_back(loop);
                                 });
      }
    }
    return refined;
  }

  const Mesh<Dim>& coarse_;
  Topology<Dim> topology_;
  std::vector<Batch> batches_;
  std::vector<Index> first_child_;
  std::vector<Index> curved_others_; ///< The curved simplices and polytopes.
  BulgeMap<Dim> bulges_;             ///< On their refined facets.
};

/// Appends, for each row of `vertices`, the union of their rows in `sources`.
inline void append_unions(const Jagged<Index>& vertices, const Jagged<Index>& sources,
                          Jagged<Index>& result) {
  std::vector<Index> all;
  for (Index row = 0; row < vertices.size(); ++row) {
    all.clear();
    for (const Index vertex : vertices[row]) {
      all.insert(all.end(), sources[vertex].begin(), sources[vertex].end());
    }
    result.push_back(distinct(all));
  }
}

/// `refine` for a mesh that has been repaired.
template <int Dim>
Refined<Dim> refine_repaired(const Mesh<Dim>& mesh, Split split = Split::automatic) {
  check_refinement_fits(mesh, 1);
  Refiner<Dim> refiner(mesh, split);
  Refined<Dim> result = std::move(refiner.result);
  RepairReport report;
  Edited<Dim> edited =
      repair_cells<Dim>(std::move(result.mesh), refiner.suspects, result.parent, report);
  result.mesh = std::move(edited.mesh);
  if (!edited.origin.empty()) {
    for (Index& cell : edited.origin) {
      cell = result.parent[cell];
    }
    result.parent = std::move(edited.origin);
    append_unions(edited.sources, result.sources, result.sources);
  }
  if (mesh.arrays().surface && mesh.arrays().is_second_order) {
    Jagged<Index> hubs;
    lay_on_surface(result.mesh, &hubs);
    append_unions(hubs, result.sources, result.sources);
  }
  return result;
}

} // namespace detail

/// Repairs a mesh and halves the size of its cells. Volume, groups and curvature stay, except
/// that a filled mesh which `round_boundary` has curved comes closer to its true surface.
/// Throws `InputError` if the mesh cannot be repaired, or if the result would not fit in memory.
template <int Dim> Refined<Dim> refine(const Mesh<Dim>& mesh, Split split = Split::automatic) {
  const auto suspects = detail::unfit_cells(mesh);
  if (suspects.empty()) {
    return detail::refine_repaired(mesh, split);
  }
  RepairReport report;
  const auto edited = detail::repair_cells<Dim>(mesh, suspects, {}, report);
  Refined<Dim> result = detail::refine_repaired(edited.mesh, split);
  for (Index& cell : result.parent) {
    cell = edited.origin.empty() ? cell : edited.origin[cell];
  }
  detail::Jagged<Index> in_input;
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    in_input.push_back({vertex});
  }
  detail::append_unions(edited.sources, in_input, in_input);
  detail::append_unions(std::exchange(result.sources, {}), in_input, result.sources);
  return result;
}

} // namespace polyspline
