/// \file
/// The largest von Mises stress of each cell, and the error of the stress around it.
///
/// The error is a stress, and not a share of the energy there: a pressure or a thermal strain adds
/// to the energy, but nothing to the von Mises stress, which may so be wrong by a far larger share.
#pragma once

#include <polyspline/field/estimate.hpp>
#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace polyspline::detail {

struct CellStress {
  double largest = 0;
  double own_error = 0; ///< The root mean square of the error in the cell.
  /// Its mean over the cell and its neighbours. That of a sliver alone says little about the
  /// stress, which is fitted over several faces.
  double error = 0;
  /// What the error in the cell may do to the peak. It fades as the stress round an inclusion does.
  double influence = 0;
  bool is_fitted = false; ///< The largest is on a free or loaded face, and not the cell's own.
  bool has_peak = false;
};

/// The largest squared von Mises stress per energy, of shears along the axes and their diagonals.
/// In an isotropic material it is three times the shear modulus.
template <int Dim>
double shear_stiffness(const FieldData<Dim>& field, Index cell, const Point<Dim>& x) {
  const auto stress = [&](const Tensor<Dim>& strain) {
    return field.inner_flux(cell, x, {Point<Dim>::Zero(), strain}).stress;
  };
  const Tensor<Dim> thermal = stress(Tensor<Dim>::Zero());
  double largest = 0;
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < i; ++j) {
      std::array<Tensor<Dim>, 2> strains{Tensor<Dim>::Zero(), Tensor<Dim>::Zero()};
      strains[0](i, j) = strains[0](j, i) = strains[1](i, i) = 1;
      strains[1](j, j) = -1;
      for (const Tensor<Dim>& strain : strains) {
        const double energy = dot((stress(strain) - thermal).data(), strain.data(), Dim * Dim);
        largest = std::max(largest, 0.75 * std::abs(energy));
      }
    }
  }
  return largest;
}

template <int Dim>
std::vector<CellStress> cell_stresses(const FieldData<Dim>& field, const Estimate& estimate,
                                      const Point<Dim>& peak) {
  const Mesh<Dim>& mesh = field.space().mesh;
  std::vector<CellStress> cells(mesh.cell_count());
  std::vector<double> measures(cells.size());
  parallel_ranges(count(cells), 128, [&](Index begin, Index end, int /*thread*/) {
    CellResults<Dim> results(field.space());
    for (Index cell = begin; cell < end; ++cell) {
      results.find_fluxes(field, cell);
      CellStress& own = cells[cell];
      const auto top = std::ranges::max_element(results.fluxes, {}, &Flux<Dim>::von_mises);
      const auto i = top - results.fluxes.begin();
      own.largest = top->von_mises;
      own.is_fitted =
          std::abs(field.inner_flux(cell, results.points[i], results.jets[i]).von_mises -
                   own.largest) > 1e-10 * own.largest;
      const double near = 1e-4 * (results.points[1] - results.points[0]).norm();
      own.has_peak = std::ranges::any_of(
          results.points, [&](const Point<Dim>& x) { return (x - peak).norm() <= near; });
      // Without the thickness or the radius, by which a cell on the axis would count for nothing.
      const Point<Dim> middle = centre(mesh, mesh.cell(cell));
      const double weight =
          field.problem().form.integrand().weight(field.space().material[cell], middle);
      measures[cell] = std::abs(cell_measure(mesh, cell));
      own.own_error = estimate.cells[cell] *
                      std::sqrt(shear_stiffness(field, cell, middle) / (weight * measures[cell]));
      const double reach = (middle - peak).norm() + std::pow(measures[cell], 1.0 / Dim);
      own.influence = own.own_error * measures[cell] / std::pow(reach, Dim);
    }
  });
  std::vector<Point<2>> at_vertex(mesh.vertex_count(), Point<2>::Zero());
  for (Index cell = 0; cell < count(cells); ++cell) {
    for (const Index vertex : mesh.cell(cell)) {
      at_vertex[vertex] += measures[cell] * Point<2>(cells[cell].own_error, 1);
    }
  }
  for (Index cell = 0; cell < count(cells); ++cell) {
    Point<2> sum = Point<2>::Zero();
    for (const Index vertex : mesh.cell(cell)) {
      sum += at_vertex[vertex];
    }
    cells[cell].error = sum[0] / sum[1];
  }
  return cells;
}

} // namespace polyspline::detail
