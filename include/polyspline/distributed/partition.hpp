/// \file
/// Which rank gets which cell.
#pragma once

#include <polyspline/distributed/ranks.hpp>
#include <polyspline/mesh/topology.hpp>
#include <polyspline/space/schedule.hpp>

#include <metis.h>

#include <vector>

namespace polyspline::detail {

/// Cells for each rank, below which a partition cannot be even.
inline constexpr Index least_share = 16;

/// A quad or hex costs its corners. Another cell has a dense basis, or many children that are Q2.
template <int Dim> idx_t cell_cost(const Mesh<Dim>& mesh, Index cell) {
  return count(mesh.cell(cell)) * (mesh.shape(cell) == Shape::tensor ? 1 : 4);
}

/// Equal runs along a space-filling curve. With more parts than cells, some are empty.
template <int Dim> std::vector<int> partition_by_place(const Mesh<Dim>& mesh, int parts) {
  std::vector<Index> cells(mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  sort_by_place(mesh, cells);
  std::vector<int> owners(cells.size());
  for (Index i = 0; i < count(cells); ++i) {
    owners[cells[i]] = static_cast<int>(std::int64_t{i} * parts / count(cells));
  }
  return owners;
}

template <int Dim> std::vector<int> partition_by_graph(const Mesh<Dim>& mesh, idx_t parts) {
  const Topology<Dim> topology = make_topology(mesh);
  idx_t cells = mesh.cell_count();
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  std::vector<idx_t> costs;
  for (Index cell = 0; cell < cells; ++cell) {
    for (const Index facet : topology.cell_facets[cell]) {
      if (const Index other = topology.neighbour(cell, facet);
          other != no_index &&
          std::count(neighbours.begin() + starts.back(), neighbours.end(), other) == 0) {
        neighbours.push_back(other);
      }
    }
    starts.push_back(count(neighbours));
    costs.push_back(cell_cost(mesh, cell));
  }
  idx_t constraints = 1;
  idx_t cut = 0;
  std::vector<idx_t> owners(cells);
  if (METIS_PartGraphRecursive(&cells, &constraints, starts.data(), neighbours.data(), costs.data(),
                               nullptr, nullptr, &parts, nullptr, nullptr, nullptr, &cut,
                               owners.data()) != METIS_OK) {
    throw ComputationError("METIS could not partition the mesh. Start from a coarser one.");
  }
  return {owners.begin(), owners.end()};
}

/// The rank of each cell of a mesh that all ranks have.
template <int Dim> std::vector<int> partition(const Mesh<Dim>& mesh, const Ranks& ranks) {
  std::vector<int> owners(mesh.cell_count());
  if (ranks.rank() == 0 && ranks.size() > 1) {
    owners = mesh.cell_count() < least_share * ranks.size()
                 ? partition_by_place(mesh, ranks.size())
                 : partition_by_graph(mesh, ranks.size());
  }
  ranks.broadcast(std::span(owners), 0);
  return owners;
}

} // namespace polyspline::detail
