/// \file
/// A finite element space: a mesh, a basis on each cell, and the unknowns that join them.
#pragma once

#include <polyspline/basis/harmonic.hpp>
#include <polyspline/basis/lagrange.hpp>
#include <polyspline/basis/spline.hpp>
#include <polyspline/space/any_space.hpp>
#include <polyspline/space/higher/block_modes.hpp>
#include <polyspline/space/higher/number.hpp>

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace polyspline {

/// A list of element policies. A cell goes to the first that accepts it.
template <class... Policies> struct Elements {};

/// Of order `Degree` + 1, with the fewest unknowns. The degree is 2, 3 or 4.
template <int Degree>
using PolySplineOf = Elements<SplineOf<Degree>, Q<Degree>, SimplexOf<Degree>, HarmonicOf<Degree>>;
/// The same without splines.
template <int Degree> using PolyQ = Elements<Q<Degree>, SimplexOf<Degree>, HarmonicOf<Degree>>;

using PolySpline = PolySplineOf<2>;        ///< Third order, with the fewest unknowns.
using PolyQ2 = PolyQ<2>;                   ///< Third order, without splines.
using PolyQ1 = Elements<Q1, P2, Harmonic>; ///< Second order, with unknowns at vertices.

namespace detail {

/// The cells of one policy, with their bases.
template <int Dim, class Policy> struct Block {
  using Basis = decltype(Policy::make(std::declval<const Cell<Dim>&>()));
  static_assert(explain_basis<Basis>());

  /// Such cells are assembled by sum factorisation from their knots, and need no bases here.
  static constexpr bool bernstein =
      std::is_same_v<Basis, SplineBasis<Dim, trace_degree_of<Policy>()>> ||
      std::is_same_v<Basis, TensorBasis<Dim, trace_degree_of<Policy>()>>;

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

/// Gives the cells of a view their bases.
template <int Dim, class Policy>
void make_block(const Discretisation<Dim>& space, BlockView<Dim>& view) {
  static_assert(Policy::conforming || Block<Dim, Policy>::Basis::domain == Domain::physical,
                "a basis that does not conform must be given in physical coordinates");
  if constexpr (!Block<Dim, Policy>::bernstein) {
    auto block = std::make_shared<Block<Dim, Policy>>();
    block->bases.resize(view.schedule.cells.size());
    parallel_for(
        count(block->bases),
        [&](Index i) {
          const Index cell = view.schedule.cells[i];
          const Index size = block->bases[i].emplace(Policy::make(space.cell(cell))).size();
          check_fit(Policy::name, cell, size, count(space.local_indices[cell]));
        },
        8);
    view.bases = [block, position = space.position.data()](Index cell, auto points, auto& table,
                                                           bool slopes) {
      return block->tabulate(position[cell], points, table, slopes);
    };
  }
}

template <int Dim, class... Policies>
SpaceKind<Dim> space_kind(Elements<Policies...> /*elements*/) {
  constexpr int degree = std::max({trace_degree_of<Policies>()...});
  static_assert(((trace_degree_of<Policies>() == degree) && ...),
                "the elements of a space must have one degree, as in PolyQ<3>");
  SpaceKind<Dim> kind{std::max({Policies::unknowns...}), degree, &sweeps_of<Dim, degree>(),
                      nullptr};
  if constexpr (degree == net_degree) {
    kind.number = number_quadratics<Dim>;
  } else {
    kind.number = number_higher_degree<Dim>;
    kind.modes = block_modes<Dim>;
  }
  return kind;
}

/// All of `Element` but that `make` returns a `Basis`, which has messages of its own.
template <class E, int Dim>
concept has_element_members = requires(const Cell<Dim>& cell) {
  { E::name } -> std::convertible_to<std::string_view>;
  { E::unknowns } -> std::convertible_to<Unknowns>;
  { E::conforming } -> std::convertible_to<bool>;
  { E::accepts(cell) } -> std::convertible_to<bool>;
  E::make(cell);
};

} // namespace detail

/// Only a list of element policies makes a space.
template <int Dim, class Policies = PolySpline> class Space : public AnySpace<Dim> {
  static_assert(sizeof(Policies) == 0,
                "write Space<Dim, Elements<Policy...>>, where each Policy has the static members "
                "name, unknowns, conforming, accepts(const Cell<Dim>&) and make(const Cell<Dim>&)");

public:
  /// \cond INTERNAL
  explicit Space(const Mesh<Dim>& /*mesh*/, const SpaceOptions& /*options*/ = {}) {}
  /// \endcond
};

/// The scalar functions on a mesh. A vector problem uses it for each component. Copies are cheap,
/// and share their data.
template <int Dim, detail::has_element_members<Dim>... Policies>
class Space<Dim, Elements<Policies...>> : public AnySpace<Dim> {
public:
  /// Repairs the mesh, fits its map, refines it, and gives each cell a basis.
  explicit Space(Mesh<Dim> mesh, SpaceOptions options = {})
      : Space(std::make_shared<const Mesh<Dim>>(std::move(mesh)), std::move(options)) {}

private:
  friend detail::Access;
  static_assert((detail::explain_basis<typename detail::Block<Dim, Policies>::Basis>() && ...));
  static constexpr std::array<Unknowns, sizeof...(Policies)> unknowns{Policies::unknowns...};
  static_assert(((Policies::unknowns != Unknowns::vertices) && ...) ||
                    ((Policies::unknowns != Unknowns::control_points) && ...),
                "Q1 and splines cannot share a space");

  Space(std::shared_ptr<const Mesh<Dim>> mesh, SpaceOptions options);
  explicit Space(const std::shared_ptr<detail::Discretisation<Dim>>& data);
};

/// \cond INTERNAL
template <int Dim, detail::has_element_members<Dim>... Policies>
Space<Dim, Elements<Policies...>>::Space(std::shared_ptr<const Mesh<Dim>> mesh,
                                         SpaceOptions options)
    : Space(detail::discretise(std::move(mesh), std::move(options),
                               detail::space_kind<Dim>(Elements<Policies...>{}))) {}

template <int Dim, detail::has_element_members<Dim>... Policies>
Space<Dim, Elements<Policies...>>::Space(const std::shared_ptr<detail::Discretisation<Dim>>& data) {
  detail::Stopwatch clock;
  data->blocks = {{std::string(Policies::name), 0, detail::Block<Dim, Policies>::bernstein,
                   detail::Block<Dim, Policies>::Basis::domain, Policies::conforming}...};
  data->block_of.resize(data->mesh.cell_count());
  detail::parallel_for(data->mesh.cell_count(), [&](Index index) {
    const Cell<Dim> cell = data->cell(index);
    std::uint8_t block = 0;
    if (!((Policies::accepts(cell) || (++block, false)) || ...)) {
      throw InputError(detail::text("no element of the space accepts cell ", index, " near ",
                                    detail::place(cell.control_point(0)),
                                    ". End the list with Q2 and Harmonic."));
    }
    detail::check_domain(data->blocks[block].name, index, cell.shape(), data->blocks[block].domain);
    data->block_of[index] = block;
  });
  auto schedules = detail::arrange_blocks<Dim>(*data, unknowns);
  for (std::size_t block = 0; block < schedules.size(); ++block) {
    data->blocks[block].schedule = std::move(schedules[block]);
  }
  std::size_t next = 0;
  (detail::make_block<Dim, Policies>(*data, data->blocks[next++]), ...);
  data->basis_seconds += clock.lap();
  this->data_ = data;
  this->numberings_->add(data);
  this->build_ = [](const std::shared_ptr<const Mesh<Dim>>& mesh,
                    const SpaceOptions& options) -> AnySpace<Dim> { return Space(mesh, options); };
}
/// \endcond

} // namespace polyspline
