/// \file
/// The experiments, and the folder that takes their tables and plots.
#pragma once

#include "../../examples/cli/plot.hpp"

#include <polyspline/core/error.hpp>

#include <filesystem>
#include <string>
#include <vector>

namespace paper {

using polyspline::detail::text;
using Row = std::vector<std::string>;

struct Settings {
  std::filesystem::path output = "paper";
  std::filesystem::path meshes; ///< For the survey; empty for generated ones.
  int finer = 0;                ///< Refinement levels beyond the default.
  bool direct = true;           ///< Whether the survey factorises, as the paper does.

  /// Prints a table in Markdown, and writes it to `name`.md. The first row is the head.
  void save(const std::string& name, const std::string& title, const std::vector<Row>& rows) const;
  /// Writes `name`.svg.
  void save(const std::string& name, const plot::LogLog& plot) const;
};

std::string scientific(double value);
std::string decimal(double value, int digits = 2);

void convergence(const Settings& settings);
void consistency(const Settings& settings);
void conditioning(const Settings& settings);
void interpolation(const Settings& settings);
void survey(const Settings& settings);

} // namespace paper
