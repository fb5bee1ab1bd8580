/// \file
/// What the page shows of a solution.
#pragma once

#include "page.hpp"
#include "problem.hpp"

#include <polyspline/field/field.hpp>

namespace cli {

template <int Dim, int Components>
Page::Step step_of(std::string name, const ps::Field<Dim, Components>& field,
                   const ps::Skin<Dim>& skin) {
  const auto samples = field.samples(skin.points);
  Page::Step step{std::move(name)};
  const auto add = [&](std::string label, const auto& value_of) {
    step.fields.push_back({std::move(label), std::vector<double>(samples.size())});
    std::transform(samples.begin(), samples.end(), step.fields.back().values.begin(), value_of);
  };
  if constexpr (Components == 1) {
    add("solution", [](const auto& sample) { return sample.value; });
    add("flux, magnitude", [](const auto& sample) { return sample.stress.norm(); });
  } else {
    add("von Mises stress", [](const auto& sample) { return sample.von_mises; });
    add("displacement, magnitude", [](const auto& sample) { return sample.value.norm(); });
    for (int i = 0; i < Dim; ++i) {
      add(text("displacement ", "xyz"[i]), [&](const auto& sample) { return sample.value[i]; });
    }
    for (int i = 0; i < Dim; ++i) {
      add(text("stress ", "xyz"[i], "xyz"[i]),
          [&](const auto& sample) { return sample.stress(i, i); });
    }
    for (const auto& sample : samples) {
      step.displacement.push_back(Page::in_space(sample.value));
    }
  }
  return step;
}

template <int Dim>
Page::Mark mark_of(const BoundaryCondition& condition, const ps::Where& where,
                   const ps::Skin<Dim>& skin) {
  using Kind = BoundaryCondition::Kind;
  const std::string& origin = condition.origin; // It ends with the option's name.
  Page::Mark mark{origin.substr(origin.find_last_of("- ") + 1) + " " + condition.where,
                  condition.is_support(), skin.points_on(where)};
  for (const Index point : mark.points) {
    ps::Point<3> value = ps::Point<3>::Zero();
    try {
      condition.value.evaluate<Dim>({&skin.points[point], 1}, value.data());
    } catch (
        const ps::InputError&) { // A load may be infinite on its border. It has no arrow there.
      value.setZero();
    }
    if (condition.kind == Kind::pressure) {
      mark.pressures.push_back(value[0]);
    } else if (!mark.is_support && condition.kind != Kind::moment &&
               condition.value.components() == Dim) {
      mark.forces.push_back(value);
    }
  }
  return mark;
}

/// At each point, the largest error of the cells around it.
template <int Dim>
Page::Field errors_on(const ps::Skin<Dim>& skin, const RunReport::Estimate& estimate) {
  Page::Field errors{"estimated error of a cell", std::vector<double>(skin.points.size())};
  for (std::size_t i = 0; i < skin.triangles.size(); ++i) {
    for (const Index point : skin.triangles[i]) {
      errors.values[point] = std::max(errors.values[point], estimate.cells[skin.cells[i]]);
    }
  }
  return errors;
}

template <int Dim, int Components>
Page page_of(const ps::Field<Dim, Components>& field, const Problem<Dim>& problem,
             const Settings& settings, const std::optional<RunReport::Estimate>& estimate = {}) {
  const ps::Skin<Dim> skin(field.space());
  Page page(skin);
  page.steps.push_back(step_of("", field, skin));
  if (estimate) {
    page.steps[0].fields.push_back(errors_on(skin, *estimate));
  }
  for (const BoundaryCondition& condition : settings.conditions) {
    page.marks.push_back(mark_of(condition, problem.place_of(condition), skin));
  }
  return page;
}

} // namespace cli
