/// \file
/// Writes a solution as VTK cells of its own degree, so that the picture is the solution itself.
///
/// Quads, hexes and simplices are written as they are. VTK has no such polytope, so each
/// becomes the simplices from its centre to its facets.
#pragma once

#include <polyspline/field/field.hpp>
#include <polyspline/io/file.hpp>
#include <polyspline/io/vtk/cell_types.hpp>
#include <polyspline/io/vtk/lagrange_nodes.hpp>
#include <polyspline/io/vtk/write_vtu.hpp>

#include <filesystem>
#include <vector>

namespace polyspline {
namespace detail {

/// Builds the grid of a solution on the cells that this part owns. Derived fields are the means
/// over the cells that share a point.
template <int Dim> class FieldSampler {
public:
  FieldSampler(const FieldData<Dim>& field, std::span<const Index> regions,
               const Discretisation<Dim>& layout)
      : field_(&field), space_(&layout), results_(layout),
        tensor_nodes_(vtk_tensor_nodes(Dim, layout.degree)),
        simplex_nodes_(vtk_simplex_nodes(Dim, layout.degree)),
        simplex_lattice_(simplex_lattice(Dim, layout.degree)) {
    Index total = 0;
    numbers_ = number_result_points(*space_, regions, total);
    grid_.points.assign(total, Point<3>::Zero());
    sums_.resize(total);
  }

  UnstructuredGrid sample() &&;

private:
  /// The sums at one point.
  struct Sums {
    Point<Dim> value = Point<Dim>::Zero();
    Tensor<Dim> gradient = Tensor<Dim>::Zero();
    Tensor<3> stress = Tensor<3>::Zero();
    double von_mises = 0;
    int cells = 0;
  };

  void add_cones(Index cell);
  void add_simplex(std::span<const Index> nodes) {
    const int quadratic = Dim == 2 ? vtk_cell::quadratic_triangle : vtk_cell::quadratic_tetrahedron;
    const int lagrange = vtk_cell::first_lagrange + 2 * Dim - 3;
    grid_.add_cell(static_cast<std::uint8_t>(space_->degree == net_degree ? quadratic : lagrange),
                   nodes);
  }
  void add_results(Index cell);
  void add_arrays();

  const FieldData<Dim>* field_;
  const Discretisation<Dim>* space_; ///< The one whose lattice the points are on.
  Jagged<Index> numbers_;            ///< The points of each cell.
  UnstructuredGrid grid_;
  std::vector<Sums> sums_;
  CellResults<Dim> results_;
  std::vector<Lattice> tensor_nodes_, simplex_nodes_, simplex_lattice_;
  Buffer<Index> origins_;
};

template <int Dim> void FieldSampler<Dim>::add_cones(Index cell) {
  const Topology<Dim>& topology = space_->topology;
  const int degree = space_->degree;
  const auto coefficients = coefficients_of(*space_, cell).first(shown_coefficients(*space_, cell));
  ConePoints<Dim> inner;
  inner.find(*space_, cell);
  std::vector<Index> nodes;
  inner.for_each_base(*space_, cell, [&](Index facet, const EntityFrame& base) {
    const Trace trace(*space_, topology.facet_entity(facet));
    const EntityFrame whole = frame_of(*space_, topology.facet_entity(facet));
    nodes.clear();
    for (const Lattice& at : simplex_nodes_) { // The apex is corner 0.
      if (at[0] + at[1] + at[2] < degree) {
        const auto found = std::ranges::lower_bound(inner.names, inner.name_of(base, at));
        nodes.push_back(numbers_[cell][count(coefficients) + (found - inner.names.begin())]);
        continue;
      }
      const auto found =
          std::ranges::find(trace.rule->lattice, base.carry({at[1], at[2], 0}, whole, degree));
      const Index coefficient = trace.coefficients()[found - trace.rule->lattice.begin()];
      nodes.push_back(numbers_[cell][position_in(coefficients, coefficient)]);
    }
    add_simplex(nodes);
  });
}

template <int Dim> void FieldSampler<Dim>::add_results(Index cell) {
  if (field_->has_problem()) {
    results_.find_fluxes(*field_, cell);
  } else {
    results_.find_jets(*field_, cell, true);
  }
  for (Index i = 0; i < count(numbers_[cell]); ++i) {
    const Index point = numbers_[cell][i];
    std::copy_n(results_.points[i].data(), Dim, grid_.points[point].data());
    Sums& sums = sums_[point];
    sums.value = results_.jets[i].value;
    sums.gradient += results_.jets[i].derivative;
    if (field_->has_problem()) {
      const Flux<Dim>& flux = results_.fluxes[i];
      sums.stress.template topLeftCorner<Dim, Dim>() += flux.stress;
      sums.stress(2, 2) += flux.out_of_plane;
      sums.von_mises += flux.von_mises;
    }
    ++sums.cells;
  }
}

template <int Dim> void FieldSampler<Dim>::add_arrays() {
  const bool scalar = field_->components() == 1;
  // Padded to three dimensions, which ParaView needs for arrows and warping.
  const auto add = [&](const char* name, int rows, int columns, const auto& entry) {
    Buffer<double> values;
    for (const Sums& sums : sums_) {
      for (int k = 0; k < rows * columns; ++k) {
        values.push_back(entry(sums, k / columns, k % columns));
      }
    }
    grid_.point_data.push_back({name, rows * columns, std::move(values)});
  };
  add("solution", scalar ? 1 : 3, 1,
      [](const Sums& s, int i, int) { return i < Dim ? s.value[i] : 0; });
  add("gradient", scalar ? 1 : 3, 3, [](const Sums& s, int i, int j) {
    return i < Dim && j < Dim ? s.gradient(i, j) / s.cells : 0;
  });
  if (field_->has_problem()) {
    add(scalar ? "flux" : "stress", scalar ? 1 : 3, 3,
        [&](const Sums& s, int i, int j) { return (scalar ? -1 : 1) * s.stress(i, j) / s.cells; });
  }
  if (field_->has_problem() && !scalar) {
    add("von_mises", 1, 1, [](const Sums& s, int, int) { return s.von_mises / s.cells; });
  }
  Buffer<Index> elements;
  for (const Index cell : origins_) {
    const std::string& name = field_->space().block(cell).name;
    elements.push_back(name == Spline::name     ? 0
                       : name == Q2::name       ? 1
                       : name == Harmonic::name ? 2
                                                : 3);
  }
  grid_.cell_data.push_back({"element", 1, std::move(elements)});
  grid_.cell_data.push_back({"cell_id", 1, std::move(origins_)});
}

template <int Dim> UnstructuredGrid FieldSampler<Dim>::sample() && {
  const Mesh<Dim>& mesh = space_->mesh;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto points = numbers_[cell];
    if (points.empty()) {
      continue;
    }
    std::vector<Index> nodes;
    if (mesh.shape(cell) == Shape::tensor) {
      const int order = space_->degree + 1;
      for (const Lattice& at : tensor_nodes_) {
        nodes.push_back(points[at[0] + order * (at[1] + order * at[2])]);
      }
      // VTK 9.1 cannot subdivide its triquadratic hex, so that is a Lagrange one too.
      const int lagrange = vtk_cell::first_lagrange + 2 * Dim - 2;
      grid_.add_cell(static_cast<std::uint8_t>(
                         Dim == 2 && order == net_order ? vtk_cell::biquadratic_quad : lagrange),
                     nodes);
    } else if (mesh.shape(cell) == Shape::simplex) {
      for (const Lattice& at : simplex_nodes_) {
        nodes.push_back(points[std::ranges::find(simplex_lattice_, at) - simplex_lattice_.begin()]);
      }
      add_simplex(nodes);
    } else {
      add_cones(cell);
    }
    origins_.resize(grid_.types.size(), cell);
    add_results(cell);
  }
  add_arrays();
  return std::move(grid_);
}

/// Cells in different `regions` share no points. A `layout` on the same cells may give a higher
/// degree.
template <int Dim>
UnstructuredGrid sample_field(const FieldData<Dim>& field, std::span<const Index> regions,
                              const Discretisation<Dim>* layout = nullptr) {
  return FieldSampler<Dim>(field, regions, layout != nullptr ? *layout : field.space()).sample();
}

inline void require_vtu(const std::filesystem::path& path) {
  if (lower_cased(path.extension().string()) != ".vtu") {
    throw InputError(path.string() +
                     ": a solution can only be written as VTU. End the name with .vtu.");
  }
}

template <int Dim>
void write_field(const std::filesystem::path& path, const FieldData<Dim>& field) {
  require_vtu(path);
  report_progress("writing");
  write_vtu(path, sample_field(field, material_regions(field.space())));
}

} // namespace detail

/// Writes a `.vtu` file for ParaView. A failure leaves an existing file as it was.
///
/// Point data: `solution` and `gradient`, with `flux` (-k grad u) for a scalar, or `stress` and
/// `von_mises` for a vector that has a system. Cell data: `element` (0 spline, 1 Lagrange, 2
/// polyhedral, 3 any other) and `cell_id`, the cell of the space's mesh. A point between materials
/// is written once for each.
template <int Dim, int Components>
void write(const std::filesystem::path& path, const Field<Dim, Components>& field) {
  detail::write_field(path, *detail::Access::data(field));
}

} // namespace polyspline
