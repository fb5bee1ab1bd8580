/// \file
/// Numbers and functions of position, from text. Errors are `InputError`s that quote it.
#pragma once

#include <polyspline/core/function.hpp>

#include <string>
#include <vector>

namespace cli {

/// Expressions in x, y, z and pi, with commas between components. The result is a constant if none
/// uses the position. With `fixed` a component may be "free": it is then 0, and false there.
polyspline::Function parse_function(const std::string& source, std::vector<bool>* fixed = nullptr);

/// The same where the position may not be used.
std::vector<double> parse_numbers(const std::string& source);

} // namespace cli
