/// \file
/// Points on a known cell, and the quadrature rules that give them. Whatever is evaluated there, a
/// basis, a field or an integrand, needs no search.
#pragma once

#include <polyspline/space/discretisation.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace polyspline {

/// The choices of a quadrature rule on cells.
enum class Integration : std::uint8_t {
  assembly, ///< That of `assemble`. On a polytope it is exact for a stiffness, but not for a mass.
  mass,     ///< Exact for the product of two polynomials of the space, on any affine cell.
  fine,     ///< The same with one more point along each axis of a quad, a hex or a simplex.
};

namespace detail {

/// A value and a gradient. A scalar uses the first row only.
template <int Dim> using FieldJet = Jet<Dim, Dim>;

template <int Dim> struct CellPoints {
  Index cell; ///< `no_index` if only the material is known.
  Index material;
  std::span<const Point<Dim>> points;
  std::span<const Point<Dim>> reference = {}; ///< Their places in a tensor cell, if known.
  std::span<const Point<Dim>> normals = {};   ///< On a facet.
  /// Among the cell's facets, the one whose `TraceRule` gave the points, if any did.
  Index side = no_index;
  const TraceRule* trace_rule = nullptr;
};

/// The points of `cell_quadrature`, at which forms are assembled.
template <int Dim>
CellPoints<Dim> assembly_points(const Discretisation<Dim>& space, Index cell,
                                std::span<const Point<Dim>> points) {
  return {cell, space.material[cell], points, space.sweeps->rule().points};
}

/// Calls `visit(q, local index, value)` on each trace function of a space at each point on a facet.
template <int Dim, class Visit>
void for_each_trace(const Discretisation<Dim>& space, const CellPoints<Dim>& at,
                    const Visit& visit) {
  const Trace trace(space,
                    space.topology.facet_entity(space.topology.cell_facets[at.cell][at.side]));
  for (Index q = 0; q < count(at.points); ++q) {
    const TraceRule::Sample& sample = at.trace_rule->samples[q];
    const TraceValues values =
        at.trace_rule == trace.rule ? sample.values : trace.rule->jets(sample.parameters)[0];
    for (int i = 0; i < trace.rule->size; ++i) {
      visit(q, space.dofs.local_index(trace.coefficients()[i]), values[i]);
    }
  }
}

/// A quadrature rule on a cell or on one of its facets.
template <int Dim> class CellRule : public Quadrature<Dim> {
public:
  void set_cell(const Discretisation<Dim>& space, Index cell, Integration integration);
  /// A facet inside the mesh counts as a side of the first of its cells.
  void set_facet(const Discretisation<Dim>& space, Index entity);

  [[nodiscard]] CellPoints<Dim> at() const {
    return {cell_,    material_, this->points, on_cube_ != nullptr ? *on_cube_ : on_facet_,
            normals_, side_,     trace_rule_};
  }

private:
  Index cell_ = no_index;
  Index material_ = 0;
  Index side_ = no_index;
  const TraceRule* trace_rule_ = nullptr;
  const std::vector<Point<Dim>>* on_cube_ = nullptr;
  std::vector<Point<Dim>> on_facet_;
  std::vector<Point<Dim>> normals_;
};

template <int Dim>
void CellRule<Dim>::set_cell(const Discretisation<Dim>& space, Index cell,
                             Integration integration) {
  const Mesh<Dim>& mesh = space.mesh;
  cell_ = cell;
  material_ = space.material[cell];
  side_ = no_index;
  normals_.clear();
  const int extra = integration == Integration::fine ? 1 : 0;
  on_cube_ = &cube_rule<Dim>(space.degree + 1 + extra).points;
  if (mesh.shape(cell) != Shape::polytope || integration == Integration::assembly ||
      !cone_quadrature<Dim>(mesh, cell, star_centre(mesh, cell), *this, 2 * space.degree,
                            2 * space.degree - 2)) {
    cell_quadrature(space, cell, *this, extra);
  }
}

template <int Dim> void CellRule<Dim>::set_facet(const Discretisation<Dim>& space, Index entity) {
  const Topology<Dim>& topology = space.topology;
  const Index facet = entity - topology.first[Dim - 1];
  cell_ = topology.facet_cells[facet][0];
  material_ = space.material[cell_];
  const auto position = [](const auto& items, Index item) {
    return static_cast<Index>(std::find(items.begin(), items.end(), item) - items.begin());
  };
  side_ = position(topology.cell_facets[cell_], facet);
  on_cube_ = nullptr;
  on_facet_.clear();
  normals_.clear();
  this->points.clear();
  this->weights.clear();
  const Trace trace(space, entity);
  trace_rule_ = trace.rule;
  for (const auto& sample : trace.rule->samples) {
    const auto point = trace.map(space.points, sample);
    this->points.push_back(point.position);
    this->weights.push_back(point.weight);
    normals_.push_back(point.normal);
    on_facet_.push_back(Point<Dim>::Zero());
  }
  if (space.mesh.shape(cell_) != Shape::tensor) {
    return;
  }
  // The Bernstein coefficients of a reference coordinate are evenly spaced.
  for (int i = 0; i < trace.rule->parts; ++i) {
    const Index in_net = position(space.cell_entities[cell_], trace.entities()[i]);
    for (Index q = 0; q < count(on_facet_); ++q) {
      for (int axis = 0; axis < Dim; ++axis) {
        on_facet_[q][axis] +=
            trace.rule->samples[q].map[0][i] * digit(in_net, net_order, axis) / net_degree;
      }
    }
  }
}

/// Cells or facets, to integrate over one at a time.
template <int Dim> struct IntegrationSet {
  std::vector<Index> items; ///< Cells, or the entities of facets.
  bool facets = false;
  Integration integration = Integration::assembly;

  [[nodiscard]] Index size() const { return count(items); }
  [[nodiscard]] Index cell(const Discretisation<Dim>& space, Index i) const {
    return facets ? space.topology.facet_cells[items[i] - space.topology.first[Dim - 1]][0]
                  : items[i];
  }
  void set_rule(const Discretisation<Dim>& space, Index i, CellRule<Dim>& rule) const {
    if (facets) {
      rule.set_facet(space, items[i]);
    } else {
      rule.set_cell(space, items[i], integration);
    }
  }
};

template <int Dim>
IntegrationSet<Dim> all_cells(const Discretisation<Dim>& space, Integration integration) {
  IntegrationSet<Dim> result{std::vector<Index>(space.mesh.cell_count()), false, integration};
  std::iota(result.items.begin(), result.items.end(), 0);
  return result;
}

/// The cells of a group, or those at whose centre a predicate holds. Throws `InputError` if there
/// are none.
template <int Dim>
IntegrationSet<Dim> select_cells(const Discretisation<Dim>& space, const Where& where,
                                 Integration integration) {
  const Mesh<Dim>& mesh = space.mesh;
  std::vector<double> chosen(mesh.cell_count());
  if (where.predicate() != nullptr) {
    chosen = indicate<Dim>(where, mesh.cell_count(),
                           [&](Index cell) { return centre(mesh, mesh.cell(cell)); });
  } else {
    const auto groups = find_groups(mesh.groups(), where.name(), Dim, Dim);
    std::fill(chosen.begin(), chosen.end(), groups.empty() && where.name() == "all" ? 1 : 0);
    for (const Group* group : groups) {
      for (const Index cell : group->members.items) {
        chosen[cell] = 1;
      }
    }
  }
  IntegrationSet<Dim> result = all_cells(space, integration);
  std::erase_if(result.items, [&](Index cell) { return chosen[cell] == 0; });
  if (result.items.empty()) {
    auto known = mesh.groups();
    std::erase_if(known, [](const Group& group) { return group.dimension != Dim; });
    throw InputError(text("\"", where.name(), "\" selects no cell. ",
                          list_groups(known, Dim, where.name()),
                          " To integrate over faces, let the integrand take the normal after x."));
  }
  return result;
}

template <int Dim>
IntegrationSet<Dim> select_facets(const Discretisation<Dim>& space, const Where& where) {
  IntegrationSet<Dim> result{select_entities(space, where, Dim - 1), true};
  std::erase_if(result.items, [&](Index entity) { return entity >= space.topology.first[Dim]; });
  return result;
}

} // namespace detail
} // namespace polyspline
