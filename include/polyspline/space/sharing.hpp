/// \file
/// What a space knows of the other parts when its mesh is divided among processes. By default the
/// mesh is whole, and all of this does nothing.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/core/sparse.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <functional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Solves `mass x = load` for the unknowns `fitted`, and marks them as `known`.
using FitSolver =
    std::function<void(const Sparse& mass, const Matrix& load, std::span<const Index> fitted,
                       std::vector<char>& known, Matrix& values)>;

/// The connected pieces of a mesh.
struct Connected {
  Index size = 0;
  std::vector<Index> of_cell;
};

template <int Dim> Connected connected_components(const Mesh<Dim>& mesh) {
  DisjointSets sets(mesh.vertex_count());
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const Index vertex : mesh.cell(cell).subspan(1)) {
      sets.join(mesh.cell(cell)[0], vertex);
    }
  }
  Connected result{0, std::vector<Index>(mesh.cell_count())};
  std::vector<Index> number(mesh.vertex_count(), no_index);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    Index& index = number[sets.find(mesh.cell(cell)[0])];
    result.of_cell[cell] = index = index == no_index ? result.size++ : index;
  }
  return result;
}

/// All parts must call the functions together.
struct Sharing {
  using Exchange = std::function<void(std::span<double>)>;

  int part = 0;
  std::vector<char> foreign;                   ///< For each entity, whether another part owns it.
  Connected components;                        ///< Of the whole mesh, if it is divided.
  Exchange sum = [](std::span<double>) {};     ///< Of each number over the parts.
  Exchange maximum = [](std::span<double>) {}; ///< Of each number over the parts.
  /// Sums the numbers of each unknown over the parts whose cells use it.
  Exchange add_up = [](std::span<double>) {};
  /// The same for the numbers of each entity.
  Exchange add_up_entities = [](std::span<double>) {};
  std::vector<std::uint64_t> vertex_keys; ///< The same on all parts, unlike their numbers.
  FitSolver fit;                          ///< For systems whose sum over the parts is meant.

  [[nodiscard]] bool owns(Index entity) const { return foreign.empty() || foreign[entity] == 0; }
  /// Whether one vertex comes before another, in an order that all parts agree on.
  [[nodiscard]] bool precedes(Index a, Index b) const {
    return vertex_keys.empty() ? a < b : vertex_keys[a] < vertex_keys[b];
  }
  [[nodiscard]] double total(double value) const {
    sum({&value, 1});
    return value;
  }
  [[nodiscard]] double largest(double value) const {
    maximum({&value, 1});
    return value;
  }
  /// True in exactly one of the parts with the greatest merit.
  [[nodiscard]] bool wins(double merit) const {
    return largest(merit == largest(merit) ? part : -1) == part;
  }
};

/// The numbers of a matrix or a vector.
template <class Dense> std::span<double> entries_of(Dense& dense) {
  return {dense.data(), static_cast<std::size_t>(dense.size())};
}

} // namespace polyspline::detail
