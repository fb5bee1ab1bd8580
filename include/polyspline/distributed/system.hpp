/// \file
/// The linear system of a divided problem, as PETSc objects. Each rank assembles its own cells, and
/// PETSc adds the rows of ghosts to their owners'.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/solver_cache.hpp>
#include <polyspline/core/vectors.hpp>
#include <polyspline/distributed/space.hpp>

#include <petscmat.h>

#include <memory>
#include <optional>
#include <utility>

namespace polyspline {
namespace detail {

/// Owns a PETSc object.
template <class T, PetscErrorCode (*Destroy)(T*)> class Handle {
public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (PetscFinalizeCalled == PETSC_FALSE) {
      Destroy(&object_);
    }
  }

  operator T() const { return object_; }
  T* out() { return &object_; }

private:
  T object_ = nullptr;
};

using OwnedVec = Handle<Vec, VecDestroy>;

/// The vector whose entry for row i of this rank's problem is `entry(i)`, on the unknown's owner.
template <class Entry>
OwnedVec make_vec(const RankNumbering& numbering, int components, const Entry& entry) {
  const PetscErrors check;
  OwnedVec vector;
  numbering.ranks().agree();
  check(VecCreate(numbering.ranks().comm(), vector.out()));
  check(VecSetSizes(vector, count(numbering.owned()) * components, PETSC_DETERMINE));
  check(VecSetBlockSize(vector, components));
  check(VecSetFromOptions(vector));
  PetscScalar* values = nullptr;
  check(VecGetArray(vector, &values));
  for (Index i = 0; i < count(numbering.owned()) * components; ++i) {
    values[i] = entry(numbering.owned()[i / components] * components + i % components);
  }
  check(VecRestoreArray(vector, &values));
  return vector;
}

/// Copies this rank's entries into the rows of its problem. Ghosts are left as they are.
inline void read_vec(const RankNumbering& numbering, int components, Vec vector, double* result) {
  const PetscErrors check;
  PetscInt size = 0;
  check(VecGetLocalSize(vector, &size));
  if (size != count(numbering.owned()) * components) {
    throw InputError("the vector is not laid out as the system's. Make it with VecDuplicate.");
  }
  const PetscScalar* values = nullptr;
  check(VecGetArrayRead(vector, &values));
  for (Index i = 0; i < size; ++i) {
    result[numbering.owned()[i / components] * components + i % components] = values[i];
  }
  check(VecRestoreArrayRead(vector, &values));
}

/// The sum of the ranks' matrices, whose rows are dense blocks of `components` squared.
inline void add_matrices(const RankNumbering& numbering, int components, const Sparse& local,
                         Mat matrix) {
  const PetscErrors check;
  const Index dofs = local.rows() / components;
  const auto for_each_block = [&](Index dof, const auto& visit) {
    const auto row = local.pattern[dof * components];
    for (Index k = 0; k < count(row); k += components) {
      visit(row[k] / components);
    }
  };
  // Blocks in the owner's columns, and in others. What two ranks add to is counted twice.
  std::vector<double> room(2 * std::size_t{1} * dofs);
  for (Index dof = 0; dof < dofs; ++dof) {
    for_each_block(dof, [&](Index column) {
      ++room[2 * dof + (numbering.owner(column) == numbering.owner(dof) ? 0 : 1)];
    });
  }
  numbering.collect(room);
  const PetscInt owned = count(numbering.owned());
  const auto others = static_cast<PetscInt>(numbering.size() - owned);
  std::vector<PetscInt> near;
  std::vector<PetscInt> far;
  for (const Index dof : numbering.owned()) {
    near.push_back(std::min(static_cast<PetscInt>(room[2 * dof]), owned));
    far.push_back(std::min(static_cast<PetscInt>(room[2 * dof + 1]), others));
  }
  numbering.ranks().agree();
  check(MatSetSizes(matrix, owned * components, owned * components, PETSC_DETERMINE,
                    PETSC_DETERMINE));
  check(MatSetType(matrix, MATAIJ));
  check(MatSetFromOptions(matrix));
  check(MatXAIJSetPreallocation(matrix, components, near.data(), far.data(), near.data(),
                                far.data()));
  std::vector<PetscInt> columns;
  for (Index dof = 0; dof < dofs; ++dof) {
    columns.clear();
    for_each_block(dof, [&](Index column) { columns.push_back(numbering.global(column)); });
    if (const PetscInt row = numbering.global(dof); !columns.empty()) {
      check(MatSetValuesBlocked(matrix, 1, &row, count(columns), columns.data(),
                                &local.values[local.pattern.offsets[dof * components]],
                                ADD_VALUES));
    }
  }
  numbering.ranks().agree();
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

/// The matrix of a problem, in which each fixed unknown keeps its diagonal entry and nothing else.
struct PetscMatrix {
  Handle<Mat, MatDestroy> matrix;
  Sparse border;                ///< This rank's share of the fixed rows and columns, as they were.
  std::vector<double> diagonal; ///< By the rows of this rank's problem, on their owners.
  bool is_symmetric = false;

  /// The right-hand side that goes with it, for the loads and fixed values of a problem.
  template <int Dim>
  [[nodiscard]] OwnedVec rhs(const Problem<Dim>& problem, const RankNumbering& numbering) const {
    Eigen::VectorXd load = problem.load;
    subtract_product(border, problem.prescribed.data(), load.data());
    numbering.collect(entries_of(load));
    return make_vec(numbering, problem.components(), [&](Index row) {
      return problem.fixed[row] != 0 ? diagonal[row] * problem.prescribed[row] : load[row];
    });
  }

  template <int Dim> PetscMatrix(const Problem<Dim>& problem, const RankNumbering& numbering) {
    numbering.check_indices(problem.components());
    is_symmetric = numbering.ranks().total(problem.form.is_symmetric() ? 0 : 1) == 0;
    Sparse local = stiffness_matrix(problem).take();
    const auto& fixed = problem.fixed;
    border = sparse_from_rows(local.rows(), local.columns, [&](Index row, const auto& put) {
      local.for_each(row, [&](Index column, double value) {
        if (fixed[row] != 0 || fixed[column] != 0) {
          put(column, value);
        }
      });
    });
    parallel_for(local.rows(), [&](Index row) {
      for (std::size_t k = local.pattern.offsets[row]; k < local.pattern.offsets[row + 1]; ++k) {
        if (const Index column = local.pattern.items[k]; fixed[row] != 0 && column == row) {
          local.values[k] = local.values[k] != 0 ? std::abs(local.values[k]) : 1;
        } else if (fixed[row] != 0 || fixed[column] != 0) {
          local.values[k] = 0;
        }
      }
    });
    diagonal = diagonal_of(local);
    numbering.collect(diagonal);
    const PetscErrors check;
    check(MatCreate(numbering.ranks().comm(), matrix.out()));
    add_matrices(numbering, problem.components(), local, matrix);
    check(MatSetOption(matrix, MAT_SYMMETRIC, is_symmetric ? PETSC_TRUE : PETSC_FALSE));
  }
};

/// Their values are functions, which cannot be compared. But each takes exchanges of its own.
inline void check_same_conditions(const std::vector<Condition>& conditions, const Ranks& ranks) {
  ranks.check_same(Fingerprint().add(std::array{conditions.size()}), "numbers of conditions");
}

} // namespace detail

/// A `System` that is divided among ranks, ready for `solve` or for a `KSP` of your own.
///
/// Its block size is `Components`. Fixed unknowns keep their rows, with only the diagonal left. The
/// matrix and the vector are built when first asked for, and belong to the system.
template <int Dim, int Components = 1> class DistributedSystem {
public:
  /// The number of unknowns, fixed ones and components included.
  [[nodiscard]] std::int64_t size() const { return data_.numbering->size() * Components; }
  /// The matrix A of A u = b.
  [[nodiscard]] Mat matrix() const { return built().matrix; }
  /// The vector b of A u = b.
  [[nodiscard]] Vec rhs() const {
    if (!*rhs_) {
      const detail::PetscMatrix& matrix = built();
      rhs_->emplace(data_.numbering->ranks().together(
          [&] { return matrix.rhs(*detail::Access::data(data_.local), *data_.numbering); }));
    }
    return **rhs_;
  }

  /// The same operator under new conditions, as in `System`. It shares the matrix, and the
  /// preconditioner or the factor of `solve`.
  [[nodiscard]] DistributedSystem with(const std::vector<Condition>& conditions) const {
    const detail::Ranks& ranks = data_.numbering->ranks();
    DistributedSystem result = *this;
    result.data_.local = ranks.together([&] {
      detail::check_same_conditions(conditions, ranks);
      return data_.local.with(conditions);
    });
    result.rhs_ = std::make_shared<std::optional<detail::OwnedVec>>();
    return result;
  }
  /// The same, with the conditions as arguments.
  template <std::same_as<Condition>... Conditions>
  [[nodiscard]] DistributedSystem with(const Conditions&... conditions) const {
    return with(std::vector<Condition>{conditions...});
  }

private:
  friend detail::Access;
  struct Data {
    System<Dim, Components> local;
    std::shared_ptr<const detail::RankNumbering> numbering;
    std::shared_ptr<const detail::Bodies<Dim>> bodies;
    std::shared_ptr<detail::SolverCache> solver = std::make_shared<detail::SolverCache>();
  };
  template <class T> using Built = std::shared_ptr<std::optional<T>>;

  DistributedSystem(System<Dim, Components> local,
                    std::shared_ptr<const detail::RankNumbering> numbering,
                    std::shared_ptr<const detail::Bodies<Dim>> bodies)
      : data_{std::move(local), std::move(numbering), std::move(bodies)} {}

  [[nodiscard]] const detail::PetscMatrix& built() const {
    if (!*matrix_) {
      matrix_->emplace(data_.numbering->ranks().together([&] {
        return detail::PetscMatrix(*detail::Access::data(data_.local), *data_.numbering);
      }));
    }
    return **matrix_;
  }

  Data data_;
  Built<detail::PetscMatrix> matrix_ = std::make_shared<std::optional<detail::PetscMatrix>>();
  Built<detail::OwnedVec> rhs_ = std::make_shared<std::optional<detail::OwnedVec>>();
};

/// The system of a form on a divided space, with the same arguments as on one process.
template <int Dim, class Policies, class Form>
auto assemble(const DistributedSpace<Dim, Policies>& space, const Form& form,
              const std::vector<Condition>& conditions) {
  using detail::Access;
  const detail::Ranks& ranks = Access::data(space).numbering->ranks();
  const auto weak = detail::as_form<Dim>(form);
  const auto review = [&](const DistributedSpace<Dim, Policies>& next) {
    return ranks.together([&] {
      detail::check_same_conditions(conditions, ranks);
      return detail::review_space(*Access::data(next.local()), detail::binder<Dim>(weak),
                                  conditions);
    });
  };
  const auto rebuild = [&](const SpaceOptions& options) {
    return Access::make<DistributedSpace<Dim, Policies>>(Access::data(space.local())->input,
                                                         options, ranks);
  };
  const auto suited = detail::suit(space, review, rebuild).space;
  return Access::make<DistributedSystem<Dim, decltype(weak)::components(Dim)>>(
      ranks.together([&] { return assemble(suited.local(), form, conditions); }),
      Access::data(suited).numbering, Access::data(suited).bodies);
}

/// The same, with the conditions as arguments.
template <int Dim, class Policies, class Form, std::same_as<Condition>... Conditions>
auto assemble(const DistributedSpace<Dim, Policies>& space, const Form& form,
              const Conditions&... conditions) {
  return assemble(space, form, std::vector<Condition>{conditions...});
}

} // namespace polyspline
