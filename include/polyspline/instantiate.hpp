/// \file
/// Compiles the heavy templates of `polyspline.hpp` once, in a file of your own, so that your other
/// files compile several times as fast. All must be compiled with the same flags.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/region_integrals.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/io/read.hpp>
#include <polyspline/io/read_surface.hpp>
#include <polyspline/io/write_field.hpp>
#include <polyspline/mesher/fill.hpp>
#include <polyspline/solve/block_matrix.hpp>

/// Says that another file has `POLYSPLINE_INSTANTIATE_TEMPLATES` for this dimension. Write it
/// outside any namespace, after the include, and end it with a semicolon.
#define POLYSPLINE_EXTERN_TEMPLATES(Dim) POLYSPLINE_DETAIL_TEMPLATES(extern template, Dim)

/// Compiles the readers, the mesher, the default space, the assembler, the solvers and the fields
/// of a dimension. Write it in one file of a program, as `POLYSPLINE_EXTERN_TEMPLATES` is written.
#define POLYSPLINE_INSTANTIATE_TEMPLATES(Dim) POLYSPLINE_DETAIL_TEMPLATES(template, Dim)

/// \cond INTERNAL
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and template arguments.
#define POLYSPLINE_DETAIL_TEMPLATES(keywords, Dim)                                                 \
  namespace polyspline {                                                                           \
  keywords Mesh<Dim> read_mesh<Dim>(const std::filesystem::path&, const BuildOptions&);            \
  keywords Surface<Dim> read_surface<Dim>(const std::filesystem::path&);                           \
  keywords Mesh<Dim> fill(const Surface<Dim>&, MesherOptions);                                     \
  keywords Space<Dim>::Space(std::shared_ptr<const Mesh<Dim>>, SpaceOptions);                      \
  }                                                                                                \
  namespace polyspline::detail {                                                                   \
  keywords std::shared_ptr<Discretisation<Dim>> discretise(std::shared_ptr<const Mesh<Dim>>,       \
                                                           SpaceOptions, const SpaceKind<Dim>&);   \
  keywords const Sweeps<Dim>& sweeps_of<Dim, 2>();                                                 \
  keywords Review review_space(const Discretisation<Dim>&, const BindForm<Dim>&,                   \
                               std::span<const Condition>);                                        \
  keywords std::shared_ptr<const Problem<Dim>>                                                     \
      make_problem(std::shared_ptr<const Discretisation<Dim>>, Integrand<Dim>,                     \
                   std::span<const Condition>, std::span<const std::string>);                      \
  keywords void eliminate(const Problem<Dim>&, Eliminated&);                                       \
  keywords Solution solve_problem<Dim, 1>(const Problem<Dim>&, const SolveOptions&, SolverCache&); \
  keywords Solution solve_problem<Dim, Dim>(const Problem<Dim>&, const SolveOptions&,              \
                                            SolverCache&);                                         \
  keywords std::optional<Solution> solve_mixed(const Problem<Dim>&, const SolveOptions&,           \
                                               SolverCache&);                                      \
  keywords void finish_diffusion(const Diffusion&, const Binding<Dim>&, Integrand<Dim>&);          \
  keywords void finish_elasticity(const Elasticity&, const Binding<Dim>&, Integrand<Dim>&);        \
  keywords Sparse lifting(const Problem<Dim>&);                                                    \
  keywords void set_data(Problem<Dim>&, std::span<const Condition>);                               \
  keywords class CellTable<Dim>;                                                                   \
  keywords void add_linear(const Discretisation<Dim>&, int, const IntegrationSet<Dim>&,            \
                           const PointMatrices<Dim>&, Eigen::VectorXd&);                           \
  keywords Eigen::SparseMatrix<double> pair_matrix(const Pairing<Dim>&);                           \
  keywords void add_boundary_matrices(const Pairing<Dim>&, Problem<Dim>&);                         \
  keywords class BlockMatrix<Dim>;                                                                 \
  keywords Coefficient field_coefficient(const FieldData<Dim>&, Match);                            \
  keywords UnstructuredGrid sample_field(const FieldData<Dim>&, std::span<const Index>,            \
                                         const Discretisation<Dim>*);                              \
  keywords FluxRecovery<Dim> boundary_recovery<Dim>();                                             \
  keywords class FieldData<Dim>;                                                                   \
  keywords Errors field_errors(const FieldData<Dim>&, Reference);                                  \
  keywords void write_field(const std::filesystem::path&, const FieldData<Dim>&);                  \
  }                                                                                                \
  static_assert(Dim == 2 || Dim == 3, "the dimension is 2 or 3")
// NOLINTEND(bugprone-macro-parentheses)
/// \endcond

// The CMake target polyspline::compiled defines these macros, and holds the heavy templates.
/// \cond INTERNAL
#if defined(POLYSPLINE_COMPILED_2D) || defined(POLYSPLINE_COMPILED_3D)

namespace polyspline::detail {

/// What `-march` changes in the layout of types.
template <int Alignment, int Lanes> struct Layout {};
using OwnLayout = Layout<EIGEN_MAX_ALIGN_BYTES, lanes<double>>;

/// The library defines it for its own layout, so a file with another fails to link, by this name.
int compile_all_files_with_the_same_march(OwnLayout layout);
inline const int layout_is_checked = compile_all_files_with_the_same_march({});

} // namespace polyspline::detail

#endif

#ifdef POLYSPLINE_COMPILED_2D
POLYSPLINE_EXTERN_TEMPLATES(2);
#endif
#ifdef POLYSPLINE_COMPILED_3D
POLYSPLINE_EXTERN_TEMPLATES(3);
#endif
/// \endcond
