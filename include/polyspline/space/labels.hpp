/// \file
/// The C0 interfaces, where the space must not be smooth: the boundary, changes of material, and
/// the members and borders of groups.
///
/// Each entity gets a label for the set of the kinds of surface, curve and point that hold it. A
/// coefficient may be the mean of two others only if all three have the same label.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/mesh/where.hpp>

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// A number for a set of interfaces, equal only for equal sets. It is 0 inside a material.
using Labels = Index;

/// Gives an entity a label that no other has, so that it stays free.
inline void isolate(Buffer<Labels>& labels, Index entity) {
  labels[entity] = ~entity;
}

inline bool is_isolated(const Buffer<Labels>& labels, Index entity) {
  return labels[entity] < 0;
}

/// Leaves all coefficients of a cell free, as in a Lagrange element.
template <int Dim>
void isolate_cell(const Skeleton<Dim>& skeleton, Index cell, Buffer<Labels>& labels) {
  for (const Index entity : skeleton.cell_entities[cell]) {
    isolate(labels, entity);
  }
}

/// Partition refinement: two items have one class if they were put into the same sets. Class 0 is
/// that of the items in none.
class Classes {
public:
  Buffer<Index> of;

  explicit Classes(Index items) : of(items) {
    parallel_for(items, [&](Index item) { of[item] = 0; });
  }

  void begin_set() { first_new_ = count(successor_); }

  /// Puts an item into the set that was begun last.
  void add(Index item) {
    if (const Index old = of[item]; old < first_new_) {
      if (successor_[old] < first_new_) {
        successor_[old] = count(successor_);
        successor_.push_back(0);
      }
      of[item] = successor_[old];
    }
  }

private:
  std::vector<Index> successor_{0}; ///< What each class becomes in the latest set that it met.
  Index first_new_ = 1;
};

/// The numbers of the members of a group of faces, edges or vertices.
template <int Dim>
std::vector<Index> group_entities(const Topology<Dim>& topology, const Group& group) {
  std::vector<Index> entities(group.members.size());
  parallel_for(
      count(entities), [&](Index i) { entities[i] = topology.find(group.members[i]); }, 256);
  std::erase(entities, no_index);
  return entities;
}

/// Where three or more sheets or curves meet, none of them may be smooth across the others, even if
/// all are of one kind, as on a chessboard. So such junctions are a kind of their own.
template <int Dim> void add_junctions(const Topology<Dim>& topology, Classes& kinds) {
  for (int dimension = Dim - 1; dimension > 0; --dimension) {
    const Index first_part = topology.first[dimension - 1];
    std::vector<std::uint8_t> meeting(topology.first[dimension] - first_part);
    kinds.begin_set();
    for (Index entity = topology.first[dimension]; entity < topology.first[dimension + 1];
         ++entity) {
      if (kinds.of[entity] == 0) {
        continue;
      }
      for (const Index part : dimension == 1 ? topology.vertices_of(entity)
                                             : topology.facet_edges(entity - topology.first[2])) {
        if (++meeting[part] == 3) {
          kinds.add(first_part + part);
        }
      }
    }
  }
}

/// For each vertex, edge and face, a number for the materials that it separates and the groups that
/// it is a member of.
template <int Dim> Buffer<Index> interface_kinds(const Skeleton<Dim>& skeleton) {
  const Topology<Dim>& topology = skeleton.topology;
  const std::vector<Index> material = materials(skeleton.mesh);
  std::map<std::pair<Index, Index>, std::vector<Index>> between;
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    const auto [a, b] = topology.facet_cells[facet];
    if (const Index other = b == no_index ? no_index : material[b]; other != material[a]) {
      between[std::minmax(material[a], other)].push_back(topology.facet_entity(facet));
    }
  }
  Classes kinds(topology.first[Dim]);
  const auto add_set = [&](const std::vector<Index>& entities) {
    kinds.begin_set();
    for (const Index entity : entities) {
      kinds.add(entity);
    }
  };
  for (const auto& sheet : between) {
    add_set(sheet.second);
  }
  for (const Group& group : skeleton.mesh.groups()) {
    if (group.dimension < Dim) {
      add_set(group_entities(topology, group));
    }
  }
  add_junctions(topology, kinds);
  return std::move(kinds.of);
}

/// The label of each entity: the class of the kinds of the entities in whose closure it lies.
template <int Dim> Buffer<Labels> interface_labels(const Skeleton<Dim>& skeleton) {
  const Buffer<Index> kinds = interface_kinds(skeleton);
  std::vector<std::pair<Index, Index>> by_kind;
  for (Index entity = 0; entity < count(kinds); ++entity) {
    if (kinds[entity] != 0) {
      by_kind.emplace_back(kinds[entity], entity);
    }
  }
  std::sort(by_kind.begin(), by_kind.end());
  Classes labels(skeleton.topology.entity_count());
  Index current = 0;
  for (const auto& [kind, entity] : by_kind) {
    if (std::exchange(current, kind) != kind) {
      labels.begin_set();
    }
    skeleton.topology.for_each_in_closure(entity, [&](Index part) { labels.add(part); });
  }
  for (Index cell = 0; cell < skeleton.mesh.cell_count(); ++cell) {
    if (skeleton.mesh.shape(cell) == Shape::simplex) {
      isolate_cell(skeleton, cell, labels.of);
    }
  }
  return std::move(labels.of);
}

/// For each entity of dimension K below Dim - 1, the edges or quadrilaterals that meet in it.
template <int K, int Dim> Jagged<Index> cofaces(const Topology<Dim>& topology) {
  return bucket_sort<Index>(topology.first[K + 1] - topology.first[K], [&](const auto& put) {
    for (Index entity = topology.first[K + 1]; entity < topology.first[K + 2]; ++entity) {
      const auto parts =
          K == 0 ? topology.vertices_of(entity) : topology.facet_edges(entity - topology.first[2]);
      if (count(parts) == corner_count<K + 1>) {
        for (const Index part : parts) {
          put(part, entity);
        }
      }
    }
  });
}

/// Calls `visit.operator()<K>(entity, cofaces)` on each entity of dimension K with the tensor
/// entities one dimension higher that meet in it: on the facets first, and on the vertices last.
template <int K, int Dim, class Visit>
void sweep_down(const Skeleton<Dim>& skeleton, const Visit& visit) {
  const Topology<Dim>& topology = skeleton.topology;
  if constexpr (K == Dim - 1) {
    parallel_for(topology.facet_count(), [&](Index facet) {
      const auto [a, b] = topology.facet_cells[facet];
      if (b != no_index && skeleton.mesh.shape(a) == Shape::tensor &&
          skeleton.mesh.shape(b) == Shape::tensor) {
        const std::array cells{topology.cell_entity(a), topology.cell_entity(b)};
        visit.template operator()<K>(topology.facet_entity(facet), std::span<const Index>(cells));
      }
    });
  } else {
    const Jagged<Index> around = cofaces<K>(topology);
    parallel_for(around.size(),
                 [&](Index i) { visit.template operator()<K>(topology.first[K] + i, around[i]); });
  }
  if constexpr (K > 0) {
    sweep_down<K - 1>(skeleton, visit);
  }
}

} // namespace polyspline::detail
