/// \file
/// The exceptions of the library. A message gives the place, the cause and the remedy.
#pragma once

#include <polyspline/core/types.hpp>

#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

namespace polyspline {

/// The base of everything that the library throws, `std::bad_alloc` apart.
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A file, a mesh or a problem is wrong, and the caller can mend it.
class InputError : public Error {
public:
  using Error::Error;
};

/// The input was accepted, but the computation did not succeed.
class ComputationError : public Error {
public:
  using Error::Error;
};

namespace detail {

/// Joins anything printable into a string, whatever the locale of the process.
template <class... Parts> [[gnu::cold]] std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  (stream << ... << parts);
  return stream.str();
}

/// "(x, y, z)"
template <int Dim> [[gnu::cold, gnu::noinline]] std::string place(const Point<Dim>& point) {
  std::string result;
  for (int axis = 0; axis < Dim; ++axis) {
    result += text(axis == 0 ? "(" : ", ", point[axis]);
  }
  return result + ")";
}

} // namespace detail
} // namespace polyspline
