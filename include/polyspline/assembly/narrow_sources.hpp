/// \file
/// Sources that are narrower than a cell. The values that the ordinary rule takes anyway, and one
/// more at each vertex, show where to look. Only there is the rule replaced by an adaptive one.
#pragma once

#include <polyspline/assembly/patches.hpp>
#include <polyspline/assembly/probing.hpp>
#include <polyspline/assembly/sources.hpp>
#include <polyspline/assembly/subdivision.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// Writes the `blend` of a function's components at some points.
template <int Dim>
void evaluate_blend(const Function& function, std::span<const Point<Dim>> points, double* result) {
  const Scratch<std::vector<double>> values;
  values->resize(points.size() * function.components());
  evaluate_where_defined<Dim>(function, points, values->data());
  for (Index q = 0; q < count(points); ++q) {
    result[q] = blend(&(*values)[q * function.components()], function.components());
  }
}

/// Surveys the cells that other parts own, so that all parts look in the same places.
template <int Dim>
void survey_halo(const Discretisation<Dim>& space, const Source& source, SourceSurvey& survey) {
  Quadrature<Dim> rule;
  std::vector<double> values;
  for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
    if (!space.owns_cell(cell)) {
      const Function& function = source[space.material[cell]];
      space.cell(cell).quadrature(rule);
      values.resize(rule.points.size() * function.components());
      evaluate_where_defined<Dim>(function, rule.points, values.data());
      survey[cell] = survey_cell(values.data(), function.components(), rule.weights,
                                 middle_point(space, cell));
    }
  }
}

/// The cells of this part that share a vertex with a place where the source is not resolved.
template <int Dim>
std::vector<Index> suspect_cells(const Discretisation<Dim>& space, const Source& source,
                                 const SourceSurvey& survey) {
  constexpr double rough_share = 0.5; // Of the cell's largest value.
  constexpr double felt_share = 0.05; // Of the mean magnitude over the body.
  const Mesh<Dim>& mesh = space.mesh;
  std::array<double, 2> sums{};
  std::vector<Index> cell_at(mesh.vertex_count(), no_index);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (space.owns_cell(cell)) {
      sums = {sums[0] + survey[cell].magnitude, sums[1] + survey[cell].measure};
    }
    for (const Index vertex : mesh.cell(cell)) {
      cell_at[vertex] = cell;
    }
  }
  space.sharing.sum(sums);
  const double felt = felt_share * sums[0] / sums[1];

  // A peak at a vertex is as far from the Gauss points as can be, and a likely place for one.
  std::vector<char> suspect(mesh.vertex_count());
  parallel_ranges(mesh.vertex_count(), default_grain, [&](Index begin, Index end, int /*thread*/) {
    const auto material = [&](Index v) { return cell_at[v] < 0 ? -1 : space.material[cell_at[v]]; };
    std::vector<double> values(end - begin);
    for (Index first = begin, next = begin + 1; first < end; ++next) {
      if (next < end && material(next) == material(first)) {
        continue;
      }
      if (material(first) >= 0) {
        evaluate_blend<Dim>(source[material(first)], std::span(&mesh.vertex(first), next - first),
                            values.data());
        for (Index vertex = first; vertex < next; ++vertex) {
          const CellSurvey& seen = survey[cell_at[vertex]];
          const double value = values[vertex - first];
          suspect[vertex] =
              std::max(value - seen.high, seen.low - value) > seen.high - seen.low + felt;
        }
      }
      first = next;
    }
  });
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const CellSurvey& seen = survey[cell];
    if (seen.roughness > std::max(felt, rough_share * std::max(seen.high, -seen.low))) {
      for (const Index vertex : mesh.cell(cell)) {
        suspect[vertex] = 1;
      }
    }
  }
  std::vector<Index> cells;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto vertices = mesh.cell(cell);
    if (space.owns_cell(cell) && !source[space.material[cell]].is_constant() &&
        (felt == 0 || std::any_of(vertices.begin(), vertices.end(),
                                  [&](Index vertex) { return suspect[vertex] != 0; }))) {
      cells.push_back(cell);
    }
  }
  return cells;
}

/// Adds the integrals of a source against a cell's functions, by a rule whose points are at
/// `reference` in a tensor cell, to `sums`, which has a column for each function.
template <int Dim>
void add_integrals(const Discretisation<Dim>& space, Index cell, const Function& source,
                   const Quadrature<Dim>& rule, std::span<const Point<Dim>> reference,
                   Matrix& sums) {
  const Scratch<std::pair<Table<Dim>, Matrix>> scratch;
  auto& [table, values] = *scratch;
  values.resize(source.components(), count(rule.points));
  evaluate_where_defined<Dim>(source, rule.points, values.data());
  const BlockView<Dim>& block = space.block(cell);
  const Matrix* coefficients = nullptr;
  if (block.bernstein) {
    tabulate_splines(space.degree, space.knots_of(cell).data(), reference, table);
  } else {
    coefficients = block.tabulate(
        cell, block.domain == Domain::physical ? std::span(rule.points) : reference, table, false);
  }
  for (Index k = 0; k < table.values().cols(); ++k) {
    for (int a = 0; a < source.components(); ++a) {
      double integral = 0;
      for (Index q = 0; q < count(rule.points); ++q) {
        integral += rule.weights[q] * values(a, q) * table.values()(q, k);
      }
      if (coefficients == nullptr) {
        sums(a, k) += integral;
        continue;
      }
      for (Index i = 0; i < sums.cols(); ++i) {
        sums(a, i) += (*coefficients)(k, i) * integral;
      }
    }
  }
}

/// What the adaptive rule on the patches `first` up to `end` adds to a cell's ordinary load.
template <int Dim>
Matrix load_correction(const Discretisation<Dim>& space, Index cell, const Function& source,
                       const Subdivision<Dim, Dim>& division, Index first, Index end) {
  Matrix sums = Matrix::Zero(source.components(), count(space.local_indices[cell]));
  Quadrature<Dim> rule;
  space.cell(cell).quadrature(rule);
  for (double& weight : rule.weights) {
    weight = -weight;
  }
  add_integrals<Dim>(space, cell, source, rule, space.sweeps->rule().points, sums);
  std::vector<Point<Dim>> reference(space.sweeps->size);
  rule.points.resize(reference.size());
  rule.weights.resize(reference.size());
  for (Index patch = first; patch < end; ++patch) {
    division.for_each_box(patch, space.degree + 1, [&](auto points) {
      for (Index q = 0; q < count(points); ++q) {
        reference[q] = points[q].parameters;
        rule.points[q] = points[q].position;
        rule.weights[q] = points[q].weight;
      }
      for (Index q = 0; q < count(points) && space.has_own_map(cell); ++q) {
        const Jet<Dim, Dim> own = TensorMap<Dim>(space, cell)(reference[q]);
        const auto given = evaluate_net(net(space.mesh, cell).data(), reference[q]);
        rule.points[q] = own.value;
        rule.weights[q] *= determinant<Dim>(own.derivative) / determinant<Dim>(given.derivative);
      }
      add_integrals<Dim>(space, cell, source, rule, reference, sums);
    });
  }
  return sums;
}

/// Corrects the load that the ordinary rule gave, where that did not resolve the source.
template <int Dim>
void resolve_source(Problem<Dim>& problem, const Source& source, const SourceSurvey& survey) {
  const Discretisation<Dim>& space = *problem.space;
  const std::vector<Index> cells = suspect_cells(space, source, survey);
  std::vector<Net<Dim>> patches;
  std::vector<Index> cell_of;
  std::vector<Index> first_patch{0};
  double elsewhere = parallel_sum(count(survey), [&](Index cell) {
    return space.owns_cell(cell) ? survey[cell].magnitude : 0;
  });
  for (const Index cell : cells) {
    const std::vector<Net<Dim>> own = cell_patches<Dim>(space, cell);
    patches.insert(patches.end(), own.begin(), own.end());
    cell_of.resize(patches.size(), cell);
    first_patch.push_back(count(patches));
    elsewhere -= survey[cell].magnitude;
  }
  const Subdivision<Dim, Dim> division(
      std::move(patches),
      [&](Index patch, std::span<const Point<Dim>> points, double* values) {
        evaluate_blend(source[space.material[cell_of[patch]]], points, values);
      },
      std::max(elsewhere, 0.0), space.sharing);
  if (division.magnitude() == 0) {
    problem.warn("The source is zero at every point where it was sampled. If it is narrower than "
                 "the cells, refine the mesh there.");
  } else if (const std::string warning = division.warning("the source"); !warning.empty()) {
    problem.warn(warning);
  }

  std::vector<Matrix> corrections(cells.size());
  const auto correct = [&](Index i) {
    constexpr double noticed = 1e-5; // Cones can see more than a cell's own rule, even undivided.
    bool divided = false;
    double change = -survey[cells[i]].integral;
    for (Index patch = first_patch[i]; patch < first_patch[i + 1]; ++patch) {
      divided = divided || division.is_divided(patch);
      change += division.integral(patch);
    }
    if (divided || std::abs(change) > noticed * division.magnitude()) {
      corrections[i] = load_correction(space, cells[i], source[space.material[cells[i]]], division,
                                       first_patch[i], first_patch[i + 1]);
    }
  };
  parallel_for(count(cells), correct, 4);
  for (Index i = 0; i < count(cells); ++i) {
    for (Index k = 0; k < corrections[i].cols(); ++k) {
      for (int a = 0; a < problem.components(); ++a) {
        add_load(space.dofs, space.local_indices[cells[i]][k], a, problem.components(),
                 corrections[i](a, k), problem.load);
      }
    }
  }
}

/// Adds a source to the load of a problem. All parts of a space must do so together.
template <int Dim> void apply_source(Problem<Dim>& problem, const Coefficient& f) {
  const Discretisation<Dim>& space = *problem.space;
  Source source = by_material(f, space.mesh, space.material, problem.components(), "the source");
  if (is_plain_zero_everywhere(f)) {
    return;
  }
  const auto& parts = f.parts();
  const bool is_smooth = f.is_field() || std::all_of(parts.begin(), parts.end(), [](const auto& p) {
                           return p.second.is_constant();
                         });
  const std::vector<Function>& weights = problem.form.integrand().weights;
  for (Index material = 0; material < count(weights); ++material) {
    source[material] = times(weights[material], source[material]);
  }
  if (is_smooth) {
    return integrate_source(space, source, problem.components(), problem.load, nullptr);
  }
  SourceSurvey survey(space.mesh.cell_count());
  integrate_source(space, source, problem.components(), problem.load, &survey);
  survey_halo(space, source, survey);
  resolve_source(problem, source, survey);
}

} // namespace polyspline::detail
