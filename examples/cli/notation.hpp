/// \file
/// From expressions as people type them to what muParser reads as they are meant.
#pragma once

#include <string>

namespace cli {

/// Spells out chained comparisons and logic, and gives each name and sign its usual spelling.
/// Comparisons become calls of `_order(a, b)`, which must have the sign of a - b. Throws
/// `InputError` with the cause for what has no clear meaning, such as `1/2x`.
std::string to_muparser(const std::string& source);

/// Whether a text has a sign of comparison.
bool compares(const std::string& source);

} // namespace cli
