/// \file
/// Error against unknowns, time and memory over a set of meshes. As in the paper, each is scaled
/// into the unit box and refined once.

#include "experiments.hpp"
#include "meshes.hpp"
#include "solve.hpp"

#include <polyspline/io/read.hpp>
#include <polyspline/mesh/measure.hpp>

#include <functional>
#include <iostream>
#include <map>

namespace paper {
namespace {

/// How to get each mesh, by its name.
using Sources = std::map<std::string, std::function<AnyMesh()>>;

/// One mesh, solved by each method.
struct Surveyed {
  std::string name;
  std::array<Outcome, methods.size()> outcomes = {};
};

template <int Dim> void add_generated(Sources& sources, std::initializer_list<ps::Index> sizes) {
  for (const ps::Index n : sizes) {
    const std::string size = text('-', Dim, "d-", n);
    sources["bent" + size] = [n] { return bent(ps::grid<Dim>(n)); };
    sources["hybrid" + size] = [n] { return bent(ps::hybrid_grid<Dim>(n)); };
    sources["distorted" + size] = [n] { return bent(distorted_grid<Dim>(n)); };
  }
}

Sources mesh_sources(const std::filesystem::path& folder) {
  Sources sources;
  if (folder.empty()) {
    add_generated<2>(sources, {10, 16, 24, 32, 48});
    add_generated<3>(sources, {4, 5, 6, 7});
    return sources;
  }
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    if (file.is_regular_file()) {
      sources[file.path().filename().string()] = [file] { return ps::read_any_mesh(file.path()); };
    }
  }
  return sources;
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

void report_survey(const Settings& settings, int dimension, const std::vector<Surveyed>& meshes) {
  const std::string name = text("survey-", dimension, 'd');
  const std::string title = text(meshes.size(), " meshes in ", dimension, "D, refined once");
  constexpr std::array costs{"unknowns", "CPU seconds", "MiB"};
  constexpr std::array files{"-unknowns", "-seconds", "-memory"};
  std::vector<Row> rows{{"mesh", "", costs[0], costs[1], costs[2], "L2", "Linf"}};
  using Figures = std::array<double, 5>;
  const auto figures = [](const Outcome& o) {
    return Figures{1.0 * o.unknowns, o.seconds, o.mib, o.errors[0], o.errors[1]};
  };
  const auto add_row = [&](const std::string& mesh, Method method, const Figures& f) {
    rows.push_back({mesh, method_names[method], decimal(f[0], 0), decimal(f[1], 3),
                    decimal(f[2], 1), scientific(f[3]), scientific(f[4])});
  };
  for (const Surveyed& mesh : meshes) {
    for (const Method method : methods) {
      add_row(mesh.name, method, figures(mesh.outcomes[method]));
    }
  }
  for (const Method method : methods) {
    Figures medians{};
    for (std::size_t k = 0; k < medians.size(); ++k) {
      std::vector<double> column(meshes.size());
      std::transform(meshes.begin(), meshes.end(), column.begin(),
                     [&](const Surveyed& mesh) { return figures(mesh.outcomes[method])[k]; });
      medians[k] = median(column);
    }
    add_row("median", method, medians);
  }
  settings.save(name, title, rows);
  for (std::size_t k = 0; k < costs.size(); ++k) {
    plot::LogLog picture{title, costs[k], "L2 error"};
    for (const Method method : methods) {
      auto& series = picture.series.emplace_back(plot::Series{method_names[method], {}, 0, false});
      for (const Surveyed& mesh : meshes) {
        const Outcome& outcome = mesh.outcomes[method];
        series.points.push_back({figures(outcome)[k], outcome.errors[0]});
      }
    }
    settings.save(name + files[k], picture);
  }
}

} // namespace

void survey(const Settings& settings) {
  std::map<int, std::vector<Surveyed>> by_dimension;
  for (const auto& [name, make] : mesh_sources(settings.meshes)) {
    try {
      const AnyMesh mesh =
          std::visit([](const auto& cells) { return AnyMesh(ps::normalize(cells)); }, make());
      Surveyed result{name};
      for (const Method method : methods) {
        result.outcomes[method] =
            run_case(mesh, {.method = method, .direct = settings.direct, .space = {.refine = 1}});
      }
      by_dimension[std::holds_alternative<ps::Mesh<2>>(mesh) ? 2 : 3].push_back(result);
    } catch (const std::exception& error) {
      std::cerr << "Left out " << name << ": " << error.what() << '\n';
    }
  }
  if (by_dimension.empty()) {
    throw ps::InputError(text("no mesh in ", settings.meshes, " was solved. Give another folder."));
  }
  for (const auto& [dimension, meshes] : by_dimension) {
    report_survey(settings, dimension, meshes);
  }
}

} // namespace paper
