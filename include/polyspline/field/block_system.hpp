/// \file
/// Problems with several unknowns, which are named at compile time.
///
/// Each unknown brings a `System`: its own block of the matrix, its loads and its fixed values.
/// Blocks between two unknowns are integrands, as for `coupling`.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/coupling.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/solve/block_matrix.hpp>

#include <boost/hana/at.hpp>
#include <boost/hana/filter.hpp>
#include <boost/hana/for_each.hpp>
#include <boost/hana/tuple.hpp>
#include <boost/hana/unpack.hpp>

#include <algorithm>
#include <array>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

namespace polyspline {

/// A string literal as a template argument.
template <std::size_t N> struct Name {
  std::array<char, N> letters{}; ///< With the final zero.

  /// From a literal.
  constexpr Name(const char (&literal)[N]) { std::copy_n(literal, N, letters.begin()); }
  /// The text.
  [[nodiscard]] constexpr std::string_view view() const { return {letters.data(), N - 1}; }
};

/// What `unknown` returns.
template <Name Called, int Dim, int Components> struct Unknown {
  static constexpr std::string_view name = Called.view(); ///< Its name.
  static constexpr int dimension = Dim;                   ///< 2 or 3.
  static constexpr int components = Components;           ///< 1 or `Dim`.

  System<Dim, Components> system; ///< Its own block, loads and fixed values.
};

/// What `block` and `symmetric_block` return.
template <Name Trial, Name Test, bool OnFaces, class F, class P> struct Coupling {
  /// \cond INTERNAL
  Where where;
  F integrand;
  P parameters;
  bool mirrored;
  /// \endcond
};

namespace detail {

template <class T> inline constexpr bool is_unknown = false;
template <Name Called, int Dim, int Components>
inline constexpr bool is_unknown<Unknown<Called, Dim, Components>> = true;

/// The position of the unknown of a name.
template <Name Called, class... Unknowns> constexpr std::size_t position_of() {
  constexpr std::array names{Unknowns::name...};
  constexpr auto position = std::find(names.begin(), names.end(), Called.view()) - names.begin();
  static_assert(position < std::ssize(names), "the block system has no unknown of this name");
  return position % names.size();
}

template <Name Trial, Name Test, bool OnFaces, class F, class... Values>
auto make_coupling(bool mirrored, Where where, F integrand, Values... values) {
  auto parameters = make_parameters(std::move(values)...);
  return Coupling<Trial, Test, OnFaces, F, decltype(parameters)>{
      std::move(where), std::move(integrand), std::move(parameters), mirrored};
}

} // namespace detail

/// The solution of a `BlockSystem`: a field for each unknown.
template <class... Unknowns> class BlockField {
public:
  /// The field of an unknown. It has no system, since a stress may depend on several unknowns.
  template <Name Called> [[nodiscard]] auto get() const {
    return boost::hana::at_c<detail::position_of<Called, Unknowns...>()>(fields_).second;
  }
  /// What the Dirichlet conditions of an unknown supply on `where`, with the share of all blocks.
  /// See `Field::reaction`.
  template <Name Called> [[nodiscard]] auto reaction(const Where& where) const {
    return boost::hana::at_c<detail::position_of<Called, Unknowns...>()>(fields_).first.reaction(
        where);
  }
  /// How `solve` found them.
  [[nodiscard]] const SolveReport& report() const {
    return boost::hana::at_c<0>(fields_).second.report();
  }

private:
  friend detail::Access;

  /// With its system, and without.
  template <class U>
  using Fields = std::pair<Field<U::dimension, U::components>, Field<U::dimension, U::components>>;

  explicit BlockField(Fields<Unknowns>... fields) : fields_(std::move(fields)...) {}

  boost::hana::tuple<Fields<Unknowns>...> fields_;
};

/// What `block_system` returns. The unknowns follow each other in the order given, each ordered as
/// in its `System`. A fixed unknown has only a 1 in its row and column. Copies are cheap.
template <class... Unknowns> class BlockSystem {
  static constexpr int dim = std::max({Unknowns::dimension...});
  static_assert(((Unknowns::dimension == dim) && ...), "all unknowns have one dimension");
  template <class U> static constexpr int namesakes = (int{U::name == Unknowns::name} + ...);
  static_assert(((namesakes<Unknowns> == 1) && ...), "each unknown has a name of its own");

public:
  /// The number of rows.
  [[nodiscard]] Index size() const { return data_->offsets().back(); }
  /// The first row of an unknown.
  template <Name Called> [[nodiscard]] Index offset() const {
    return data_->offsets()[detail::position_of<Called, Unknowns...>()];
  }
  /// The system that an unknown brought, for its `size()`, `space()` and `with`.
  template <Name Called> [[nodiscard]] const auto& system() const {
    return boost::hana::at_c<detail::position_of<Called, Unknowns...>()>(unknowns_).system;
  }
  /// The matrix A of A u = b.
  [[nodiscard]] const Eigen::SparseMatrix<double>& matrix() const { return data_->matrix(); }
  /// The vector b of A u = b.
  [[nodiscard]] Eigen::VectorXd rhs() const { return data_->rhs(rows()); }

  /// The fields of a vector of all unknowns, such as your own solver's answer.
  [[nodiscard]] BlockField<Unknowns...> fields(const Eigen::VectorXd& unknowns) const {
    if (unknowns.size() != size()) {
      throw InputError(detail::text("the vector has ", unknowns.size(),
                                    " entries. Give one for each of the block system's ", size(),
                                    " unknowns."));
    }
    return split({unknowns, {}, {}});
  }

  /// The same operator, where one unknown has new conditions as by `System::with`. It shares the
  /// matrix and its factor.
  template <Name Called, class... Conditions>
  [[nodiscard]] BlockSystem with(const Conditions&... conditions) const {
    BlockSystem result = *this;
    boost::hana::at_c<detail::position_of<Called, Unknowns...>()>(result.unknowns_).system =
        system<Called>().with(conditions...);
    return result;
  }

  /// \cond INTERNAL
  template <class Couplings>
  BlockSystem(const boost::hana::tuple<Unknowns...>& unknowns, const Couplings& couplings)
      : unknowns_(unknowns) {
    const auto all = rows();
    for (const auto& [name, problem] : all) {
      detail::require_whole(*problem->space, "block_system");
      detail::require_unconstrained(*problem, "block_system");
      detail::require_same_cells(
          *all[0].problem->space, *problem->space,
          detail::text("the unknowns \"", all[0].name, "\" and \"", name, "\""));
    }
    std::vector<detail::CouplingBlock> blocks;
    boost::hana::for_each(couplings, [&](const auto& part) { blocks.push_back(matrix_of(part)); });
    data_ = std::make_shared<const detail::BlockMatrix<dim>>(all, blocks);
  }

  [[nodiscard]] BlockField<Unknowns...> solution(Solver solver) const {
    return split(data_->solve(rows(), solver));
  }
  /// \endcond

private:
  [[nodiscard]] std::vector<detail::BlockRow<dim>> rows() const {
    return boost::hana::unpack(unknowns_, [](const Unknowns&... unknown) {
      return std::vector<detail::BlockRow<dim>>{
          {std::string(Unknowns::name), detail::Access::data(unknown.system)}...};
    });
  }

  template <Name Trial, Name Test, bool OnFaces, class F, class P>
  [[nodiscard]] detail::CouplingBlock
  matrix_of(const Coupling<Trial, Test, OnFaces, F, P>& part) const {
    constexpr std::array components{Unknowns::components...};
    constexpr Index trial = detail::position_of<Trial, Unknowns...>();
    constexpr Index test = detail::position_of<Test, Unknowns...>();
    return {trial, test,
            detail::coupling_matrix<components[trial], components[test], OnFaces>(
                system<Trial>().space(), system<Test>().space(), part.where, part.integrand,
                part.parameters),
            part.mirrored};
  }

  [[nodiscard]] BlockField<Unknowns...> split(const detail::Solution& all) const {
    const auto field = [&]<Name Called, int Components>(const Unknown<Called, dim, Components>& u) {
      using Own = Field<dim, Components>;
      detail::Solution own{all.values.segment(offset<Called>(), u.system.size()), {}, all.report};
      const auto plain = detail::make_field_data(u.system.space(), Components, own);
      if (all.reactions.size() > 0) {
        own.reactions = all.reactions.segment(offset<Called>(), u.system.size());
      }
      return std::pair(detail::Access::make<Own>(u.system, std::move(own)),
                       detail::Access::make<Own>(plain));
    };
    return boost::hana::unpack(unknowns_, [&](const Unknowns&... unknown) {
      return detail::Access::make<BlockField<Unknowns...>>(field(unknown)...);
    });
  }

  boost::hana::tuple<Unknowns...> unknowns_;
  std::shared_ptr<const detail::BlockMatrix<dim>> data_;
};

/// An unknown of a block system, whose own block, loads and fixed values are those of a system.
template <Name Called, int Dim, int Components>
Unknown<Called, Dim, Components> unknown(const System<Dim, Components>& system) {
  return {system};
}

/// An unknown whose own block is zero, such as a pressure, with any loads and fixed values.
template <Name Called, int Components = 1, int Dim, detail::ConditionOrTerm... Conditions>
Unknown<Called, Dim, Components> unknown(const AnySpace<Dim>& space,
                                         const Conditions&... conditions) {
  auto zero = detail::make_form<Components != 1>(
      [](const auto& /*u*/, const auto& /*v*/, const auto& /*x*/) { return 0.0; });
  zero.uses_position = false;
  return {assemble(space, zero, conditions...)};
}

/// The block of the integrand `(u, v, x, c...)`, where u is a function of the unknown `Trial` and v
/// one of `Test`. It is added to the equation of `Test`. The coefficients are as for `scalar_form`.
template <Name Trial, Name Test, class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
auto block(F integrand, Coefficients... coefficients) {
  return detail::make_coupling<Trial, Test, false>(false, "all", std::move(integrand),
                                                   std::move(coefficients)...);
}

/// The same over faces, for the integrand `(u, v, x, n, c...)`.
template <Name Trial, Name Test, class F, class... Coefficients>
auto block(Where where, F integrand, Coefficients... coefficients) {
  return detail::make_coupling<Trial, Test, true>(false, std::move(where), std::move(integrand),
                                                  std::move(coefficients)...);
}

/// A `block` together with its transpose, which is added to the equation of `Trial`.
template <Name Trial, Name Test, class... Arguments> auto symmetric_block(Arguments... arguments) {
  auto result = block<Trial, Test>(std::move(arguments)...);
  result.mirrored = true;
  return result;
}

/// The system of some `unknown`s and the `block`s between them, in any order. It calls their
/// integrands at once. Throws `InputError` unless all spaces have the same cells.
template <class... Parts> auto block_system(const Parts&... parts) {
  namespace hana = boost::hana;
  static_assert((detail::is_unknown<Parts> || ...),
                "a block system needs an unknown<\"name\">(...)");
  const auto all = hana::make_tuple(parts...);
  return BlockSystem(
      hana::filter(all, []<class T>(const T&) { return hana::bool_c<detail::is_unknown<T>>; }),
      hana::filter(all, []<class T>(const T&) { return hana::bool_c<!detail::is_unknown<T>>; }));
}

/// Solves a block system by a factorisation, which it keeps for the systems from `with`.
///
/// An unknown that is only determined up to a constant, as the pressure of a closed flow is, gets a
/// mean of zero if its loads balance; otherwise this throws `InputError`.
template <class... Unknowns>
BlockField<Unknowns...> solve(const BlockSystem<Unknowns...>& system,
                              const SolveOptions& options = {}) {
  return system.solution(options.solver);
}

} // namespace polyspline
