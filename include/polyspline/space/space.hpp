/// \file
/// A finite element space: a mesh, a basis on each cell, and the unknowns that join them.
#pragma once

#include <polyspline/basis/harmonic.hpp>
#include <polyspline/basis/lagrange.hpp>
#include <polyspline/basis/spline.hpp>
#include <polyspline/space/discretisation.hpp>

#include <boost/hana/for_each.hpp>
#include <boost/hana/tuple.hpp>

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace polyspline {

/// A list of element policies. A cell goes to the first that accepts it.
template <class... Policies> struct Elements {};

using PolySpline = Elements<Spline, Q2, P2, Harmonic>; ///< Third order, with the fewest unknowns.
using PolyQ2 = Elements<Q2, P2, Harmonic>;             ///< Third order, without splines.
using PolyQ1 = Elements<Q1, P2, Harmonic>;             ///< Second order, with unknowns at vertices.

namespace detail {

/// The cells of one policy, with their bases.
template <int Dim, class Policy> struct Block {
  using Basis = decltype(Policy::make(std::declval<const Cell<Dim>&>()));
  static_assert(explain_basis<Basis>());

  /// Such cells are assembled by sum factorisation from their knots, and need no bases here.
  static constexpr bool bernstein = std::is_same_v<Basis, SplineBasis<Dim>> ||
                                    std::is_same_v<Basis, TensorBasis<Dim, net_degree>>;

  Schedule schedule;
  std::vector<std::optional<Basis>> bases; ///< In the order of the schedule.

  /// Tabulates a basis, or its generators, and then returns their coefficients. Without `slopes`,
  /// the derivatives may be left undefined.
  const Matrix* tabulate(Index position, std::span<const Point<Dim>> points, Table<Dim>& table,
                         [[maybe_unused]] bool slopes = true) const {
    const Basis& basis = *bases[position];
    if constexpr (Factored<Basis>) {
      basis.generators().tabulate(points, table, slopes);
      return &basis.coefficients();
    } else {
      basis.tabulate(points, table);
      return nullptr;
    }
  }
};

template <int Dim, class Policy>
std::shared_ptr<const Block<Dim, Policy>> make_block(Discretisation<Dim>& space,
                                                     BlockView<Dim>& view, Schedule&& schedule) {
  auto block = std::make_shared<Block<Dim, Policy>>();
  if constexpr (!Block<Dim, Policy>::bernstein) {
    block->schedule = std::move(schedule);
    block->bases.resize(block->schedule.cells.size());
    parallel_for(
        count(block->bases),
        [&](Index i) {
          const Index cell = block->schedule.cells[i];
          const Index size = block->bases[i].emplace(Policy::make(space.cell(cell))).size();
          check_fit(Policy::name, cell, space.mesh.shape(cell), view.domain, size,
                    count(space.slots[cell]));
        },
        8);
    view.tabulate = [block, position = space.position.data()](Index cell, auto points,
                                                              auto& table) {
      return block->tabulate(position[cell], points, table);
    };
  }
  return block;
}

/// The library's way into the private parts of its public classes.
struct Access {
  template <class T> static const auto& data(const T& object) { return object.data_; }
  template <class T> static const auto& blocks(const T& object) { return object.blocks_; }
  template <class T, class... Arguments> static T make(Arguments&&... arguments) {
    return T(std::forward<Arguments>(arguments)...);
  }
};

} // namespace detail

template <int Dim, class Policies = PolySpline> class Space;

/// The scalar functions on a mesh. A vector problem uses it for each component. Copies are cheap,
/// and share their data.
template <int Dim, class... Policies> class Space<Dim, Elements<Policies...>> {
public:
  static constexpr int dimension = Dim; ///< 2 or 3.

  /// Repairs the mesh, fits its map, refines it, and gives each cell a basis.
  explicit Space(Mesh<Dim> mesh, SpaceOptions options = {})
      : Space(std::make_shared<const Mesh<Dim>>(std::move(mesh)), std::move(options)) {}

  /// The number of unknowns of a scalar function.
  [[nodiscard]] Index size() const { return data_->dofs.size(); }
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

private:
  friend detail::Access;
  static_assert((detail::explain_basis<typename detail::Block<Dim, Policies>::Basis>() && ...));
  static_assert(((Element<Policies, Dim> ||
                  !Basis<typename detail::Block<Dim, Policies>::Basis>)&&...),
                "an Element needs the static members name, unknowns, conforming, accepts and make");
  static constexpr std::array<Unknowns, sizeof...(Policies)> unknowns{Policies::unknowns...};
  static_assert(((Policies::unknowns != Unknowns::vertices) && ...) ||
                    ((Policies::unknowns != Unknowns::control_points) && ...),
                "Q1 and splines cannot share a space");

  Space(std::shared_ptr<const Mesh<Dim>> mesh, SpaceOptions options);
  explicit Space(const std::shared_ptr<detail::Discretisation<Dim>>& data);

  std::shared_ptr<const detail::Discretisation<Dim>> data_;
  boost::hana::tuple<std::shared_ptr<const detail::Block<Dim, Policies>>...> blocks_;
};

/// \cond INTERNAL
template <int Dim, class... Policies>
Space<Dim, Elements<Policies...>>::Space(std::shared_ptr<const Mesh<Dim>> mesh,
                                         SpaceOptions options)
    : Space(detail::discretise(std::move(mesh), std::move(options),
                               std::max({Policies::unknowns...}))) {}

template <int Dim, class... Policies>
Space<Dim, Elements<Policies...>>::Space(const std::shared_ptr<detail::Discretisation<Dim>>& data) {
  detail::Stopwatch clock;
  data->blocks = {{std::string(Policies::name),
                   0,
                   detail::Block<Dim, Policies>::bernstein,
                   detail::Block<Dim, Policies>::Basis::domain,
                   {}}...};
  data->block_of.resize(data->mesh.cell_count());
  detail::parallel_for(data->mesh.cell_count(), [&](Index index) {
    const Cell<Dim> cell = data->cell(index);
    std::uint8_t block = 0;
    if (!((Policies::accepts(cell) || (++block, false)) || ...)) {
      throw InputError(detail::text("no element of the space accepts cell ", index, " near ",
                                    detail::place(cell.control_point(0)),
                                    ". End the list with Q2 and Harmonic."));
    }
    data->block_of[index] = block;
  });
  auto schedules = detail::arrange_blocks<Dim>(*data, unknowns);
  std::size_t next = 0;
  boost::hana::for_each(blocks_, [&]<class Policy>(
                                     std::shared_ptr<const detail::Block<Dim, Policy>>& block) {
    block = detail::make_block<Dim, Policy>(*data, data->blocks[next], std::move(schedules[next]));
    ++next;
  });
  data->basis_seconds += clock.lap();
  data_ = data;
}
/// \endcond

} // namespace polyspline
