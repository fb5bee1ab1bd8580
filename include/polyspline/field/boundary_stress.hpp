/// \file
/// The stress on the faces that are free or loaded, which is where it peaks.
///
/// A cell's own gradient is least accurate on its boundary. But there the trace gives the
/// derivatives along the face, and the known traction those across it. That gradient is taken at
/// the Gauss points of the faces, and a polynomial of the space's degree is fitted to it over each
/// *fan*: the faces around a vertex that no sharp edge, change of material or change of load
/// divides. A face blends the fits of its vertices. Under it, the difference from the cell's own
/// gradient fades out.
#pragma once

#include <polyspline/assembly/boundary.hpp>
#include <polyspline/basis/trace_patch.hpp>
#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/field/field_data.hpp>
#include <polyspline/field/gradient_fit.hpp>
#include <polyspline/space/regions.hpp>

#include <optional>
#include <vector>

namespace polyspline::detail {

template <int Dim> class BoundaryStress {
public:
  /// The field must be the solution of its problem.
  explicit BoundaryStress(const FieldData<Dim>& field)
      : space_(&field.space()), regions_(material_regions(*space_)) {
    find_faces(field.problem());
    std::vector<std::vector<Sample>> samples(faces_.size());
    parallel_for(
        count(faces_), [&](Index face) { samples[face] = sample(field, face); }, 64);
    const Jagged<Index> corners = find_fans(field.problem(), samples);
    std::vector<double> areas(corners.size());
    for (Index fan = 0; fan < corners.size(); ++fan) {
      for (const Index corner : corners[fan]) {
        areas[fan] += faces_[corner / most_corners].area;
      }
    }
    fits_.resize(corners.size());
    const auto fit_fan = [&](Index fan) {
      fits_[fan].fit(stencil(fan, corners, areas), samples, space_->degree);
    };
    parallel_for(corners.size(), fit_fan, 64);
  }

  /// The faces that the points of a cell may be on or under.
  [[nodiscard]] std::vector<Index> faces_near(Index cell) const {
    std::vector<Index> near;
    for (const Index vertex : space_->mesh.cell(cell)) {
      for (const Index face : faces_at_[vertex]) {
        if (region(face) == regions_[cell] && !holds(near, face)) {
          near.push_back(face);
        }
      }
    }
    return near;
  }

  /// The flux at a point of a cell, where the cell's own value and gradient are `jet`. Each side of
  /// a sharp edge has its own stress, and a point on the edge gets the larger.
  [[nodiscard]] Flux<Dim> flux(const FieldData<Dim>& field, Index cell, std::span<const Index> near,
                               const Point<Dim>& x, const FieldJet<Dim>& jet) const {
    constexpr double on_face = 1e-5; // Of the fading depth.
    std::optional<Flux<Dim>> best;
    double least = 1;
    for (const Index face : near) {
      if ((x - faces_[face].centre).norm() > faces_[face].radius) {
        continue;
      }
      const TracePatch<Dim> patch(*space_, faces_[face].facet);
      const Point<Dim - 1> t = nearest_on(*patch, x);
      const FacetPoint<Dim> at = patch->at(t);
      const Point<Dim> foot = patch->corners[0] + at.offset;
      const Point<Dim> normal = at.area().normalized();
      const double outside = std::clamp(normal.dot(x - foot), 0.0, faces_[face].outreach);
      const double depth = (x - foot - outside * normal).norm() / faces_[face].fading;
      if (!(depth < least + on_face)) {
        continue;
      }
      FieldJet<Dim> better{jet.value, gradient(face, *patch, t, foot)};
      if (depth > on_face || outside > on_face * faces_[face].fading) {
        const Tensor<Dim> gain = better.derivative - own_gradient(field, cell, foot);
        better.derivative = jet.derivative + std::max(1 - depth, 0.0) * gain;
      }
      const Flux<Dim> found = field.inner_flux(cell, x, better);
      if (!best || depth < least - on_face || found.von_mises > best->von_mises) {
        best = found;
      }
      least = std::min(least, depth);
    }
    return best ? *best : field.inner_flux(cell, x, jet);
  }

private:
  static constexpr int most_corners = corner_count<Dim - 1>;

  struct Face {
    Index facet;
    Point<Dim> centre;
    double area;
    double radius;   ///< Of a ball that holds all that the face bears on.
    double fading;   ///< The depth at which the cell's own gradient takes over.
    double outreach; ///< How far outside a point may be.
    std::array<Index, most_corners> fans;
  };

  using Sample = GradientSample<Dim>;

  [[nodiscard]] Index cell_of(Index face) const {
    return space_->topology.facet_cells[faces_[face].facet][0];
  }
  [[nodiscard]] Index region(Index face) const { return regions_[cell_of(face)]; }

  static Tensor<Dim> own_gradient(const FieldData<Dim>& field, Index cell, const Point<Dim>& x) {
    const Discretisation<Dim>& space = field.space();
    const Point<Dim> reference =
        space.mesh.shape(cell) == Shape::tensor ? locate_in_tensor(space, cell, x).reference : x;
    FieldJet<Dim> jet;
    field.evaluate(cell, {&x, 1}, {&reference, 1}, &jet);
    return jet.derivative;
  }

  /// The boundary facets that no support acts on.
  void find_faces(const Problem<Dim>& problem) {
    const Topology<Dim>& topology = space_->topology;
    std::vector<char> is_held(topology.entity_count());
    for (const auto* supports : {&problem.supports, &problem.constraints.facets}) {
      for (const Support& support : *supports) {
        is_held[support.entity] = 1;
      }
    }
    for (const ConstraintRow& row : problem.constraints.rows) {
      for (const ConstraintRow::Share& share : row.shares) {
        if (share.support.entity != no_index) { // The facets at the points of equations.
          is_held[share.support.entity] = 1;
        }
      }
    }
    for (Index facet = 0; facet < topology.facet_count(); ++facet) {
      const Index cell = topology.facet_cells[facet][0];
      if (topology.is_boundary(facet) && is_held[topology.facet_entity(facet)] == 0 &&
          space_->owns_cell(cell)) {
        faces_.push_back(
            {facet, centre(space_->mesh, topology.facet_vertices[facet]), 0, 0, 0, 0, {}});
      }
    }
  }

  /// Also measures the face. There are no samples on a sliver that has folded, or where the
  /// traction does not decide the gradient.
  std::vector<Sample> sample(const FieldData<Dim>& field, Index index) {
    Face& face = faces_[index];
    const Index cell = cell_of(index);
    const Index entity = space_->topology.facet_entity(face.facet);
    const TracePatch<Dim> shape(*space_, face.facet);
    const typename FieldData<Dim>::OnTrace u(field, entity);
    const Quadrature<Dim - 1>& rule = patch_rule(Patch<Dim>{{}, shape->size}, 2 * space_->degree);
    if (!is_unfolded(*shape, chosen_margin)) {
      return {};
    }
    std::vector<Sample> samples;
    double area = 0;
    for (Index q = 0; q < count(rule.points); ++q) {
      const FacetPoint<Dim> at = shape->at(rule.points[q]);
      const auto functions = u.trace.rule->jets({rule.points[q][0], rule.points[q][Dim - 2]});
      const Point<Dim> x = shape->corners[0] + at.offset;
      const Point<Dim> normal = at.area().normalized();
      const std::array frame{normal, at.along, at.across};
      const std::array slopes{Point<Dim>(Point<Dim>::Zero()), u(functions[1]), u(functions[2])};
      const FieldJet<Dim> along{u(functions[0]), Tensor<Dim>(slopes[0].data()) *
                                                     inverse<Dim>(Tensor<Dim>(frame[0].data()))};
      const auto traction = [&](const FieldJet<Dim>& jet) {
        return field.inner_flux(cell, x, jet).stress * normal;
      };
      std::array<Point<Dim>, Dim> response; // To a unit derivative of each component across.
      const Point<Dim> thermal = field.problem().form.integrand().initial
                                     ? traction({Point<Dim>::Zero(), Tensor<Dim>::Zero()})
                                     : Point<Dim>::Zero();
      for (int a = 0; a < Dim; ++a) {
        response[a] =
            traction({Point<Dim>::Zero(), outer(Point<Dim>(Point<Dim>::Unit(a)), normal)}) -
            thermal;
      }
      const double scale = Tensor<Dim>(response[0].data()).norm();
      const Tensor<Dim> acoustic = Tensor<Dim>(response[0].data()) / scale;
      if (!(std::abs(determinant<Dim>(acoustic)) > 1e-14)) {
        return {};
      }
      const Point<Dim> lack =
          applied_traction(field.problem(), entity, x, normal, along.value) - traction(along);
      samples.push_back({x, rule.weights[q] * at.area(),
                         along.derivative + outer(inverse<Dim>(acoustic) * lack / scale, normal)});
      area += samples.back().area.norm();
    }
    for (int i = 0; i < shape->size; ++i) {
      face.radius = std::max(face.radius, (shape->corners[i] - face.centre).norm());
    }
    face.area = area;
    face.fading = std::min(face.radius, cell_measure(space_->mesh, cell) / area) / 4;
    face.outreach = face.fading + 3 * space_->boundary_shift;
    face.radius = 1.2 * face.radius + face.outreach;
    return samples;
  }

  /// Whether two faces run smoothly into each other at the ridges that start at two corners.
  [[nodiscard]] bool is_smooth(const Problem<Dim>& problem, Index corner, Index other) const {
    const Index first = corner / most_corners;
    const Index second = other / most_corners;
    const RidgePoint<Dim> here(*space_, faces_[first].facet, corner % most_corners);
    const RidgePoint<Dim> there(*space_, faces_[second].facet, other % most_corners);
    const auto load_on = [&](Index face) {
      return applied_traction(problem, space_->topology.facet_entity(faces_[face].facet),
                              here.position, here.normal, Point<Dim>(Point<Dim>::Zero()));
    };
    const Point<Dim> load = load_on(first);
    return region(first) == region(second) && here.normal.dot(there.normal) > sharp_cosine &&
           (load - load_on(second)).norm() <= 0.1 * load.norm();
  }

  /// Returns the corners of each fan. Corner i of a face is `most_corners * face + i`.
  Jagged<Index> find_fans(const Problem<Dim>& problem,
                          const std::vector<std::vector<Sample>>& samples) {
    const Topology<Dim>& topology = space_->topology;
    const auto loop = [&](Index face) {
      return samples[face].empty() ? std::span<const Index>()
                                   : topology.facet_vertices[faces_[face].facet];
    };
    DisjointSets fans(most_corners * count(faces_));
    std::vector<Index> waiting(topology.first[Dim - 1] - topology.first[Dim - 2], no_index);
    Jagged<Index> vertices;
    for (Index face = 0; face < count(faces_); ++face) {
      vertices.push_back(loop(face));
      for (int i = 0; i < count(loop(face)); ++i) {
        const Index ridge = Dim == 2 ? loop(face)[i] : topology.facet_edges(faces_[face].facet)[i];
        const Index other = std::exchange(waiting[ridge], most_corners * face + i);
        if (other == no_index || !is_smooth(problem, other, most_corners * face + i)) {
          continue;
        }
        const auto beyond = loop(other / most_corners);
        for (int end = 0; end < Dim - 1; ++end) { // The other face has the ridge in reverse.
          fans.join(most_corners * face + (i + end) % count(loop(face)),
                    other - other % most_corners +
                        (other % most_corners + Dim - 2 - end) % count(beyond));
        }
      }
    }
    faces_at_ = transpose(vertices, space_->mesh.vertex_count());
    Jagged<Index> fan_of;
    Index total = 0;
    for (Index corner = 0; corner < most_corners * count(faces_); ++corner) {
      if (corner % most_corners < count(loop(corner / most_corners))) {
        const Index root = fans.find(corner);
        Index& fan = faces_[corner / most_corners].fans[corner % most_corners];
        fan = root == corner ? total++ : faces_[root / most_corners].fans[root % most_corners];
        fan_of.items.push_back(fan);
      }
      fan_of.close_row();
    }
    return transpose(fan_of, total);
  }

  /// The faces of a fan. The slope across a sliver is as rough as the large cell under it, so a fan
  /// of slivers takes in its much larger neighbours.
  [[nodiscard]] std::vector<Index> stencil(Index fan, const Jagged<Index>& corners,
                                           const std::vector<double>& areas) const {
    constexpr double much_larger = 4;
    std::vector<Index> faces;
    for (const Index corner : corners[fan]) {
      const Face& face = faces_[corner / most_corners];
      for (int i = 0; i < count(space_->topology.facet_vertices[face.facet]); ++i) {
        if (const Index other = face.fans[i];
            other == fan || areas[other] > much_larger * areas[fan]) {
          for (const Index member : corners[other]) {
            faces.push_back(member / most_corners);
          }
        }
      }
    }
    return distinct(faces);
  }

  [[nodiscard]] Tensor<Dim> gradient(Index face, const Patch<Dim>& patch, const Point<Dim - 1>& t,
                                     const Point<Dim>& x) const {
    Tensor<Dim> sum = Tensor<Dim>::Zero();
    for (int i = 0; i < patch.size; ++i) {
      sum += corner_weight(patch, i, t) * fits_[faces_[face].fans[i]](x);
    }
    return sum;
  }

  const Discretisation<Dim>* space_;
  std::vector<Index> regions_;
  std::vector<Face> faces_;
  Jagged<Index> faces_at_;             ///< Each vertex.
  std::vector<GradientFit<Dim>> fits_; ///< For each fan.
};

/// The recovery for one solution of a vector problem. It does its work when it is first asked.
template <int Dim> FluxRecovery<Dim> boundary_recovery() {
  struct Lazy {
    std::once_flag once;
    std::optional<BoundaryStress<Dim>> stress;
  };
  return [lazy = std::make_shared<Lazy>()](const FieldData<Dim>& field, Index cell,
                                           std::span<const Point<Dim>> points,
                                           const FieldJet<Dim>* jets, Flux<Dim>* fluxes) {
    std::call_once(lazy->once, [&] { lazy->stress.emplace(field); });
    const std::vector<Index> near = lazy->stress->faces_near(cell);
    for (Index q = 0; q < count(points); ++q) {
      fluxes[q] = lazy->stress->flux(field, cell, near, points[q], jets[q]);
    }
  };
}

} // namespace polyspline::detail
