/// \file
/// Repeats the experiments of Schneider et al., "Poly-Spline Finite Element Method" (2019).

#include "experiments.hpp"

#include <polyspline/core/parallel.hpp>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <map>

namespace paper {
namespace {

constexpr const char* usage = R"(usage: reproduce_paper [EXPERIMENT...] [options]

EXPERIMENT is convergence, consistency, conditioning, interpolation or survey; by default all.
  --output FOLDER   for the tables and plots; default: paper
  --meshes FOLDER   survey these mesh files rather than generated ones
  --iterative       let the survey take the cheapest solver rather than CHOLMOD
  --finer           add a refinement level to convergence, consistency and conditioning
)";

void write_file(const std::filesystem::path& path, const std::string& content) {
  if (!(std::ofstream(path) << content << std::flush)) {
    throw polyspline::InputError(text("cannot write ", path, ". Choose another --output."));
  }
}

void run_experiments(const std::vector<std::string>& words) {
  const std::map<std::string, void (*)(const Settings&)> known{{"convergence", convergence},
                                                               {"consistency", consistency},
                                                               {"conditioning", conditioning},
                                                               {"interpolation", interpolation},
                                                               {"survey", survey}};
  Settings settings;
  std::vector<std::string> chosen;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (word == "--help") {
      std::cout << usage;
      return;
    }
    if ((word == "--output" || word == "--meshes") && i + 1 < words.size()) {
      (word == "--output" ? settings.output : settings.meshes) = words[++i];
    } else if (word == "--iterative") {
      settings.direct = false;
    } else if (word == "--finer") {
      ++settings.finer;
    } else if (known.contains(word)) {
      chosen.push_back(word);
    } else {
      throw polyspline::InputError(text('"', word, "\" is unknown or lacks its value.\n", usage));
    }
  }
  if (!settings.meshes.empty() && !std::filesystem::is_directory(settings.meshes)) {
    throw polyspline::InputError(text(settings.meshes, " is no folder. Give one of mesh files."));
  }
  std::filesystem::create_directories(settings.output);
  polyspline::set_thread_count(1); // Processor time then counts no waiting.
  for (const auto& [name, run] : known) {
    if (chosen.empty() || std::find(chosen.begin(), chosen.end(), name) != chosen.end()) {
      run(settings);
    }
  }
  std::cout << "The tables and plots are in " << settings.output << ".\n";
}

} // namespace

void Settings::save(const std::string& name, const std::string& title,
                    const std::vector<Row>& rows) const {
  std::vector<std::size_t> widths(rows[0].size(), 3);
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], row[i].size());
    }
  }
  std::string table = "## " + title + "\n\n";
  const auto add = [&](const Row& row, char fill) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      table += "| " + row[i] + std::string(widths[i] - row[i].size(), fill) + ' ';
    }
    table += "|\n";
  };
  for (const Row& row : rows) {
    add(row, ' ');
    if (&row == rows.data()) {
      add(Row(row.size()), '-');
    }
  }
  std::cout << table << std::endl;
  write_file(output / (name + ".md"), table);
}

void Settings::save(const std::string& name, const plot::LogLog& plot) const {
  write_file(output / (name + ".svg"), plot.svg());
}

std::string scientific(double value) {
  return (std::ostringstream() << std::scientific << std::setprecision(2) << value).str();
}

std::string decimal(double value, int digits) {
  return (std::ostringstream() << std::fixed << std::setprecision(digits) << value).str();
}

#ifndef POLYSPLINE_HAS_SPECTRA
void conditioning(const Settings& /*settings*/) {
  std::cerr << "No condition numbers: install Spectra (libspectra-dev) and build again.\n";
}
#endif

} // namespace paper

int main(int argc, char** argv) {
  try {
    paper::run_experiments({argv + 1, argv + argc});
  } catch (const polyspline::InputError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
