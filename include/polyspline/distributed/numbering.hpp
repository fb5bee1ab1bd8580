/// \file
/// One numbering of the unknowns of all ranks, and sums over the ranks that share an unknown.
///
/// An entity belongs to the rank of the first cell around it. A rank *uses* the unknowns of its own
/// cells, and asks the owners for the numbers of those that it does not own, its *ghosts*.
#pragma once

#include <polyspline/distributed/part.hpp>
#include <polyspline/distributed/ranks.hpp>
#include <polyspline/space/discretisation.hpp>

#include <limits>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// What the ranks say of an unknown.
struct Claim {
  Key key = 0;
  int owner = -1; ///< -1 if this rank does not use the unknown.
};

class RankNumbering {
public:
  RankNumbering(const Ranks& ranks, const std::vector<Claim>& claims)
      : ranks_(ranks), global_(claims.size(), -1), owner_(claims.size()),
        ghost_counts_(ranks.size()) {
    std::vector<std::pair<Key, Index>> by_key;
    for (Index dof = 0; dof < count(claims); ++dof) {
      owner_[dof] = claims[dof].owner;
      if (owner_[dof] == ranks.rank()) {
        owned_.push_back(dof);
        by_key.emplace_back(claims[dof].key, dof);
      } else if (owner_[dof] >= 0) {
        ghosts_.push_back(dof);
        ++ghost_counts_[owner_[dof]];
      }
    }
    size_ = ranks.total(owned_.size());
    auto next = static_cast<PetscInt>(ranks.total_before(owned_.size()));
    check_indices(1);
    for (const Index dof : owned_) {
      global_[dof] = next++;
    }
    std::sort(by_key.begin(), by_key.end());
    std::stable_sort(ghosts_.begin(), ghosts_.end(),
                     [&](Index a, Index b) { return owner_[a] < owner_[b]; });
    std::vector<Key> wanted;
    for (const Index dof : ghosts_) {
      wanted.push_back(claims[dof].key);
    }
    const std::vector<int> ones(ranks.size(), 1);
    lent_counts_ = ranks.exchange(ghost_counts_, ones, ones);
    std::vector<PetscInt> numbers;
    for (const Key key : ranks.exchange(wanted, ghost_counts_, lent_counts_)) {
      const auto found = std::lower_bound(by_key.begin(), by_key.end(), std::pair(key, Index{0}));
      lent_.push_back(found != by_key.end() && found->first == key ? found->second : no_index);
      numbers.push_back(lent_.back() != no_index ? global_[lent_.back()] : -1);
    }
    is_complete_ = ranks.total(std::count(lent_.begin(), lent_.end(), no_index)) == 0;
    numbers = ranks.exchange(numbers, lent_counts_, ghost_counts_);
    for (Index i = 0; i < count(ghosts_); ++i) {
      global_[ghosts_[i]] = numbers[i];
    }
  }

  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  /// Whether every ghost of every rank found its owner.
  [[nodiscard]] bool is_complete() const { return is_complete_; }
  [[nodiscard]] std::int64_t size() const { return static_cast<std::int64_t>(size_); }
  /// In the order of their global numbers, which are consecutive.
  [[nodiscard]] const std::vector<Index>& owned() const { return owned_; }
  [[nodiscard]] PetscInt global(Index dof) const { return global_[dof]; }
  [[nodiscard]] int owner(Index dof) const { return owner_[dof]; }

  void check_indices(int components) const {
    if (size() * components > std::numeric_limits<PetscInt>::max()) {
      throw InputError(text(size() * components, " unknowns are more than this PETSc can count. "
                                                 "Build it with --with-64-bit-indices."));
    }
  }

  /// Moves the ghosts' shares to their owners. Each unknown has as many consecutive `values`.
  void collect(std::span<double> values) const {
    const int width = count(values) / count(global_);
    const auto shares = ranks_.exchange(pack(values, ghosts_), ghost_counts_, lent_counts_, width);
    for (Index i = 0; i < count(shares); ++i) {
      values[lent_[i / width] * width + i % width] += shares[i];
    }
    for (const Index dof : ghosts_) {
      std::fill_n(&values[dof * width], width, 0.0);
    }
  }

  /// Gives the ghosts their owners' values.
  void spread(std::span<double> values) const {
    const int width = count(values) / count(global_);
    const auto news = ranks_.exchange(pack(values, lent_), lent_counts_, ghost_counts_, width);
    for (Index i = 0; i < count(news); ++i) {
      values[ghosts_[i / width] * width + i % width] = news[i];
    }
  }

  void add_up(std::span<double> values) const {
    collect(values);
    spread(values);
  }

private:
  [[nodiscard]] std::vector<double> pack(std::span<const double> values,
                                         const std::vector<Index>& dofs) const {
    const int width = count(values) / count(global_);
    std::vector<double> result(dofs.size() * width);
    for (Index i = 0; i < count(result); ++i) {
      result[i] = values[dofs[i / width] * width + i % width];
    }
    return result;
  }

  Ranks ranks_;
  std::uint64_t size_ = 0;
  bool is_complete_ = false;
  std::vector<PetscInt> global_;
  std::vector<int> owner_;
  std::vector<Index> owned_;
  std::vector<Index> ghosts_, lent_; ///< By the rank that owns them, and that asked for them.
  std::vector<int> ghost_counts_, lent_counts_;
};

/// The rank that owns each entity. It is right for the entities of this rank's cells, and for the
/// entities around those.
template <int Dim>
std::vector<int> entity_owners(const Skeleton<Dim>& skeleton, const std::vector<Lineage>& lineage) {
  const Topology<Dim>& topology = skeleton.topology;
  std::vector<int> owners(topology.entity_count());
  for (Index cell = count(lineage) - 1; cell >= 0; --cell) {
    const auto claim = [&](Index entity) { owners[entity] = lineage[cell].rank; };
    claim(topology.cell_entity(cell));
    for (const Index facet : topology.cell_facets[cell]) {
      topology.for_each_in_closure(topology.facet_entity(facet), claim);
    }
  }
  return owners;
}

/// What a free entity says of the unknown in one of its slots, however a rank has turned it.
template <int Dim>
Claim claim_slot(const Skeleton<Dim>& skeleton, Index entity, int slot,
                 const std::vector<Key>& keys, const std::vector<int>& owners) {
  const Index cell = entity - skeleton.topology.first[Dim];
  Claim claim{mix(skeleton.topology.dimension_of(entity)), owners[entity]};
  if (skeleton.degree == net_degree ||
      (cell >= 0 && skeleton.mesh.shape(cell) == Shape::polytope)) {
    for_each_vertex(skeleton, entity,
                    [&](Index v, double) { claim.key += mix(keys[v] + mix(slot)); });
    return claim;
  }
  const EntityFrame corners = frame_of(skeleton, entity);
  const Lattice at = lattice_at(slot, skeleton.degree - 1, 1);
  for (int corner = 0; corner < corners.size(); ++corner) {
    claim.key +=
        mix(keys[corners.vertices[corner]] + mix(corners.weight(corner, at, skeleton.degree)));
  }
  return claim;
}

/// An unknown that several entities share goes by the least of their claims.
template <int Dim>
std::vector<Claim> claim_unknowns(const Discretisation<Dim>& space, const std::vector<Key>& keys,
                                  const std::vector<int>& owners) {
  std::vector<Claim> claims(space.dofs.size());
  std::vector<char> seen(owners.size() * power(space.degree - 1, Dim));
  const auto claim = [&](Index dof, double /*weight*/) {
    if (claims[dof].owner < 0) {
      claims[dof] = space.dofs.higher
                        ? Claim{0, std::numeric_limits<int>::max()}
                        : claim_slot(space, space.dofs.entity_of[dof], 0, keys, owners);
    }
  };
  for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
    for (const Index local :
         space.owns_cell(cell) ? space.local_indices[cell] : std::span<const Index>()) {
      if (local >= 0 || std::exchange(seen[~local], 1) == 0) {
        space.dofs.expand(local, claim);
      }
    }
  }
  for (Index entity = 0; entity < count(owners) && space.dofs.higher; ++entity) {
    const Constraint& constraint = space.dofs.constraints[entity];
    if (constraint.is_free() && constraint.a != no_index) {
      frame_of(space, entity).for_each_inner(space.degree, [&](int slot, const Lattice& /*at*/) {
        if (Claim& least = claims[space.dofs.higher->unknown_in(entity, slot)]; least.owner >= 0) {
          const Claim own = claim_slot(space, entity, slot, keys, owners);
          least = std::pair(own.owner, own.key) < std::pair(least.owner, least.key) ? own : least;
        }
      });
    }
  }
  return claims;
}

/// Claims the vertices, edges and faces of this rank's cells, as if each had an unknown.
template <int Dim>
std::vector<Claim> claim_entities(const Discretisation<Dim>& space,
                                  const std::vector<int>& owners) {
  const Topology<Dim>& topology = space.topology;
  std::vector<Claim> claims(owners.size());
  const auto claim = [&](Index entity) {
    claims[entity] = {0, owners[entity]};
    for_each_vertex(space, entity, [&](Index v, double) {
      claims[entity].key += mix(space.sharing.vertex_keys[v]);
    });
  };
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (const auto [a, b] = topology.facet_cells[facet];
        space.owns_cell(a) || (b != no_index && space.owns_cell(b))) {
      topology.for_each_in_closure(topology.facet_entity(facet), claim);
    }
  }
  return claims;
}

/// A checksum of the traces on the facets between ranks. Its sum over the ranks is zero if they
/// see the same facets with the same unknowns, so that the space is continuous.
template <int Dim>
Key interface_checksum(const Discretisation<Dim>& space, const std::vector<Claim>& claims,
                       const std::vector<Lineage>& lineage) {
  Key sum = 0;
  for (Index facet = 0; facet < space.topology.facet_count(); ++facet) {
    const auto [a, b] = space.topology.facet_cells[facet];
    if (b == no_index || space.owns_cell(a) == space.owns_cell(b)) {
      continue;
    }
    Key hash = 0;
    const Trace trace(space, space.topology.facet_entity(facet));
    for (const Index coefficient : trace.coefficients()) {
      space.dofs.expand(space.dofs.local_index(coefficient), [&](Index dof, double /*weight*/) {
        hash += mix(claims[dof].key + claims[dof].owner);
      });
    }
    sum += space.sharing.part == std::min(lineage[a].rank, lineage[b].rank) ? mix(hash)
                                                                            : 0 - mix(hash);
  }
  return sum;
}

} // namespace polyspline::detail
