/// \file
/// A space whose cells are divided among the ranks of a communicator.
///
/// Every rank repairs the coarse mesh and fits its map. It then refines only its own part, and
/// builds an ordinary space on that, in which the halo's cells have no bases.
#pragma once

#include <polyspline/distributed/partition.hpp>
#include <polyspline/distributed/shared_fit.hpp>
#include <polyspline/solve/hinges.hpp>
#include <polyspline/space/space.hpp>

#include <memory>
#include <optional>

namespace polyspline {
namespace detail {

template <int Dim> struct Divided {
  std::shared_ptr<Discretisation<Dim>> space;
  std::shared_ptr<const RankNumbering> numbering;
  std::shared_ptr<const Bodies<Dim>> bodies; ///< Of the whole mesh, for the cells of this part.
};

/// Throws `InputError` unless all ranks are to build the same space.
template <int Dim>
void check_same_space(const Mesh<Dim>& mesh, const SpaceOptions& options,
                      const SpaceKind<Dim>& kind, const Ranks& ranks) {
  ranks.check_same(Fingerprint().add(mesh.arrays().vertices).add(mesh.arrays().cells.items),
                   "meshes");
  const std::array choices{static_cast<int>(kind.unknowns),
                           kind.degree,
                           static_cast<int>(options.geometry),
                           static_cast<int>(options.split),
                           static_cast<int>(options.consistency),
                           options.refine,
                           count(options.seams)};
  ranks.check_same(Fingerprint().add(choices), "options for the space");
}

/// Builds the space on a part. Returns null on all ranks if their parts do not fit together.
template <int Dim>
std::shared_ptr<const RankNumbering> join_parts(Discretisation<Dim>& space, Part<Dim> part,
                                                Bodies<Dim>& bodies, const Ranks& ranks) {
  Stopwatch clock;
  static_cast<Skeleton<Dim>&>(space) = make_skeleton(std::move(part.mesh));
  space.mesh_seconds += clock.lap();
  space.dofs = {};
  number_space(space, {});
  clock.lap();
  Sharing& sharing = space.sharing;
  const std::vector<int> owners = entity_owners(space, part.lineage);
  sharing.part = ranks.rank();
  sharing.foreign.resize(owners.size());
  std::transform(owners.begin(), owners.end(), sharing.foreign.begin(),
                 [&](int owner) { return owner != ranks.rank(); });
  sharing.components.of_cell.clear();
  bodies.of_cell.clear();
  for (const Lineage& cell : part.lineage) {
    sharing.components.of_cell.push_back(bodies.bodies[cell.body].piece);
    bodies.of_cell.push_back(cell.body);
  }
  const std::vector<Claim> claims = claim_unknowns(space, part.keys, owners);
  const auto numbering = std::make_shared<const RankNumbering>(ranks, claims);
  sharing.sum = [ranks](std::span<double> values) { ranks.reduce(values, MPI_SUM); };
  sharing.maximum = [ranks](std::span<double> values) { ranks.reduce(values, MPI_MAX); };
  sharing.add_up = [numbering](std::span<double> values) { numbering->add_up(values); };
  sharing.vertex_keys = part.keys;
  sharing.add_up_entities =
      [&space, owners, ranks,
       entities = std::make_shared<std::optional<RankNumbering>>()](std::span<double> values) {
        (*entities ? **entities : entities->emplace(ranks, claim_entities(space, owners)))
            .add_up(values);
      };
  sharing.fit = [numbering](auto&&... arguments) { fit_shared(*numbering, arguments...); };
  const bool fits = ranks.total(interface_checksum(space, claims, part.lineage)) == 0;
  space.basis_seconds += clock.lap();
  return fits && numbering->is_complete() ? numbering : nullptr;
}

/// `discretise` for one rank.
template <int Dim>
Divided<Dim> divide(std::shared_ptr<const Mesh<Dim>> input, const SpaceOptions& options,
                    const SpaceKind<Dim>& kind, const Ranks& ranks) {
  check_same_space(*input, options, kind, ranks);
  const auto space = std::make_shared<Discretisation<Dim>>();
  space->kind = kind;
  space->input = std::move(input);
  space->options = options;
  fit_coarse_mesh(*space);

  Stopwatch clock;
  Part<Dim> whole{std::exchange(static_cast<Skeleton<Dim>&>(*space), {}).mesh, {}, {}};
  int levels = options.refine;
  for (; levels > 0 && whole.mesh.cell_count() < least_share * ranks.size(); --levels) {
    whole.mesh = refine_repaired(whole.mesh, options.split).mesh;
  }
  if (levels == 0) {
    whole.mesh = split_large_faces(std::move(whole.mesh));
  }
  // Unlike processors may round differently, and so repair the same mesh differently.
  ranks.check_same(Fingerprint().add(whole.mesh.arrays().cells.items),
                   "cells by the repair of the mesh");
  const std::vector<int> owners = partition(whole.mesh, ranks);
  const Connected connected = connected_components(whole.mesh);
  const auto bodies =
      std::make_shared<Bodies<Dim>>(whole.mesh, make_topology(whole.mesh), connected);
  space->sharing.components.size = connected.size;
  for (Index cell = 0; cell < count(owners); ++cell) {
    whole.lineage.push_back({owners[cell], bodies->of_cell[cell]});
  }
  whole.keys.resize(whole.mesh.vertex_count());
  std::iota(whole.keys.begin(), whole.keys.end(), 0);
  check_refinement_fits(trimmed(whole, ranks.rank(), 0).mesh, levels);

  // Where refinement has to repair cells, that can reach further than the halo.
  // Higher degrees also share control points with cells further away.
  const int least_rings = 2 + 2 * (kind.degree - net_degree);
  const int most_rings = 9 * least_rings;
  for (int rings = least_rings; rings <= most_rings; rings *= 3) {
    Part<Dim> part;
    try {
      part = refined_part(whole, ranks.rank(), rings, levels, options.split);
    } catch (const InputError&) {
      if (rings == most_rings) {
        throw;
      }
    }
    space->mesh_seconds += clock.lap();
    if (ranks.total(part.keys.empty() ? 1 : 0) == 0) {
      if (auto numbering = join_parts(*space, std::move(part), *bodies, ranks)) {
        return {space, std::move(numbering), bodies};
      }
    }
    clock.lap();
  }
  throw ComputationError("the ranks could not refine the cells between them alike. Refine the mesh "
                         "before it is divided, or use another number of ranks.");
}

} // namespace detail

/// A `Space` that is divided among ranks. It has the same functions as on one process.
///
/// All ranks must make each call to a distributed object together, with the same arguments. They
/// all get the same result, or the same exception.
template <int Dim, class Policies = PolySpline> class DistributedSpace {
public:
  static constexpr int dimension = Dim; ///< 2 or 3.

  /// Every rank passes the whole coarse mesh. The communicator must outlive the space.
  explicit DistributedSpace(Mesh<Dim> mesh, const SpaceOptions& options = {},
                            MPI_Comm comm = PETSC_COMM_WORLD)
      : DistributedSpace(std::make_shared<const Mesh<Dim>>(std::move(mesh)), options,
                         detail::Ranks(comm)) {}

  /// The number of unknowns of a scalar function.
  [[nodiscard]] std::int64_t size() const { return data_.numbering->size(); }
  /// The number of cells whose policy has this `name`.
  [[nodiscard]] std::int64_t element_count(std::string_view name) const {
    const detail::Ranks& ranks = data_.numbering->ranks();
    return ranks.together(
        [&] { return static_cast<std::int64_t>(ranks.total(data_.local.element_count(name))); });
  }
  /// The area or volume of the mesh.
  [[nodiscard]] double measure() const {
    const auto& space = *detail::Access::data(data_.local);
    return data_.numbering->ranks().together([&] {
      return space.sharing.total(detail::parallel_sum(space.mesh.cell_count(), [&](Index cell) {
        return space.owns_cell(cell) ? detail::cell_measure(space.mesh, cell) : 0;
      }));
    });
  }
  /// This rank's part, for its mesh, repairs and times. The mesh includes the halo.
  [[nodiscard]] const Space<Dim, Policies>& local() const { return data_.local; }

private:
  friend detail::Access;
  struct Data {
    Space<Dim, Policies> local;
    std::shared_ptr<const detail::RankNumbering> numbering;
    std::shared_ptr<const detail::Bodies<Dim>> bodies;
  };

  DistributedSpace(const std::shared_ptr<const Mesh<Dim>>& mesh, const SpaceOptions& options,
                   const detail::Ranks& ranks)
      : data_(ranks.together([&] {
          const auto part =
              detail::divide(mesh, options, detail::space_kind<Dim>(Policies{}), ranks);
          return Data{detail::Access::make<Space<Dim, Policies>>(part.space), part.numbering,
                      part.bodies};
        })) {}

  Data data_;
};

} // namespace polyspline
