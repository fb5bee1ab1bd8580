/// \file
/// Nearly incompressible elasticity. Most of lambda, called k, is taken from the form and given to
/// a pressure p = k (div u - swelling), which holds only against the pressure's own functions:
///
///     A u + B^T p = f,   B u - M p = g.
///
/// What remains in A is an ordinary material, so every solver and every support takes it. Conjugate
/// gradients on B A^-1 B^T + M find p, preconditioned by a mass matrix.
#pragma once

#include <polyspline/solve/pressure_space.hpp>
#include <polyspline/solve/solve.hpp>

#include <map>
#include <optional>
#include <vector>

namespace polyspline::detail {

/// The integrand without the share of the pressure.
template <int Dim> Integrand<Dim> softened(const Integrand<Dim>& whole) {
  Integrand<Dim> soft = whole;
  soft.evaluate = [whole](const CellPoints<Dim>& at, double* out) {
    constexpr int size = Dim * (Dim + 1);
    std::vector<Bulk> bulk(at.points.size());
    whole.bulk(at, bulk.data());
    whole.evaluate(at, out);
    for (Index q = 0; q < count(bulk); ++q) {
      std::array<double, size> divergence{hoop_factor(whole.axis_radius, at.points[q])};
      for (int a = 0; a < Dim; ++a) {
        divergence[a * (Dim + 1) + a + 1] = 1;
      }
      const double modulus = bulk[q].modulus * whole.weight(at.material, at.points[q]);
      for (int k = 0; k < size * size; ++k) {
        *out++ -= modulus * (divergence[k / size] * divergence[k % size]);
      }
    }
  };
  return soft;
}

template <int Dim> class MixedSolver {
public:
  /// Returns nothing if no cell is nearly incompressible.
  std::optional<Solution> solve(const Problem<Dim>& problem, SolveOptions options) {
    constexpr int expected_solves = 30;
    Stopwatch clock;
    if (!std::exchange(is_assembled_, true)) {
      assemble(problem);
    }
    if (divergence_.rows() == 0) {
      return std::nullopt;
    }
    if (options.solver == Solver::automatic) {
      options.solver = cheapest_solver(*soft_, expected_solves);
    }
    static_cast<AppliedConditions&>(*soft_) = problem;
    soft_->load -= swelling_load_;
    Problem<Dim> response = *soft_;
    response.prescribed.setZero();
    response.constraints.make_homogeneous();
    SolveReport total;
    total.assemble_seconds = clock.lap() + problem.seconds;
    const auto solve_soft = [&](const Problem<Dim>& loaded) {
      Solution solution = solve_problem<Dim, Dim>(loaded, options, cache_);
      total.iterations += solution.report.iterations;
      return solution;
    };

    const std::vector<double> pressure =
        find_pressure(solve_soft(*soft_).values, options.tolerance, [&](const double* p) {
          set_product(gradient_, p, response.load.data());
          return solve_soft(response).values;
        });
    subtract_product(gradient_, pressure.data(), soft_->load.data());
    Solution solution = solve_soft(*soft_);
    solution.report.mixed = true;
    solution.report.iterations = total.iterations;
    solution.report.assemble_seconds = total.assemble_seconds;
    solution.report.solve_seconds = clock.lap();
    solution.pressures.offsets = numbers_.offsets;
    for (const Index number : numbers_.items) {
      solution.pressures.items.push_back(pressure[number]);
    }
    return solution;
  }

private:
  /// `unloaded` is the displacement without a pressure, and `respond(p)` is A^-1 B^T p.
  template <class Respond>
  std::vector<double> find_pressure(const Eigen::VectorXd& unloaded, double tolerance,
                                    const Respond& respond) const {
    constexpr int most_steps = 2000;
    constexpr double slack = 100; // Each product is only as good as `tolerance`.
    using Iteration = ConjugateGradients<double>;
    const Index size = divergence_.rows();
    Iteration iteration(
        size,
        [&](const double* p, double* image) {
          set_product(compliance_, p, image);
          divergence_.apply(respond(p).data(), [&](Index row, double sum) { image[row] += sum; });
        },
        [&](const double* r, double* z) {
          set_zero(z, size);
          preconditioner_.correct({r, nullptr, 0, 0, z});
        });
    divergence_.apply(unloaded.data(), [&](Index row, double sum) {
      iteration.residual[row] = sum - swelling_[row];
    });
    std::vector<double> pressure(size);
    const double goal = std::pow(std::min(slack * tolerance, 1e-4), 2);
    double first = 0;
    for (int step = 0; step < most_steps; ++step) {
      report_progress("solving for the pressure");
      const Iteration::Step outcome = iteration.step(pressure.data());
      first = step == 0 ? iteration.rho : first;
      if (iteration.rho <= goal * first) {
        return pressure;
      }
      if (outcome != Iteration::Step::taken) {
        break;
      }
    }
    throw ComputationError("the pressure of the nearly incompressible material did not converge. "
                           "Use a factorisation, or a Poisson ratio further from 0.5.");
  }

  /// The rows of the three matrices for each vertex of each cell, before they are summed.
  struct CellRows {
    Sparse divergence, compliance, preconditioner;
    std::vector<double> swelling;
  };

  void assemble(const Problem<Dim>& problem) {
    const Discretisation<Dim>& space = *problem.space;
    const Integrand<Dim>& integrand = problem.form.integrand();
    swelling_load_.setZero(problem.size());
    std::map<std::pair<Index, Index>, Index> number_of;
    CellRule<Dim> rule;
    CellTable<Dim> table;
    CellRows rows;
    for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
      rule.set_cell(space, cell, Integration::assembly);
      std::vector<Bulk> bulk(rule.points.size());
      integrand.bulk(rule.at(), bulk.data());
      if (bulk[0].modulus > 0) {
        for (const Index vertex : space.mesh.cell(cell)) {
          const auto known =
              number_of.try_emplace({vertex, space.material[cell]}, count(number_of));
          numbers_.items.push_back(known.first->second);
        }
      }
      numbers_.close_row();
      if (bulk[0].modulus > 0) {
        table.set(space, rule.at(), space);
        for (Index q = 0; q < count(bulk); ++q) {
          rule.weights[q] *= integrand.weight(space.material[cell], rule.points[q]);
        }
        const Matrix functions = pressure_functions(space.mesh, rule.at());
        add_divergence(rule, table, functions, bulk, integrand.axis_radius, rows);
        add_masses(space.mesh, rule, functions, bulk, rows);
      }
    }
    const Index size = count(number_of);
    if (size == 0) {
      return;
    }
    const Jagged<Index> corners = bucket_sort<Index>(size, [&](const auto& put) {
      for (Index corner = 0; corner < count(numbers_.items); ++corner) {
        put(numbers_.items[corner], corner);
      }
    });
    const auto summed = [&](const Sparse& parts, Index columns) {
      return make_sparse(size, columns, [&](Index row, const auto& add, int /*thread*/) {
        for (const Index corner : corners[row]) {
          parts.for_each(corner, add);
        }
      });
    };
    divergence_ = summed(rows.divergence, problem.size());
    gradient_ = transpose(divergence_);
    compliance_ = summed(rows.compliance, size);
    none_fixed_.resize(size);
    preconditioner_ = direct_solver(sorted_rows(summed(rows.preconditioner, size)), none_fixed_,
                                    Solver::automatic);
    swelling_.resize(size);
    for (Index corner = 0; corner < count(rows.swelling); ++corner) {
      swelling_[numbers_.items[corner]] += rows.swelling[corner];
    }
    soft_.emplace(with_form(problem, softened(integrand)));
    soft_->seconds = 0;
  }

  void add_divergence(const CellRule<Dim>& rule, const CellTable<Dim>& table,
                      const Matrix& functions, const std::vector<Bulk>& bulk, double axis_radius,
                      CellRows& rows) {
    const Index points = count(bulk);
    const Index size = Dim * count(table.unknowns);
    const auto row_of = [&](Index k) { return table.unknowns[k / Dim] * Dim + k % Dim; };
    Matrix weighted(points, size); // The divergence of each function, times the weights.
    std::vector<double> swelling(points);
    for (Index q = 0; q < points; ++q) {
      swelling[q] = rule.weights[q] * bulk[q].swelling;
      for (Index k = 0; k < size; ++k) {
        const double hoop = k % Dim == 0 ? hoop_factor(axis_radius, rule.points[q]) : 0;
        weighted(q, k) = rule.weights[q] *
                         (table.parts[k % Dim + 1](q, k / Dim) + hoop * table.parts[0](q, k / Dim));
        swelling_load_[row_of(k)] += bulk[q].modulus * bulk[q].swelling * weighted(q, k);
      }
    }
    for (Index v = 0; v < functions.cols(); ++v) {
      for (Index k = 0; k < size; ++k) {
        rows.divergence.pattern.items.push_back(row_of(k));
        rows.divergence.values.push_back(dot(&functions(0, v), &weighted(0, k), points));
      }
      rows.divergence.pattern.close_row();
      rows.swelling.push_back(dot(&functions(0, v), swelling.data(), points));
    }
  }

  /// Values at the vertices that no linear function has are as compliant as the soft material. That
  /// decides those which a polytope does not see, and damps what splines are too few to resist.
  void add_masses(const Mesh<Dim>& mesh, const CellRule<Dim>& rule, const Matrix& functions,
                  const std::vector<Bulk>& bulk, CellRows& rows) const {
    constexpr double damping = 0.1;
    const Index cell = rule.at().cell;
    const auto numbers = numbers_[cell];
    std::vector<Point<Dim>> vertices;
    for (const Index vertex : mesh.cell(cell)) {
      vertices.push_back(mesh.vertex(vertex));
    }
    const Matrix fit = linear_fit<Dim>(mesh, cell, vertices);
    for (Index i = 0; i < count(numbers); ++i) {
      for (Index j = 0; j < count(numbers); ++j) {
        const double rest = damping * ((i == j ? 1 : 0) - fit(i, j)) / count(numbers);
        double compliance = 0;
        double soft = 0;
        for (Index q = 0; q < count(bulk); ++q) {
          const double mass = rule.weights[q] * functions(q, i) * functions(q, j);
          compliance += mass / bulk[q].modulus + rule.weights[q] * rest / bulk[q].stiffness;
          soft += mass / bulk[q].stiffness;
        }
        rows.compliance.values.push_back(compliance);
        rows.preconditioner.values.push_back(compliance + soft);
      }
      rows.compliance.pattern.push_back(numbers);
      rows.preconditioner.pattern.push_back(numbers);
    }
  }

  bool is_assembled_ = false;
  Jagged<Index> numbers_; ///< Of the pressures at the vertices of each cell.
  Sparse divergence_, gradient_, compliance_;
  std::vector<char> none_fixed_;
  LinearSolver preconditioner_;
  std::vector<double> swelling_;  ///< g.
  Eigen::VectorXd swelling_load_; ///< The share of k in the thermal load.
  std::optional<Problem<Dim>> soft_;
  SolverCache cache_;
};

/// The solution of an elastic problem with a pressure, if it needs one. A step of Newton's method
/// gets none, since its residual has none.
template <int Dim>
std::optional<Solution> solve_mixed(const Problem<Dim>& problem, const SolveOptions& options,
                                    SolverCache& cache) {
  if (!problem.form.integrand().bulk || problem.iterate.size() > 0 ||
      !problem.form.is_symmetric()) {
    return std::nullopt;
  }
  return cache.with<MixedSolver<Dim>>([&](auto& solver) { return solver.solve(problem, options); });
}

} // namespace polyspline::detail
