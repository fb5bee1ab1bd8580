/// \file
/// Reads a field at the points of a space: cell by cell if it lives on the same cells, and else by
/// searching for each point.
#pragma once

#include <polyspline/field/field_data.hpp>
#include <polyspline/forms/parameters.hpp>

#include <memory>
#include <mutex>
#include <optional>

namespace polyspline::detail {

/// `FieldData::evaluate` for the Gauss points of assembly on a spline or Qp cell. Summing one axis
/// at a time costs a third of what that does for each point. `inverses` are the inverse Jacobians,
/// or null if no gradient is wanted.
template <int Dim>
void read_at_gauss_points(const FieldData<Dim>& field, Index cell, const Tensor<Dim>* inverses,
                          FieldJet<Dim>* jets) {
  const Sweeps<Dim>& sweeps = *field.space().sweeps;
  for (int a = 0; a < field.components(); ++a) {
    std::array<Samples<Dim>, Dim + 1> parts;
    field.find_coefficients(cell, a, parts[0]);
    sweeps.sample(parts.data(), inverses != nullptr);
    for (int q = 0, size = sweeps.size; q < size; ++q) {
      jets[q].value[a] = parts[0][q];
      for (int axis = 0; axis < Dim && inverses != nullptr; ++axis) {
        double sum = 0;
#pragma GCC unroll 3
        for (int k = 0; k < Dim; ++k) {
          sum += parts[k + 1][q] * inverses[q](k, axis);
        }
        jets[q].derivative(a, axis) = sum;
      }
    }
  }
}

/// `at` is on a space with the same cells. On a facet the values are those of the traces.
template <int Dim>
void read_on_cell(const FieldData<Dim>& field, const CellPoints<Dim>& at, FieldJet<Dim>* jets,
                  bool gradients) {
  const Discretisation<Dim>& space = field.space();
  if (space.block(at.cell).bernstein && at.reference.data() == space.sweeps->rule().points.data()) {
    std::array<Tensor<Dim>, most_net_size<Dim>> inverses;
    if (gradients) {
      SampledMap<Dim> map;
      map.set(space, at.cell);
      for (int q = 0; q < space.sweeps->size; ++q) {
        inverses[q] = inverse<Dim>(map.jacobian(q));
      }
    }
    return read_at_gauss_points<Dim>(field, at.cell, gradients ? inverses.data() : nullptr, jets);
  }
  if (at.reference.empty() && space.mesh.shape(at.cell) == Shape::tensor) {
    for (Index q = 0; q < count(at.points); ++q) {
      const Point<Dim> reference = locate_in_tensor(space, at.cell, at.points[q]).reference;
      field.evaluate(at.cell, at.points.subspan(q, 1), {&reference, 1}, jets + q, gradients);
    }
    return;
  }
  field.evaluate(at.cell, at.points, at.reference, jets, gradients);
  if (at.side != no_index && !space.block(at.cell).conforming) {
    for (Index q = 0; q < count(at.points); ++q) {
      jets[q].value.setZero();
    }
    for_each_trace(space, at, [&](Index q, Index local, double value) {
      for (int a = 0; a < field.components(); ++a) {
        jets[q].value[a] += value * field.local_value(local, a);
      }
    });
  }
}

/// Finds points of another mesh of the same body. Where that is curved, they may lie a little
/// outside, and the nearest cell's function is continued to them.
template <int Dim> class ForeignPoints {
public:
  explicit ForeignPoints(std::shared_ptr<const FieldData<Dim>> field) : field_(std::move(field)) {}

  void read(std::span<const Point<Dim>> points, FieldJet<Dim>* jets, bool gradients) const {
    for (Index q = 0; q < count(points); ++q) {
      const auto inside = field_->locator().find(points[q]);
      const Location<Dim> found = inside ? *inside : nearest(points[q]);
      field_->evaluate(found.cell, points.subspan(q, 1), {&found.reference, 1}, jets + q,
                       gradients);
    }
  }

private:
  /// In diameters of a cell. An arc of 45 degrees is that far from its chord.
  static constexpr double farthest = 0.1;

  [[nodiscard]] Box<Dim> box(Index cell) const {
    Box<Dim> result;
    for (const Index entity : field_->space().cell_entities[cell]) {
      result.extend(field_->space().points[entity]);
    }
    return result;
  }
  static double reach(const Box<Dim>& box) { return farthest * (box.max - box.min).norm(); }

  [[nodiscard]] Location<Dim> nearest(const Point<Dim>& point) const {
    const Mesh<Dim>& mesh = field_->space().mesh;
    std::call_once(built_, [&] {
      tree_.emplace(mesh.cell_count(),
                    [&](Index cell) { return widened(box(cell), reach(box(cell))); });
    });
    Location<Dim> best;
    tree_->for_each_in({point, point}, [&](Index cell, float /*depth*/) {
      const Location<Dim> found = locate_in_cell(field_->space(), cell, point);
      if (found.distance < std::min(best.distance, reach(box(cell)))) {
        best = found;
      }
    });
    if (best.cell == no_index) {
      throw InputError(text("a field is needed at ", place(point),
                            ", which is outside its mesh. Give a field whose mesh covers this "
                            "one, or a function of position that says what holds outside."));
    }
    return best;
  }

  std::shared_ptr<const FieldData<Dim>> field_;
  mutable std::once_flag built_;
  mutable std::optional<BoxTree<Dim>> tree_;
};

/// When a field is read cell by cell.
enum class Match : std::uint8_t {
  cells, ///< On the same cells, at the same reference points even if the maps differ a little.
  map,   ///< Only where that gives the same physical points.
};

/// A field as a coefficient. That holds its unknowns, and nothing of the problem that gave them.
template <int Dim> Coefficient field_coefficient(const FieldData<Dim>& solved, Match match) {
  const auto field = make_field_data<Dim>(solved.any_space(), solved.components(),
                                          {solved.solution().values, {}, {}});
  const auto foreign = std::make_shared<const ForeignPoints<Dim>>(field);
  const auto by_search = [foreign](Function::Points points, Function::Values values) {
    if (points.rows() != Dim) {
      throw InputError(text("a field in ", Dim, "D was given for a ", points.rows(),
                            "D mesh. Give a function of position that samples it."));
    }
    for (Eigen::Index q = 0; q < points.cols(); ++q) {
      const Point<Dim> point(points.data() + q * Dim);
      FieldJet<Dim> jet;
      foreign->read({&point, 1}, &jet, false);
      std::copy_n(jet.value.data(), values.rows(), &values(0, q));
    }
  };
  const ReaderMaker<Dim> make = [field, foreign, match](const Discretisation<Dim>* space) {
    const bool fits =
        space != nullptr && (match == Match::cells ? same_cells(*space, field->space())
                                                   : same_map(*space, field->space()));
    return [field, foreign, fits](const CellPoints<Dim>& at, FieldJet<Dim>* jets, bool gradients) {
      if (fits && at.cell != no_index) {
        read_on_cell(*field, at, jets, gradients);
      } else {
        foreign->read(at.points, jets, gradients);
      }
    };
  };
  return {Function::batched(field->components(), by_search), make};
}

} // namespace polyspline::detail
