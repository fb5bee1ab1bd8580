/// \file
/// A space of any elements: what the assembler, systems and fields see of a `Space`.
#pragma once

#include <polyspline/space/cells.hpp>
#include <polyspline/space/compare.hpp>

#include <memory>
#include <string_view>
#include <utility>

namespace polyspline {
namespace detail {

/// The library's way into the private parts of its public classes.
struct Access {
  template <class T> static const auto& data(const T& object) { return object.data_; }
  template <class T, class... Arguments> static T make(Arguments&&... arguments) {
    return T(std::forward<Arguments>(arguments)...);
  }
  /// The space of the same elements on the same input, under other options.
  template <class T> static T rebuilt(const T& space, const SpaceOptions& options) {
    return space.rebuilt(options);
  }
  /// The space of the same elements on another mesh.
  template <class T, class Input>
  static T on_mesh(const T& space, const Input& mesh, const SpaceOptions& options) {
    return space.build_(std::make_shared<const Input>(mesh), options);
  }
  /// One of the spaces that were rebuilt from this one.
  template <class T, class Data> static T sibling(T space, const Data& data) {
    space.data_ = data;
    return space;
  }
  template <class T> static auto& numberings(const T& space) { return *space.numberings_; }
  template <class T> static const auto& life(const T& system) { return system.shared_; }
  /// What a system has in common with those from its `with`.
  template <class T> static auto& shared(const T& system) { return *system.shared_; }
};

} // namespace detail

/// A `Space` whose type does not name its elements. Every space is one, and copies are cheap.
template <int Dim> class AnySpace {
public:
  static constexpr int dimension = Dim; ///< 2 or 3.

  /// The number of unknowns of a scalar function.
  [[nodiscard]] Index size() const { return data_->dofs.size(); }
  /// The polynomial degree of its elements.
  [[nodiscard]] int degree() const {
    return data_->kind.unknowns == Unknowns::vertices ? 1 : data_->degree;
  }
  /// The mesh that is solved on.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return data_->mesh; }
  /// What was done to the input before it was refined.
  [[nodiscard]] const RepairReport& repairs() const { return data_->repairs; }
  /// How far the smooth map moved the boundary.
  [[nodiscard]] double boundary_shift() const { return data_->boundary_shift; }
  /// The `name` of the policy that took a cell.
  [[nodiscard]] std::string_view element(Index cell) const { return data_->block(cell).name; }
  /// The number of cells whose policy has this `name`: "spline", "lagrange" or "polyhedral".
  [[nodiscard]] Index element_count(std::string_view name) const {
    Index cells = 0;
    for (const auto& block : data_->blocks) {
      cells += block.name == name ? block.size : 0;
    }
    return cells;
  }
  /// The wall time that repair, topology and refinement took.
  [[nodiscard]] double mesh_seconds() const { return data_->mesh_seconds; }
  /// The wall time that the map, the unknowns and the bases took.
  [[nodiscard]] double basis_seconds() const { return data_->basis_seconds; }

  /// The cells in the order of the mesh, each with a quadrature rule and its functions there.
  [[nodiscard]] CellRange<Dim> cells(Integration integration = Integration::mass) const {
    detail::require_whole(*data_, "cells");
    return {data_, detail::all_cells(*data_, integration)};
  }
  /// The same for a group of cells, or for those at whose centre a predicate holds.
  [[nodiscard]] CellRange<Dim> cells(const Where& where,
                                     Integration integration = Integration::mass) const {
    detail::require_whole(*data_, "cells");
    return {data_, detail::select_cells(*data_, where, integration)};
  }
  /// The same for faces. One inside the mesh is seen from one of its two cells.
  [[nodiscard]] CellRange<Dim> faces(const Where& where) const {
    detail::require_whole(*data_, "faces");
    return {data_, detail::select_facets(*data_, where)};
  }

private:
  friend detail::Access;
  template <int, class> friend class Space;

  AnySpace() = default;

  [[nodiscard]] AnySpace rebuilt(const SpaceOptions& options) const {
    AnySpace result = build_(data_->input, options);
    result.numberings_ = numberings_;
    numberings_->add(result.data_);
    return result;
  }

  std::shared_ptr<const detail::Discretisation<Dim>> data_;
  AnySpace (*build_)(const std::shared_ptr<const Mesh<Dim>>&, const SpaceOptions&) = nullptr;
  std::shared_ptr<detail::Numberings<Dim>> numberings_ =
      std::make_shared<detail::Numberings<Dim>>();
};

} // namespace polyspline
