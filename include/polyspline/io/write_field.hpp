/// \file
/// Writes a solution as second-order VTK cells, so that the picture is the quadratic solution.
///
/// Quads, hexes and simplices are written as they are. VTK has no quadratic polytope, so each
/// becomes the quadratic simplices from its centre to its facets.
#pragma once

#include <polyspline/field/field.hpp>
#include <polyspline/io/file.hpp>
#include <polyspline/io/vtk/write_vtu.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <filesystem>
#include <vector>

namespace polyspline {
namespace detail {

/// Builds the grid of a solution on the cells that this part owns. Derived fields are the means
/// over the cells that share a point.
template <int Dim> class FieldSampler {
public:
  FieldSampler(const FieldData<Dim>& field, std::span<const Index> regions)
      : field_(&field), space_(&field.space()) {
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
  void add_results(Index cell);
  void add_arrays();

  const FieldData<Dim>* field_;
  const Discretisation<Dim>* space_;
  Jagged<Index> numbers_; ///< The points of each cell.
  UnstructuredGrid grid_;
  std::vector<Sums> sums_;
  CellResults<Dim> results_;
  Buffer<Index> origins_;
};

template <int Dim> void FieldSampler<Dim>::add_cones(Index cell) {
  const auto vertices = space_->mesh.cell(cell);
  const auto entities = space_->cell_entities[cell];
  const auto points = numbers_[cell];
  const auto on = [&](std::span<const Index> corners) {
    return points[position_in(entities, space_->topology.find(corners))];
  };
  const auto spoke = [&](Index vertex) {
    return points[entities.size() + 1 + (std::ranges::find(vertices, vertex) - vertices.begin())];
  };
  const Index apex = points[entities.size()];
  space_->mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    const auto corner = [&](Index i) { return on(loop.subspan(i, 1)); };
    const auto between = [&](Index i, Index j) { // A quadrilateral's middle is on its diagonal.
      return loop.size() == 4 && j - i == 2 ? on(loop) : on(std::array{loop[i], loop[j]});
    };
    for (Index i = 1; i + Dim - 1 <= count(loop); ++i) {
      if constexpr (Dim == 2) {
        grid_.add_cell(
            vtk_cell::quadratic_triangle,
            std::array{apex, corner(0), corner(i), spoke(loop[0]), between(0, i), spoke(loop[i])});
      } else {
        grid_.add_cell(vtk_cell::quadratic_tetrahedron,
                       std::array{apex, corner(0), corner(i), corner(i + 1), spoke(loop[0]),
                                  between(0, i), spoke(loop[i]), spoke(loop[i + 1]),
                                  between(0, i + 1), between(i, i + 1)});
      }
    }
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
    const std::string& name = space_->block(cell).name;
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
    if (mesh.shape(cell) == Shape::tensor) {
      EntityNet<Dim> ordered{};
      for (int i = 0; i < net_size<Dim>; ++i) {
        ordered[i] = points[node_in_net<Dim>[i]];
      }
      // VTK 9.1 cannot subdivide its triquadratic hex. The Lagrange one has the same nodes, but
      // with the last two edges exchanged in files of version 1.0.
      if constexpr (Dim == 3) {
        std::swap(ordered[18], ordered[19]);
      }
      grid_.add_cell(Dim == 2 ? vtk_cell::biquadratic_quad : vtk_cell::lagrange_hexahedron,
                     ordered);
    } else if (mesh.shape(cell) == Shape::simplex) {
      std::vector<Index> ordered(points.begin(), points.end());
      std::swap(ordered[Dim + 2], ordered[Dim + 3]); // VTK has the edge (1 2) before (0 2).
      grid_.add_cell(Dim == 2 ? vtk_cell::quadratic_triangle : vtk_cell::quadratic_tetrahedron,
                     ordered);
    } else {
      add_cones(cell);
    }
    origins_.resize(grid_.types.size(), cell);
    add_results(cell);
  }
  add_arrays();
  return std::move(grid_);
}

/// Cells in different `regions` share no points.
template <int Dim>
UnstructuredGrid sample_field(const FieldData<Dim>& field, std::span<const Index> regions) {
  return FieldSampler<Dim>(field, regions).sample();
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
