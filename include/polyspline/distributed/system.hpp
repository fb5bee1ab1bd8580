/// \file
/// The linear system of a divided problem, as PETSc objects. Each rank assembles its own cells, and
/// PETSc adds the rows of ghosts to their owners'.
#pragma once

#include <polyspline/assembly/assemble.hpp>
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
inline void read_vec(const RankNumbering& numbering, int components, Vec vector,
                     Eigen::VectorXd& result) {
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

/// A problem with its fixed unknowns eliminated, as in `Eliminated`.
struct PetscSystem {
  Handle<Mat, MatDestroy> matrix;
  Eigen::VectorXd rhs; ///< By the rows of this rank's problem, and complete on their owners.
  Sparse fixed_rows;   ///< This rank's share of them, as they were.
  bool is_symmetric = false;

  template <int Dim> PetscSystem(const Problem<Dim>& problem, const RankNumbering& numbering) {
    numbering.check_indices(problem.components());
    is_symmetric = numbering.ranks().total(problem.form.is_symmetric() ? 0 : 1) == 0;
    Sparse local = stiffness_matrix(problem).take();
    const auto& fixed = problem.fixed;
    fixed_rows = make_sparse(local.rows(), local.columns, [&](Index row, const auto& add, int) {
      if (fixed[row] != 0) {
        local.for_each(row, add);
      }
    });
    rhs = problem.load;
    parallel_for(local.rows(), [&](Index row) {
      rhs[row] -= local.dot(row, problem.prescribed.data());
      for (std::size_t k = local.pattern.offsets[row]; k < local.pattern.offsets[row + 1]; ++k) {
        if (const Index column = local.pattern.items[k]; fixed[row] != 0 && column == row) {
          local.values[k] = local.values[k] > 0 ? local.values[k] : 1;
          rhs[row] = local.values[k] * problem.prescribed[row];
        } else if (fixed[row] != 0 || fixed[column] != 0) {
          local.values[k] = 0;
        }
      }
    });
    numbering.collect(entries_of(rhs));
    const PetscErrors check;
    check(MatCreate(numbering.ranks().comm(), matrix.out()));
    add_matrices(numbering, problem.components(), local, matrix);
    check(MatSetOption(matrix, MAT_SYMMETRIC, is_symmetric ? PETSC_TRUE : PETSC_FALSE));
  }
};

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
  [[nodiscard]] Vec rhs() const { return built().rhs; }

private:
  friend detail::Access;
  struct Data {
    System<Dim, Components> local;
    std::shared_ptr<const detail::RankNumbering> numbering;
  };
  struct Built {
    detail::Handle<Mat, MatDestroy> matrix;
    detail::OwnedVec rhs;
  };

  DistributedSystem(System<Dim, Components> local,
                    std::shared_ptr<const detail::RankNumbering> numbering)
      : data_{std::move(local), std::move(numbering)} {}

  [[nodiscard]] const Built& built() const {
    if (const detail::RankNumbering& numbering = *data_.numbering; !*built_) {
      built_->emplace(numbering.ranks().together([&] {
        detail::PetscSystem system(*detail::Access::data(data_.local), numbering);
        return Built{
            std::move(system.matrix),
            detail::make_vec(numbering, Components, [&](Index row) { return system.rhs[row]; })};
      }));
    }
    return **built_;
  }

  Data data_;
  std::shared_ptr<std::optional<Built>> built_ = std::make_shared<std::optional<Built>>();
};

/// The system of a form on a divided space, with the same arguments as on one process.
template <int Dim, class Policies, class Form>
auto assemble(const DistributedSpace<Dim, Policies>& space, const Form& form,
              const std::vector<Condition>& conditions) {
  using detail::Access;
  const detail::Ranks& ranks = Access::data(space).numbering->ranks();
  const auto& part = *Access::data(space.local());
  const auto options = ranks.together(
      [&] { return detail::options_for(part, detail::as_form<Dim>(form), conditions); });
  const auto seamed =
      options ? Access::make<DistributedSpace<Dim, Policies>>(part.input, *options, ranks) : space;
  return Access::make<
      DistributedSystem<Dim, decltype(detail::as_form<Dim>(form))::components(Dim)>>(
      ranks.together([&] { return assemble(seamed.local(), form, conditions); }),
      Access::data(seamed).numbering);
}

/// The same, with the conditions as arguments.
template <int Dim, class Policies, class Form, std::same_as<Condition>... Conditions>
auto assemble(const DistributedSpace<Dim, Policies>& space, const Form& form,
              const Conditions&... conditions) {
  return assemble(space, form, std::vector<Condition>{conditions...});
}

} // namespace polyspline
