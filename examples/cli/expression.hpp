/// \file
/// Numbers and functions of position, from text. Errors are `InputError`s that quote it.
#pragma once

#include <polyspline/core/function.hpp>

#include <memory>
#include <string>
#include <vector>

namespace cli {

/// The time that expressions read. It is set between evaluations.
struct Clock {
  double now = 0;
  bool is_read = false; ///< Whether any expression has t.
};

/// Expressions in x, y, z and pi, with commas between components. The result is a constant if none
/// uses the position. With `fixed` a component may be "free": it is then 0, and false there.
/// With a `clock` they may use t.
polyspline::Function parse_function(const std::string& source, std::vector<bool>* fixed = nullptr,
                                    const std::shared_ptr<Clock>& clock = nullptr);

/// Whether it is a single expression that uses u. It may use the position too.
bool uses_solution(const std::string& source);

/// The value of such an expression.
double evaluate_at(const std::string& source, const polyspline::Point<3>& x, double u);

/// The same where the position may not be used.
std::vector<double> parse_numbers(const std::string& source);

} // namespace cli
