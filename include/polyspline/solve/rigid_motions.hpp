/// \file
/// Singular problems: pure Neumann, and bodies that are free to move.
///
/// Each connected piece may have constants, or translations and rotations, that nothing resists. If
/// the loads do no work on them, one boundary matrix for each makes the matrix regular and carries
/// no force. The solution is then made orthogonal to them in L2.
#pragma once

#include <polyspline/assembly/sources.hpp>
#include <polyspline/solve/motions.hpp>

#include <string>
#include <vector>

namespace polyspline::detail {

/// It depends on the operator alone, and serves any number of loads.
template <int Dim> class RigidMotions {
public:
  explicit RigidMotions(const Problem<Dim>& problem);

  [[nodiscard]] bool empty() const { return pieces_.empty(); }
  /// For each connected piece, the number of its free motions. Empty unless the form is elastic.
  [[nodiscard]] const std::vector<int>& freedoms() const { return freedoms_; }

  /// Makes a copy of the problem regular.
  void pin(Problem<Dim>& problem) const {
    for (const Piece& piece : pieces_) {
      add_boundary_matrices(piece, problem);
    }
  }

  /// Takes from a load what little work it does on the motions. Throws `InputError` if that is
  /// not little.
  void balance(Eigen::VectorXd& load, std::vector<std::string>& warnings) const;

  /// Makes a solution of the pinned problem orthogonal to the motions.
  void centre(Eigen::VectorXd& solution) const {
    for (const Piece& piece : pieces_) {
      const Eigen::VectorXd amounts = products(piece, piece.dual, solution);
      for (Index k = 0; k < count(piece.rows); ++k) {
        solution[piece.rows[k]] -= row_times(piece.modes, k, amounts);
      }
    }
  }

private:
  struct Piece {
    Index cell = no_index;
    Box<Dim> box;
    unsigned grounded = 0;
    Hold<Dim> held;
    std::vector<Motion<Dim>> free;
    std::vector<int> names; ///< The last elementary motion in each free one.
    std::vector<Index> rows;
    Matrix modes; ///< The free motions at `rows`.
    Matrix dual;  ///< The mass matrix times the modes, scaled so that dual^T modes = I.
  };

  static Eigen::VectorXd gather(const Piece& piece, const Eigen::VectorXd& vector) {
    Eigen::VectorXd result(piece.rows.size());
    std::transform(piece.rows.begin(), piece.rows.end(), result.data(),
                   [&](Index row) { return vector[row]; });
    return result;
  }
  /// Of a vector with each column, over all parts of the mesh.
  [[nodiscard]] Eigen::VectorXd products(const Piece& piece, const Matrix& columns,
                                         const Eigen::VectorXd& vector) const {
    const Eigen::VectorXd own = gather(piece, vector);
    Eigen::VectorXd result(columns.cols());
    for (Index k = 0; k < columns.cols(); ++k) {
      result[k] = dot(columns.data() + k * own.size(), own.data(), own.size());
    }
    sharing_->sum(entries_of(result));
    return result;
  }
  static double row_times(const Matrix& matrix, Index row, const Eigen::VectorXd& vector) {
    double sum = 0;
    for (Index k = 0; k < vector.size(); ++k) {
      sum += matrix(row, k) * vector[k];
    }
    return sum;
  }
  /// The row with the largest magnitude in a column, which has rows.
  static Index largest_row(const Matrix& matrix, Index column) {
    const double* first = &matrix(0, column);
    const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    return static_cast<Index>(std::max_element(first, first + matrix.rows(), smaller) - first);
  }
  static std::string name_of(int motion, int components) {
    return components == 1 ? "a constant (its rigid motion)"
           : motion < Dim
               ? text("a rigid translation along ", "xyz"[motion])
               : text("a rigid rotation about an axis along ", "xyz"[Dim == 2 ? 2 : motion - Dim]);
  }
  static void find_free(Piece& piece, int candidates);
  void tabulate(const Problem<Dim>& problem);
  void check_balance(const Piece& piece, const Eigen::VectorXd& all_loads,
                     std::vector<std::string>& warnings) const;
  static void add_boundary_matrices(const Piece& piece, Problem<Dim>& problem);

  const Sharing* sharing_;
  int components_;
  std::vector<Piece> pieces_;
  std::vector<int> freedoms_;
};

/// Gram-Schmidt in the product that `held` defines: what has no length in it is free.
template <int Dim> void RigidMotions<Dim>::find_free(Piece& piece, int candidates) {
  const auto& held = piece.held.gram;
  const double negligible =
      negligible_hold * std::max(held(0, 0), std::max(held(1, 1), held(Dim - 1, Dim - 1)));
  std::vector<Motion<Dim>> resisted;
  for (int k = 0; k < candidates; ++k) {
    Motion<Dim> motion = Motion<Dim>::Zero();
    motion[k] = 1;
    for (const Motion<Dim>& other : resisted) {
      motion -= other.dot(held * motion) * other;
    }
    // Its rounding grows with its length, which is large beside a motion that is barely held.
    if (const double energy = motion.dot(held * motion);
        energy > negligible * motion.dot(motion) + motion.dot(piece.held.noise * motion)) {
      resisted.push_back(motion / std::sqrt(energy));
    } else {
      piece.free.push_back(motion);
      piece.names.push_back(k);
    }
  }
}

template <int Dim>
RigidMotions<Dim>::RigidMotions(const Problem<Dim>& problem)
    : sharing_(&problem.space->sharing), components_(problem.components()) {
  const Discretisation<Dim>& space = *problem.space;
  const Mesh<Dim>& mesh = space.mesh;
  const int components = problem.components();
  const Connected connected =
      sharing_->components.size > 0 ? sharing_->components : linked_components(problem);
  pieces_.resize(connected.size);
  std::vector<Index> piece_at(mesh.vertex_count(), no_index);
  for (Index cell = mesh.cell_count() - 1; cell >= 0; --cell) {
    Piece& piece = pieces_[connected.of_cell[cell]];
    piece.cell = cell;
    piece.grounded |= problem.form.grounded(cell);
    for (const Index vertex : mesh.cell(cell)) {
      piece_at[vertex] = connected.of_cell[cell];
    }
  }
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (piece_at[vertex] != no_index) {
      pieces_[piece_at[vertex]].box.extend(mesh.vertex(vertex));
    }
  }
  for (Piece& piece : pieces_) {
    Point<Dim> below = -piece.box.min;
    sharing_->maximum(entries_of(below));
    sharing_->maximum(entries_of(piece.box.max));
    piece.box.min = -below;
    piece.held.ground(piece.grounded);
  }
  const auto piece_of = [&](Index entity) -> Piece& {
    return pieces_[piece_at[vertex_near(space, entity)]];
  };
  for_each_held(problem, [&](Index entity, const Point<Dim>& point, int component) {
    Piece& piece = piece_of(entity);
    piece.held.add(component, within(piece.box, point));
  });
  for (Index row = 0; row < count(problem.constraints.rows); ++row) {
    if (const auto columns = problem.constraints.matrix.pattern[row]; !columns.empty()) {
      Piece& piece = piece_of(space.dofs.entity_of[columns[0] / components]);
      piece.held.add(problem, row, piece.box);
    }
  }
  const bool objective = sharing_->total(problem.form.is_objective() ? 0 : 1) == 0;
  bool any = false;
  for (Piece& piece : pieces_) {
    sharing_->sum(entries_of(piece.held.gram));
    find_free(piece, objective ? most_motions<Dim> : components);
    any = any || !piece.free.empty();
    if (objective) {
      freedoms_.push_back(count(piece.free));
    }
  }
  for (Index row = 0; row < problem.size() && any; ++row) {
    if (problem.fixed[row] == 0 && sharing_->owns(space.dofs.entity_of[row / components])) {
      piece_of(space.dofs.entity_of[row / components]).rows.push_back(row);
    }
  }
  std::erase_if(pieces_, [](const Piece& piece) { return piece.free.empty(); });
  if (any) {
    tabulate(problem);
  }
}

template <int Dim>
void RigidMotions<Dim>::check_balance(const Piece& piece, const Eigen::VectorXd& all_loads,
                                      std::vector<std::string>& warnings) const {
  // Loads that balance exactly are off by the errors of quadrature and of the geometry.
  constexpr double tolerated = 2e-3;
  constexpr double silent = 1e-6;
  const Eigen::VectorXd load = gather(piece, all_loads);
  for (Index k = 0; k < count(piece.free); ++k) {
    const Sharing& sharing = *sharing_;
    const double work =
        sharing.total(dot(piece.modes.data() + k * load.size(), load.data(), load.size()));
    double scale =
        sharing.total(std::accumulate(load.data(), load.data() + load.size(), 0.0,
                                      [](double sum, double x) { return sum + std::abs(x); }));
    scale *= sharing.largest(
        piece.rows.empty() ? 0 : std::abs(piece.modes(largest_row(piece.modes, k), k)));
    if (!(std::abs(work) > silent * scale)) {
      continue;
    }

    const std::string where =
        "the piece of the mesh around " + place<Dim>((piece.box.min + piece.box.max) / 2);
    const std::string motion = name_of(piece.names[k], components_);
    const std::string excess = text(std::round(1e6 * std::abs(work) / scale) / 1e4, "%");
    if (std::abs(work) > tolerated * scale) {
      throw InputError(text("nothing holds ", where, " against ", motion,
                            ", and its loads are out of balance by ", excess,
                            ". Add a Dirichlet or Robin condition there, or balance the loads."));
    }
    warnings.push_back(text("The loads on ", where, " were out of balance against ", motion, " by ",
                            excess, ", which was spread over its volume."));
  }
}

/// Gaussian elimination with pivoting picks the unknowns that hold the motions best.
template <int Dim>
void RigidMotions<Dim>::add_boundary_matrices(const Piece& piece, Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  std::vector<double> scratch;
  const Index cell = std::max(piece.cell, 0); // A part without the piece adds no boundary matrices.
  const Point<Dim> inside = detail::centre(space.mesh, space.mesh.cell(cell));
  const double modulus = problem.form.at(space.material[cell], {&inside, 1}, scratch)(0, 1, 1);
  const double stiffness = modulus * std::pow(cell_measure(space.mesh, cell), 1 - 2.0 / Dim);
  Matrix modes = piece.modes;
  for (Index k = 0; k < modes.cols(); ++k) {
    const Index pivot = piece.rows.empty() ? 0 : largest_row(modes, k);
    const bool here = space.sharing.wins(piece.rows.empty() ? -1 : std::abs(modes(pivot, k)));
    std::vector<double> row(modes.cols());
    for (Index j = 0; j < modes.cols() && here; ++j) {
      row[j] = modes(pivot, j);
    }
    space.sharing.sum(row);
    for (Index j = k + 1; j < modes.cols() && !piece.rows.empty(); ++j) {
      add_multiple(&modes(0, j), -row[j] / row[k], &modes(0, k), modes.rows());
    }
    if (!here) {
      continue;
    }
    std::vector<double> matrix(components * components);
    matrix[piece.rows[pivot] % components * (components + 1)] = stiffness;
    problem.boundary_indices.push_back({piece.rows[pivot] / components});
    problem.boundary_matrices.push_back(matrix);
  }
}

/// Sets the modes of each piece, and their duals.
template <int Dim> void RigidMotions<Dim>::tabulate(const Problem<Dim>& problem) {
  if (!problem.form.is_symmetric()) {
    throw InputError("the solution is only determined up to a constant or a rigid motion, and the "
                     "form is not symmetric. Add a Dirichlet or Robin condition on each piece of "
                     "the mesh.");
  }
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  // The integrals of each function against 1 and against x.
  Eigen::VectorXd volumes = Eigen::VectorXd::Zero(space.dofs.size());
  Eigen::VectorXd moments = Eigen::VectorXd::Zero(space.dofs.size() * Dim);
  add_source(problem, 1, 1, volumes);
  if (components > 1) {
    add_source(problem,
               Function::batched(Dim,
                                 [](Function::Points x, Function::Values values) {
                                   std::copy_n(x.data(), x.size(), values.data());
                                 }),
               Dim, moments);
  }
  sharing_->add_up(entries_of(volumes));
  sharing_->add_up(entries_of(moments));
  for (Piece& piece : pieces_) {
    piece.modes.resize(count(piece.rows), count(piece.free));
    Matrix weighted = piece.modes;
    for (Index i = 0; i < count(piece.rows); ++i) {
      const Index dof = piece.rows[i] / components;
      const int component = piece.rows[i] % components;
      const auto at = motions_at<Dim>(component, 1, within(piece.box, space.point_of(dof)));
      const auto against =
          motions_at<Dim>(component, volumes[dof],
                          within<Dim>(piece.box, Point<Dim>(&moments[dof * Dim]), volumes[dof]));
      for (Index k = 0; k < count(piece.free); ++k) {
        piece.modes(i, k) = at.dot(piece.free[k]);
        weighted(i, k) = against.dot(piece.free[k]);
      }
    }
    Matrix gram;
    multiply_transposed(piece.modes, weighted, gram);
    sharing_->sum(entries_of(gram));
    multiply(weighted, semidefinite_inverse(gram), piece.dual);
  }
}

template <int Dim>
void RigidMotions<Dim>::balance(Eigen::VectorXd& load, std::vector<std::string>& warnings) const {
  for (const Piece& piece : pieces_) {
    check_balance(piece, load, warnings);
    // A body that is held against some translation may well lack a support.
    if (const auto& held = piece.held.gram; held(0, 0) + held(1, 1) + held(Dim - 1, Dim - 1) > 0) {
      std::string motions;
      for (const int name : piece.names) {
        motions += (motions.empty() ? "" : ", or ") + name_of(name, components_);
      }
      warnings.push_back(text("The supports of the piece around ",
                              place<Dim>((piece.box.min + piece.box.max) / 2),
                              " do not hold it against ", motions,
                              ". Its loads balance, so it was solved without that support."));
    }
    const Eigen::VectorXd excess = products(piece, piece.modes, load);
    for (Index i = 0; i < count(piece.rows); ++i) {
      load[piece.rows[i]] -= row_times(piece.dual, i, excess);
    }
  }
}

} // namespace polyspline::detail
