/// \file
/// Singular problems: pure Neumann, and bodies that are free to move.
///
/// Each connected piece may have constants, or translations and rotations, that nothing resists. If
/// the loads do no work on them, one spring for each makes the matrix regular and carries no force.
/// The solution is then made orthogonal to them in L2.
#pragma once

#include <polyspline/assembly/sources.hpp>

#include <string>
#include <vector>

namespace polyspline::detail {

template <int Dim> inline constexpr int most_motions = Dim * (Dim + 1) / 2;

/// Weights of the translations along each axis, then of the rotations.
template <int Dim> using Motion = Point<most_motions<Dim>>;

/// One component of each elementary motion at the point `x`, times `one`.
template <int Dim> Motion<Dim> motions_at(int component, double one, const Point<Dim>& x) {
  Motion<Dim> result = Motion<Dim>::Zero();
  result[component] = one;
  for (int r = 0; r < most_motions<Dim> - Dim; ++r) {
    const int from = (r + Dim - 2) % Dim;
    const int to = (from + 1) % Dim;
    result[Dim + r] = component == from ? -x[to] : component == to ? x[from] : 0;
  }
  return result;
}

template <int Dim> class RigidMotions {
public:
  explicit RigidMotions(const Problem<Dim>& problem);

  [[nodiscard]] bool empty() const { return pieces_.empty(); }

  /// Makes a copy of the problem regular. Throws `InputError` if its loads are out of balance.
  void pin(Problem<Dim>& problem, std::vector<std::string>& warnings);

  /// Makes a solution of the pinned problem orthogonal to the motions.
  void centre(Eigen::VectorXd& solution) const {
    for (const Piece& piece : pieces_) {
      const Eigen::VectorXd amounts = products(piece, piece.dual, solution);
      for (Index k = 0; k < count(piece.rows); ++k) {
        solution[piece.rows[k]] -= piece.modes.row(k).dot(amounts);
      }
    }
  }

private:
  struct Piece {
    Index cell = no_index;
    Box<Dim> box;
    bool grounded = false;
    Eigen::Matrix<double, most_motions<Dim>, most_motions<Dim>> held = decltype(held)::Zero();
    std::vector<Motion<Dim>> free;
    std::vector<int> names; ///< The last elementary motion in each free one.
    std::vector<Index> rows;
    Matrix modes; ///< The free motions at `rows`.
    Matrix dual;  ///< The mass matrix times the modes, scaled so that dual^T modes = I.

    [[nodiscard]] Point<Dim> local(const Point<Dim>& x, double one = 1) const {
      return (x - one * (box.min + box.max) / 2) / (box.max - box.min).norm();
    }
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
    Eigen::VectorXd result = columns.transpose().lazyProduct(gather(piece, vector));
    sharing_->sum(entries_of(result));
    return result;
  }
  static void find_free(Piece& piece, int candidates, int components);
  static void check_balance(const Piece& piece, const Problem<Dim>& problem,
                            std::vector<std::string>& warnings);
  static void add_springs(const Piece& piece, Problem<Dim>& problem);

  const Sharing* sharing_;
  std::vector<Piece> pieces_;
};

/// Gram-Schmidt in the product that `held` defines: what has no length in it is free.
template <int Dim> void RigidMotions<Dim>::find_free(Piece& piece, int candidates, int components) {
  const double negligible = 1e-12 * piece.held.diagonal().head(components).maxCoeff();
  std::vector<Motion<Dim>> resisted;
  for (int k = 0; k < candidates; ++k) {
    Motion<Dim> motion = Motion<Dim>::Unit(k);
    for (const Motion<Dim>& other : resisted) {
      motion -= other.dot(piece.held * motion) * other;
    }
    if (const double energy = motion.dot(piece.held * motion); energy > negligible) {
      resisted.push_back(motion / std::sqrt(energy));
    } else {
      piece.free.push_back(motion);
      piece.names.push_back(k);
    }
  }
}

template <int Dim>
RigidMotions<Dim>::RigidMotions(const Problem<Dim>& problem) : sharing_(&problem.space->sharing) {
  const Discretisation<Dim>& space = *problem.space;
  const Mesh<Dim>& mesh = space.mesh;
  const int components = problem.components();
  const Connected connected =
      sharing_->components.size > 0 ? sharing_->components : connected_components(mesh);
  pieces_.resize(connected.size);
  std::vector<Index> piece_at(mesh.vertex_count(), no_index);
  for (Index cell = mesh.cell_count() - 1; cell >= 0; --cell) {
    Piece& piece = pieces_[connected.of_cell[cell]];
    piece.cell = cell;
    piece.grounded = piece.grounded || problem.form.is_grounded(cell);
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
    piece.grounded = sharing_->total(piece.grounded ? 1 : 0) > 0;
  }
  const auto piece_of = [&](Index node) -> Piece& {
    Index vertex = 0;
    for_each_vertex(space, node, [&](Index v, double /*weight*/) { vertex = v; });
    return pieces_[piece_at[vertex]];
  };
  const auto hold = [&](Index node, int component) {
    Piece& piece = piece_of(node);
    const Motion<Dim> motions = motions_at<Dim>(component, 1, piece.local(space.points[node]));
    piece.held += motions * motions.transpose();
  };
  for (Index row = 0; row < problem.size(); ++row) {
    if (problem.fixed[row] != 0) {
      hold(space.dofs.node_of[row / components], row % components);
    }
  }
  for (const Index slot : problem.spring_slots.items) {
    for (int component = 0; component < components; ++component) {
      hold(space.dofs.node(slot), component);
    }
  }
  const bool objective = sharing_->total(problem.form.is_objective() ? 0 : 1) == 0;
  bool any = false;
  for (Piece& piece : pieces_) {
    sharing_->sum(entries_of(piece.held));
    find_free(piece, piece.grounded ? 0 : objective ? most_motions<Dim> : components, components);
    any = any || !piece.free.empty();
  }
  for (Index row = 0; row < problem.size() && any; ++row) {
    if (problem.fixed[row] == 0 && sharing_->owns(space.dofs.node_of[row / components])) {
      piece_of(space.dofs.node_of[row / components]).rows.push_back(row);
    }
  }
  std::erase_if(pieces_, [](const Piece& piece) { return piece.free.empty(); });
}

template <int Dim>
void RigidMotions<Dim>::check_balance(const Piece& piece, const Problem<Dim>& problem,
                                      std::vector<std::string>& warnings) {
  // Loads that balance exactly are off by the errors of quadrature and of the geometry.
  constexpr double tolerated = 2e-3;
  constexpr double silent = 1e-6;
  const Eigen::VectorXd load = gather(piece, problem.load);
  for (Index k = 0; k < count(piece.free); ++k) {
    const Sharing& sharing = problem.space->sharing;
    const double work = sharing.total(piece.modes.col(k).dot(load));
    double scale = sharing.total(load.lpNorm<1>());
    scale *= sharing.largest(piece.modes.col(k).template lpNorm<Eigen::Infinity>());
    if (!(std::abs(work) > silent * scale)) {
      continue;
    }
    const int name = piece.names[k];
    const std::string where =
        "the piece of the mesh around " + place<Dim>((piece.box.min + piece.box.max) / 2);
    const std::string motion = problem.components() == 1 ? "a constant (its rigid motion)"
                               : name < Dim ? text("a rigid translation along ", "xyz"[name])
                                            : text("a rigid rotation about an axis along ",
                                                   "xyz"[Dim == 2 ? 2 : name - Dim]);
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
template <int Dim> void RigidMotions<Dim>::add_springs(const Piece& piece, Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  std::vector<double> scratch;
  const Index cell = std::max(piece.cell, 0); // A part without the piece adds no springs.
  const Point<Dim> inside = detail::centre(space.mesh, space.mesh.cell(cell));
  const double modulus = problem.form.at(space.material[cell], {&inside, 1}, scratch)(0, 1, 1);
  const double stiffness = modulus * std::pow(cell_measure(space.mesh, cell), 1 - 2.0 / Dim);
  Matrix modes = piece.modes;
  for (Index k = 0; k < modes.cols(); ++k) {
    Eigen::Index pivot = 0;
    const bool here =
        space.sharing.wins(piece.rows.empty() ? -1 : modes.col(k).cwiseAbs().maxCoeff(&pivot));
    Eigen::VectorXd row = Eigen::VectorXd::Zero(modes.cols());
    if (here) {
      row = modes.row(pivot).transpose();
    }
    space.sharing.sum(entries_of(row));
    for (Index j = k + 1; j < modes.cols(); ++j) {
      modes.col(j) -= row[j] / row[k] * modes.col(k);
    }
    if (!here) {
      continue;
    }
    std::vector<double> matrix(components * components);
    matrix[piece.rows[pivot] % components * (components + 1)] = stiffness;
    problem.spring_slots.push_back({piece.rows[pivot] / components});
    problem.spring_matrices.push_back(matrix);
  }
}

template <int Dim>
void RigidMotions<Dim>::pin(Problem<Dim>& problem, std::vector<std::string>& warnings) {
  if (!problem.form.is_symmetric()) {
    throw InputError("the solution is only determined up to a constant or a rigid motion, and the "
                     "form is not symmetric. "
                     "Add a Dirichlet or Robin condition on each piece of the mesh.");
  }
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  // The integrals of each function against 1 and against x.
  Eigen::VectorXd volumes = Eigen::VectorXd::Zero(space.dofs.size());
  Eigen::VectorXd moments = Eigen::VectorXd::Zero(space.dofs.size() * Dim);
  add_source(problem, 1, 1, volumes);
  if (components > 1) {
    add_source(
        problem,
        Function::batched(Dim, [](Function::Points x, Function::Values values) { values = x; }),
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
      const auto at =
          motions_at<Dim>(component, 1, piece.local(space.points[space.dofs.node_of[dof]]));
      const auto against = motions_at<Dim>(
          component, volumes[dof], piece.local(moments.segment<Dim>(dof * Dim), volumes[dof]));
      for (Index k = 0; k < count(piece.free); ++k) {
        piece.modes(i, k) = at.dot(piece.free[k]);
        weighted(i, k) = against.dot(piece.free[k]);
      }
    }
    check_balance(piece, problem, warnings);
    Matrix gram;
    Matrix inverse_gram;
    multiply_transposed(piece.modes, weighted, gram);
    sharing_->sum(entries_of(gram));
    const Matrix root = whitening(gram).transpose();
    multiply_transposed(root, root, inverse_gram);
    multiply(weighted, inverse_gram, piece.dual);
    const Eigen::VectorXd excess = products(piece, piece.modes, problem.load);
    for (Index i = 0; i < count(piece.rows); ++i) {
      problem.load[piece.rows[i]] -= piece.dual.row(i).dot(excess);
    }
    add_springs(piece, problem);
  }
}

} // namespace polyspline::detail
