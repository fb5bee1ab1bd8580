/// \file
/// The arrays of both VTK formats, whose numbers may be of any width.
#pragma once

#include <polyspline/io/scanner.hpp>

namespace polyspline::detail {

struct NumberType {
  enum Kind : char { signed_integer, unsigned_integer, real } kind = real;
  std::size_t size = 0; ///< In bytes.
};

/// What an `Index` holds in place of a number that it cannot hold.
inline constexpr Index not_an_index = std::numeric_limits<Index>::min();

template <class Out, class In> Out narrowed(In value) {
  if constexpr (std::is_floating_point_v<Out>) {
    return static_cast<Out>(value);
  } else if constexpr (std::is_floating_point_v<In>) {
    return std::abs(value) < 2e9 && value == std::floor(value) ? static_cast<Out>(value)
                                                               : not_an_index;
  } else {
    return std::in_range<Out>(value) ? static_cast<Out>(value) : not_an_index;
  }
}

/// Converts binary numbers to `double` or `Index`.
template <class Out>
Buffer<Out> binary_numbers(std::string_view bytes, NumberType type, std::endian order) {
  Buffer<Out> values(bytes.size() / type.size);
  const auto convert = [&]<class In>(In /*type*/) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = narrowed<Out>(load_bytes<In>(bytes.data() + i * sizeof(In), order));
    }
  };
  const auto convert_integer = [&]<class In>(In zero) {
    type.kind == NumberType::signed_integer ? convert(zero) : convert(std::make_unsigned_t<In>{});
  };
  if (type.kind == NumberType::real) {
    type.size == 4 ? convert(float{}) : convert(double{});
  } else if (type.size <= 2) {
    type.size == 1 ? convert_integer(std::int8_t{}) : convert_integer(std::int16_t{});
  } else {
    type.size == 4 ? convert_integer(std::int32_t{}) : convert_integer(std::int64_t{});
  }
  return values;
}

/// Reads one number of text as `double` or `Index`. The only reals that are kept are coordinates.
template <class Out> Out text_number(Scanner& in, NumberType type) {
  if constexpr (std::is_floating_point_v<Out>) {
    return in.checked_coordinate(in.real("a coordinate"));
  } else {
    const bool fits = type.kind == NumberType::signed_integer ||
                      (type.kind == NumberType::unsigned_integer && type.size < 8);
    return fits ? narrowed<Out>(in.integer("a whole number")) : narrowed<Out>(in.real("a number"));
  }
}

/// Appends points, given three coordinates each.
inline void append_points(const Buffer<double>& coordinates, const Scanner& in,
                          Buffer<Point<3>>& points) {
  const std::size_t first = points.size();
  points.resize(first + coordinates.size() / 3);
  for (std::size_t point = 0; point < coordinates.size() / 3; ++point) {
    for (int axis = 0; axis < 3; ++axis) {
      points[first + point][axis] = in.checked_coordinate(coordinates[3 * point + axis]);
    }
  }
}

/// The rows of `items` that end at `ends`. A zero before the first end is allowed.
inline Jagged<Index> rows_by_ends(Buffer<Index> items, const Buffer<Index>& ends, Index rows,
                                  const Scanner& in) {
  if (count(ends) != rows && (count(ends) != rows + 1 || ends[0] != 0)) {
    in.fail(text("there are ", ends.size(), " offsets for ", rows, " cells or faces"));
  }
  Jagged<Index> result;
  result.offsets.reserve(rows + 1);
  for (Index row = 0; row < rows; ++row) {
    const Index end = ends[row + count(ends) - rows];
    if (end < static_cast<Index>(result.offsets.back()) || end > count(items)) {
      in.fail(text("offset ", row, " is ", end, ", not between ", result.offsets.back(), " and ",
                   items.size()));
    }
    result.offsets.push_back(end);
  }
  result.items = std::move(items);
  result.items.resize(result.offsets.back());
  return result;
}

} // namespace polyspline::detail
