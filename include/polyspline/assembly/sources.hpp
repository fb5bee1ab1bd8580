/// \file
/// The integrals of a source against the basis functions.
#pragma once

#include <polyspline/assembly/cell_integrator.hpp>
#include <polyspline/assembly/probing.hpp>
#include <polyspline/assembly/problem.hpp>
#include <polyspline/core/scratch.hpp>

#include <tuple>
#include <vector>

namespace polyspline::detail {

/// Adds `value` to component `component` of the load on a local index.
inline void add_load(const DofMap& dofs, Index local, int component, int components, double value,
                     Eigen::VectorXd& load) {
  dofs.expand(local, [&](Index dof, double weight) {
    load[dof * components + component] += weight * value;
  });
}

/// What a cell's quadrature points saw of a source, as the `blend` of its components.
struct CellSurvey {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  double roughness = 0; ///< The largest second difference in a tensor cell, and else the range.
  double integral = 0;
  double magnitude = 0; ///< The integral of the absolute value.
  double measure = 0;
};

using SourceSurvey = std::vector<CellSurvey>;

/// `middle` is the `middle_point` of a tensor cell, and else `no_index`.
inline CellSurvey survey_cell(const double* values, int components, std::span<const double> weights,
                              Index middle) {
  const Index size = count(weights);
  const auto at = [&](Index q) { return blend(values + q * components, components); };
  CellSurvey seen;
  for (Index q = 0; q < size; ++q) {
    const double value = at(q);
    seen.low = std::min(seen.low, value);
    seen.high = std::max(seen.high, value);
    seen.integral += weights[q] * value;
    seen.magnitude += weights[q] * std::abs(value);
    seen.measure += weights[q];
  }
  if (middle == no_index) {
    seen.roughness = seen.high - seen.low;
    return seen;
  }
  const double twice_the_middle = at(middle) + at(size - 1 - middle);
  for (Index q = 0; q < size / 2; ++q) {
    seen.roughness =
        std::max(seen.roughness, std::abs(at(q) + at(size - 1 - q) - twice_the_middle));
  }
  return seen;
}

/// The Gauss point of a tensor cell that is next to its middle.
template <int Dim> Index middle_point(const Discretisation<Dim>& space, Index cell) {
  const Sweeps<Dim>& sweeps = *space.sweeps;
  return space.mesh.shape(cell) != Shape::tensor
             ? no_index
             : space.degree / 2 * (sweeps.size - 1) / space.degree;
}

template <int Dim> inline constexpr std::size_t batch_points = most_net_size<Dim> * lanes<double>;

template <int Dim>
void tensor_loads(const Discretisation<Dim>& space, const Schedule& schedule, const Source& source,
                  int components, Eigen::VectorXd& load, SourceSurvey* survey = nullptr) {
  const int size = space.sweeps->size;
  constexpr int width = CellBatch<Dim>::width;
  PerThread<CellBatch<Dim>> scratch;
  for_each_batch(schedule, width, [&](std::span<const Index> cells, int thread) {
    CellBatch<Dim>& batch = scratch[thread];
    batch.map(space, cells);
    std::array<Point<Dim>, batch_points<Dim>> points;
    std::array<double, Dim * batch_points<Dim>> values;
    for (int lane = 0, first = 0; lane < count(cells);
         ++lane) { // One call for each run of a material.
      batch.points(lane, &points[lane * size]);
      const Index material = space.material[cells[lane]];
      if (lane + 1 == count(cells) || space.material[cells[lane + 1]] != material) {
        source[material].template evaluate<Dim>(
            std::span(points).subspan(first * size, (lane + 1 - first) * size),
            &values[first * size * components], "the source");
        first = lane + 1;
      }
    }
    Grid<Dim> weights;
    for (int q = 0; q < size; ++q) {
      std::array<std::array<Batch<double>, Dim>, Dim> unused;
      weights[q] = batch.weight(q, unused);
    }
    for (int lane = 0; lane < count(cells) && survey != nullptr; ++lane) {
      Samples<Dim> own;
      for (int q = 0; q < size; ++q) {
        own[q] = weights[q][lane];
      }
      (*survey)[cells[lane]] =
          survey_cell(&values[lane * size * components], components, std::span(own).first(size),
                      middle_point(space, cells[lane]));
    }
    for (int a = 0; a < components; ++a) {
      Grid<Dim> grid;
      std::array<int, width> first{};
      for (int lane = 0; lane < count(cells); ++lane) {
        first[lane] = lane * size * components;
      }
      for (int q = 0; q < size; ++q) {
        grid[q] = weights[q] * gather<1>(&values[q * components + a], first.data());
      }
      space.sweeps->twice.back(batch.values.data(), grid);
      for (int lane = 0; lane < count(cells); ++lane) {
        const auto local_indices = space.local_indices[cells[lane]];
        for (int i = 0; i < size; ++i) {
          if (local_indices[i] >= 0) {
            load[local_indices[i] * components + a] += grid[i][lane];
          } else {
            add_load(space.dofs, local_indices[i], a, components, grid[i][lane], load);
          }
        }
      }
    }
  });
}

/// The load of one cell of any kind.
template <int Dim>
void cell_load(const Discretisation<Dim>& space, Index index, TabulatedCell<Dim>& cell,
               const Source& source, int components, Eigen::VectorXd& load,
               SourceSurvey* survey = nullptr) {
  const Scratch<std::tuple<Matrix, std::vector<double>, std::vector<double>>> scratch;
  auto& [values, weighted, integrals] = *scratch;
  const Index points = count(cell.rule.points);
  values.resize(components, points);
  source[space.material[index]].template evaluate<Dim>(cell.rule.points, values.data(),
                                                       "the source");
  if (survey != nullptr) {
    (*survey)[index] =
        survey_cell(values.data(), components, cell.rule.weights, middle_point(space, index));
  }
  const auto local_indices = space.local_indices[index];
  for (int a = 0; a < components; ++a) {
    weighted = cell.rule.weights;
    for (Index q = 0; q < points; ++q) {
      weighted[q] *= values(a, q);
    }
    integrals.resize(cell.table.values().cols());
    for (Index k = 0; k < count(integrals); ++k) {
      integrals[k] = dot(&cell.table.values()(0, k), weighted.data(), points);
    }
    for (Index i = 0; i < count(local_indices); ++i) {
      const double value = cell.coefficients != nullptr ? dot(&(*cell.coefficients)(0, i),
                                                              integrals.data(), count(integrals))
                                                        : integrals[i];
      add_load(space.dofs, local_indices[i], a, components, value, load);
    }
  }
}

/// Adds the integrals of a source to `load`, by the rule of assembly. `survey` may be null.
template <int Dim>
void integrate_source(const Discretisation<Dim>& space, const Source& source, int components,
                      Eigen::VectorXd& load, SourceSurvey* survey) {
  tensor_loads(space, space.plain, source, components, load, survey);
  tensor_loads(space, space.constrained, source, components, load, survey);
  PerThread<TabulatedCell<Dim>> scratch;
  for (const BlockView<Dim>& block : space.blocks) {
    for_each_cell(block.schedule, [&](Index cell, int thread) {
      scratch[thread].set(space, cell, false);
      cell_load(space, cell, scratch[thread], source, components, load, survey);
    });
  }
}

/// Adds the integrals of a smooth source with `components` to `load`.
template <int Dim>
void add_source(const Problem<Dim>& problem, const Coefficient& f, int components,
                Eigen::VectorXd& load) {
  const Discretisation<Dim>& space = *problem.space;
  const Source source = by_material(f, space.mesh, space.material, components, "the source");
  integrate_source(space, source, components, load, nullptr);
}

} // namespace polyspline::detail
