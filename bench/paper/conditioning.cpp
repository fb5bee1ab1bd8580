/// \file
/// The condition number of Poisson's matrix, with and without distorted polygons.

#include "experiments.hpp"
#include "meshes.hpp"
#include "solve.hpp"

#include <polyspline/solve/direct.hpp>

#include <Spectra/SymEigsSolver.h>

#include <functional>

namespace paper {
namespace {

/// A symmetric operator on the free unknowns, in the form that Spectra takes.
struct FreeOperator {
  using Scalar = double;
  const Eigen::VectorXd& free;
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> apply;

  [[nodiscard]] Eigen::Index rows() const { return free.size(); }
  void perform_op(const double* x, double* y) const {
    Eigen::Map<Eigen::VectorXd>(y, rows()) =
        apply(Eigen::Map<const Eigen::VectorXd>(x, rows()).cwiseProduct(free));
  }
};

double largest_eigenvalue(FreeOperator product) {
  Spectra::SymEigsSolver<FreeOperator> lanczos(product, 1, 20);
  lanczos.init();
  lanczos.compute(Spectra::SortRule::LargestAlge, 1000, 1e-4);
  if (lanczos.info() != Spectra::CompInfo::Successful) {
    throw ps::ComputationError("the Lanczos iteration did not converge. Use a coarser mesh.");
  }
  return lanczos.eigenvalues()[0];
}

/// If `scaled`, that of the matrix with a unit diagonal, which is what the solvers feel.
double condition_number(Stiffness system, bool scaled) {
  const Eigen::VectorXd diagonal = system.matrix.diagonal();
  for (Eigen::Index column = 0; scaled && column < system.matrix.cols(); ++column) {
    for (Eigen::SparseMatrix<double>::InnerIterator it(system.matrix, column); it; ++it) {
      it.valueRef() /= std::sqrt(diagonal[it.row()] * diagonal[column]);
    }
  }
  const ps::Factorization factor(system.matrix);
  const auto multiply = [&](const Eigen::VectorXd& x) -> Eigen::VectorXd {
    return system.matrix * x;
  };
  const auto divide = [&](const Eigen::VectorXd& x) { return factor.solve(x); };
  return largest_eigenvalue({system.free, multiply}) * largest_eigenvalue({system.free, divide});
}

void condition_numbers(const Settings& settings, bool scaled) {
  plot::LogLog picture{scaled ? "Poisson's matrix, scaled by its diagonal" : "Poisson's matrix",
                       "cells along a side", "condition number"};
  std::vector<Row> rows{{"cells"}};
  for (const Method method : methods) {
    for (const bool distorted : {false, true}) {
      rows[0].push_back(text(method_names[method], distorted ? ", polygons" : ""));
      auto& points = picture.series.emplace_back(plot::Series{rows[0].back()}).points;
      for (int level = 0; level < 4 + settings.finer; ++level) {
        const int cells = 8 << level;
        const double number = condition_number(
            stiffness(distorted ? distorted_grid<2>(cells) : ps::grid<2>(cells), method), scaled);
        if (level + 1 == std::ssize(rows)) {
          rows.push_back({text(cells, " x ", cells)});
        }
        rows[level + 1].push_back(decimal(number, 1));
        points.push_back({1.0 * cells, number});
      }
    }
  }
  const std::string name = scaled ? "conditioning-scaled" : "conditioning";
  settings.save(name, "Condition numbers: " + picture.title, rows);
  settings.save(name, picture);
}

} // namespace

void conditioning(const Settings& settings) {
  condition_numbers(settings, false);
  condition_numbers(settings, true);
}

} // namespace paper
