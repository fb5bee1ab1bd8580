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

/// Builds the grid of a solution. Values on the cells' boundaries are those of the traces, and
/// derived fields are the means over the cells that share a point.
template <int Dim> class FieldSampler {
public:
  explicit FieldSampler(const FieldData<Dim>& field)
      : field_(&field), space_(&field.space()), point_of_(space_->topology.node_count(), no_index) {
  }

  /// The grid of the cells that `include(cell)`.
  UnstructuredGrid sample(const std::function<bool(Index)>& include);

private:
  /// The sums at one point.
  struct Sums {
    Point<Dim> value;
    Tensor<Dim> gradient = Tensor<Dim>::Zero();
    Tensor<3> stress = Tensor<3>::Zero();
    double von_mises = 0;
    int cells = 0;
  };

  Index add_point(const Point<Dim>& position, const Point<Dim>& value) {
    grid_.points.push_back(Point<3>::Zero());
    std::copy_n(position.data(), Dim, grid_.points.back().data());
    sums_.push_back({value});
    return count(sums_) - 1;
  }
  Index node_point(Index node);
  void add_cones(Index cell);
  void add_derived(Index cell);
  void add_arrays();

  const FieldData<Dim>* field_;
  const Discretisation<Dim>* space_;
  UnstructuredGrid grid_;
  std::vector<Index> point_of_;
  std::vector<Sums> sums_;
  std::vector<Index> points_; ///< Of the current cell: its nodes', then any inside it.
  Buffer<Index> origins_;
};

/// The point in the middle of an entity.
template <int Dim> Index FieldSampler<Dim>::node_point(Index node) {
  if (point_of_[node] == no_index) {
    const Topology<Dim>& topology = space_->topology;
    const Trace trace(topology, node < topology.first[Dim] ? node : 0);
    const auto nodes =
        node < topology.first[Dim] ? trace.nodes() : space_->cell_nodes[node - topology.first[Dim]];
    Point<Dim> position = Point<Dim>::Zero();
    Point<Dim> value = Point<Dim>::Zero();
    for (Index i = 0; i < count(nodes); ++i) {
      double weight = 1;
      for (Index stride = 1; stride < count(nodes); stride *= net_order) {
        weight *= bernstein(0.5)[i / stride % net_order];
      }
      position += weight * space_->points[nodes[i]];
      for (int a = 0; a < field_->components(); ++a) {
        value[a] += weight * field_->slot_value(space_->dofs.slot(nodes[i]), a);
      }
    }
    point_of_[node] = add_point(position, value);
  }
  return point_of_[node];
}

template <int Dim> void FieldSampler<Dim>::add_cones(Index cell) {
  const Mesh<Dim>& mesh = space_->mesh;
  const Topology<Dim>& topology = space_->topology;
  const auto vertices = mesh.cell(cell);
  const Point<Dim> apex = star_centre(mesh, cell);
  const Index centre = add_point(apex, apex);
  points_.push_back(centre);
  for (const Index vertex : vertices) {
    points_.push_back(add_point((apex + mesh.vertex(vertex)) / 2, apex));
  }
  const auto spoke = [&](Index vertex) {
    return centre + 1 +
           static_cast<Index>(std::find(vertices.begin(), vertices.end(), vertex) -
                              vertices.begin());
  };
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    const auto between = [&](Index a,
                             Index b) { // The middle of a quadrilateral is on its diagonal.
      const auto gap =
          std::find(loop.begin(), loop.end(), a) - std::find(loop.begin(), loop.end(), b);
      return point_of_[loop.size() == 4 && gap % 2 == 0 ? topology.find(loop)
                                                        : topology.find(std::array{a, b})];
    };
    for (Index i = 1; i + Dim - 1 <= count(loop); ++i) {
      const Index a = loop[0];
      const Index b = loop[i];
      if constexpr (Dim == 2) {
        grid_.add_cell(vtk_cell::quadratic_triangle, std::array{centre, point_of_[a], point_of_[b],
                                                                spoke(a), between(a, b), spoke(b)});
      } else {
        const Index c = loop[i + 1];
        grid_.add_cell(vtk_cell::quadratic_tetrahedron,
                       std::array{centre, point_of_[a], point_of_[b], point_of_[c], spoke(a),
                                  between(a, b), spoke(b), spoke(c), between(a, c), between(b, c)});
      }
    }
  });
}

template <int Dim> void FieldSampler<Dim>::add_derived(Index cell) {
  static const Net<Dim> reference = multilinear_net<Dim>([](int corner) {
    return Point<Dim>(
        Point<3>(digit(corner, 2, 0), digit(corner, 2, 1), digit(corner, 2, 2)).data());
  });
  std::vector<Point<Dim>> positions;
  for (const Index point : points_) {
    positions.emplace_back(grid_.points[point].data());
  }
  std::vector<FieldJet<Dim>> jets(points_.size());
  field_->evaluate(cell, positions, reference, jets.data());
  for (Index i = 0; i < count(points_); ++i) {
    Sums& sums = sums_[points_[i]];
    if (i >= count(space_->cell_nodes[cell])) {
      sums.value = jets[i].value;
    }
    // A coefficient may vanish or jump on the cell's boundary, so it is taken from just inside.
    const Point<Dim> inside =
        positions[i] + 1e-6 * (space_->points[space_->topology.cell_node(cell)] - positions[i]);
    const auto [stress, von_mises, out_of_plane] = field_->has_problem()
                                                       ? field_->flux(cell, inside, jets[i])
                                                       : Flux<Dim>{Tensor<Dim>::Zero()};
    sums.gradient += jets[i].derivative;
    sums.stress.template topLeftCorner<Dim, Dim>() += stress;
    sums.stress(2, 2) += out_of_plane;
    sums.von_mises += von_mises;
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

template <int Dim>
UnstructuredGrid FieldSampler<Dim>::sample(const std::function<bool(Index)>& include) {
  const Mesh<Dim>& mesh = space_->mesh;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (!include(cell)) {
      continue;
    }
    points_.clear();
    for (const Index node : space_->cell_nodes[cell]) {
      points_.push_back(node_point(node));
    }
    if (mesh.shape(cell) == Shape::tensor) {
      NodeNet<Dim> ordered{};
      for (int i = 0; i < net_size<Dim>; ++i) {
        ordered[i] = points_[node_in_net<Dim>[i]];
      }
      // VTK 9.1 cannot subdivide its triquadratic hex. The Lagrange one has the same nodes, but
      // with the last two edges exchanged in files of version 1.0.
      if constexpr (Dim == 3) {
        std::swap(ordered[18], ordered[19]);
      }
      grid_.add_cell(Dim == 2 ? vtk_cell::biquadratic_quad : vtk_cell::lagrange_hexahedron,
                     ordered);
    } else if (mesh.shape(cell) == Shape::simplex) {
      std::vector<Index> ordered = points_;
      std::swap(ordered[Dim + 2], ordered[Dim + 3]); // VTK has the edge (1 2) before (0 2).
      grid_.add_cell(Dim == 2 ? vtk_cell::quadratic_triangle : vtk_cell::quadratic_tetrahedron,
                     ordered);
    } else {
      add_cones(cell);
    }
    origins_.resize(grid_.types.size(), cell);
    add_derived(cell);
  }
  add_arrays();
  return std::move(grid_);
}

template <int Dim> UnstructuredGrid sample_field(const FieldData<Dim>& field) {
  return FieldSampler<Dim>(field).sample([](Index /*cell*/) { return true; });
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
  write_vtu(path, sample_field(field));
}

} // namespace detail

/// Writes a `.vtu` file for ParaView. A failure leaves an existing file as it was.
///
/// Point data: `solution` and `gradient`, with `flux` (-k grad u) for a scalar, or `stress` and
/// `von_mises` for a vector that has a system. Cell data: `element` (0 spline, 1 Lagrange, 2
/// polyhedral, 3 any other) and `cell_id`, the cell of the space's mesh.
template <int Dim, int Components>
void write(const std::filesystem::path& path, const Field<Dim, Components>& field) {
  detail::write_field(path, *detail::Access::data(field));
}

} // namespace polyspline
