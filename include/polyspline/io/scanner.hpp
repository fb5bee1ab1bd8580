/// \file
/// A cursor over the bytes of a file, which knows how to complain about them.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/io/encoding.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <bit>
#include <charconv>
#include <cstring>
#include <limits>
#include <string>
#include <string_view>

namespace polyspline::detail {

/// The most points, cells or items of one array that a file may have.
inline constexpr std::int64_t largest_count = std::numeric_limits<Index>::max() / 2;

/// A number as C or Fortran prints it: also +1, 1.5D-3, and 1.5-300 without the letter.
inline std::optional<double> parse_real(std::string_view word) {
  double value = 0;
  if (const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
      error == std::errc() && end == word.data() + word.size()) {
    return value;
  }
  std::string plain;
  for (std::size_t i = word.starts_with('+') && !word.starts_with("+-") ? 1 : 0; i < word.size();
       ++i) {
    const char c = ascii_lower(word[i]);
    if ((c == '+' || c == '-') && !plain.empty() && plain.back() != 'e' &&
        plain.find('.') != std::string::npos && word.size() - i == 4) {
      plain += 'e';
    }
    plain += c == 'd' ? 'e' : c;
  }
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (plain.empty() || end != plain.data() + plain.size()) {
    return std::nullopt;
  }
  if (error == std::errc::result_out_of_range) {
    return plain.find("e-") != std::string::npos ? 0 : std::numeric_limits<double>::infinity();
  }
  return value;
}

/// A whole number, also where it is written as 1.0 or 1e3.
inline std::optional<std::int64_t> parse_integer(std::string_view word) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error == std::errc() && end == word.data() + word.size()) {
    return value;
  }
  const auto real = parse_real(word);
  if (real && std::abs(*real) < 1e15 && *real == std::floor(*real)) {
    return static_cast<std::int64_t>(*real);
  }
  return std::nullopt;
}

/// The value whose bytes are at `bytes`, in the given order.
template <class T> T load_bytes(const char* bytes, std::endian order) {
  std::array<char, sizeof(T)> copy{};
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (order != std::endian::native) {
    if constexpr (sizeof(T) == 8) {
      return std::bit_cast<T>(__builtin_bswap64(std::bit_cast<std::uint64_t>(copy)));
    } else if constexpr (sizeof(T) == 4) {
      return std::bit_cast<T>(__builtin_bswap32(std::bit_cast<std::uint32_t>(copy)));
    }
    std::reverse(copy.begin(), copy.end());
  }
  return std::bit_cast<T>(copy);
}

/// A piece of a file in quotes, made short and printable.
inline std::string excerpt(std::string_view word) {
  std::string result = decoded_name(word.substr(0, 40));
  std::replace_if(result.begin(), result.end(), is_blank, ' ');
  return '"' + result + (word.size() > 40 ? "...\"" : "\"");
}

/// Every method that reads checks first, and throws `InputError` with the line or the offset.
class Scanner {
public:
  /// A `comment` character at the start of a word hides the rest of its line.
  Scanner(std::string_view bytes, std::string name, char comment = '\0')
      : begin_(bytes.data()), at_(begin_), end_(begin_ + bytes.size()), name_(std::move(name)),
        comment_(comment) {}

  /// Marks the file as binary, so that places are offsets.
  void set_binary(std::endian order) { order_ = order; }
  [[nodiscard]] bool is_binary() const { return order_.has_value(); }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::size_t offset() const { return at_ - begin_; }
  [[nodiscard]] std::string_view rest() const { return {at_, end_}; }
  void seek(std::size_t offset) { at_ = begin_ + offset; }

  [[noreturn]] void fail(const std::string& cause, const char* remedy = nullptr) const {
    std::size_t line = 1;
    for (const char* c = begin_; c < at_ && !order_; ++c) {
      line += *c == '\n' || (*c == '\r' && (c + 1 == end_ || c[1] != '\n')) ? 1 : 0;
    }
    const char* usual = order_ ? "Export the mesh again." : "Mend that line, or export it again.";
    throw InputError(text(name_, order_ ? ", byte " : ", line ", order_ ? offset() : line, ": ",
                          cause, ". ", remedy != nullptr ? remedy : usual));
  }

  [[noreturn]] void fail_expecting(std::string_view what, std::string_view found) const {
    if (found.empty() && at_ == end_) {
      fail(text("the file ends where ", what, " should be"), cut_short);
    }
    fail(text("expected ", what, ", but found ", found.empty() ? "nothing" : excerpt(found)),
         found.find(',') != std::string_view::npos
             ? "Write numbers with a decimal point, and separate them by spaces."
             : nullptr);
  }

  /// Skips blanks and comments, and tells whether the file is over.
  bool at_end() {
    while (true) {
      while (at_ != end_ && is_blank(*at_)) {
        ++at_;
      }
      if (at_ == end_ || *at_ != comment_) {
        return at_ == end_;
      }
      line();
    }
  }

  /// Skips blanks within the line, and tells whether the line is over.
  bool at_line_end() {
    while (at_ != end_ && is_blank(*at_) && !is_line_end(*at_)) {
      ++at_;
    }
    return at_ == end_ || is_line_end(*at_) || *at_ == comment_;
  }

  /// The rest of the line without blanks around it. Moves to the start of the next.
  std::string_view line() {
    const char* start = at_;
    at_ = std::find_if(at_, end_, is_line_end);
    const std::string_view result(start, at_);
    at_ += rest().starts_with("\r\n") ? 2 : at_ != end_ ? 1 : 0;
    return without_blanks(result);
  }

  /// The next word, which is empty at the end of the file.
  std::string_view word() {
    at_end();
    const char* start = at_;
    at_ = std::find_if(at_, end_, is_blank);
    return {start, at_};
  }

  std::string_view peek() {
    const char* start = at_;
    const std::string_view result = word();
    at_ = start;
    return result;
  }

  /// Moves past the next word if it is `keyword`, in any letter case.
  bool accept(std::string_view keyword) { return same_word(peek(), keyword) && !word().empty(); }

  void expect(std::string_view keyword) {
    if (!accept(keyword)) {
      fail_expecting(keyword, word());
    }
  }

  std::int64_t integer(const char* what) {
    at_end();
    // Plain digits are the usual case, and 18 of them cannot overflow.
    std::int64_t value = 0;
    const char* c = at_;
    for (const char* limit = at_ + std::min<std::ptrdiff_t>(18, end_ - at_);
         c != limit && *c >= '0' && *c <= '9'; ++c) {
      value = 10 * value + (*c - '0');
    }
    if (c != at_ && (c == end_ || is_blank(*c))) {
      at_ = c;
      return value;
    }
    return slowly(what, parse_integer);
  }

  double real(const char* what) {
    at_end();
    double value = 0;
    const auto [stop, error] = std::from_chars(at_, end_, value);
    if (error == std::errc() && (stop == end_ || is_blank(*stop))) {
      at_ = stop;
      return value;
    }
    return slowly(what, parse_real);
  }

  [[nodiscard]] double checked_coordinate(double value) const {
    if (!(std::abs(value) <= largest_coordinate)) {
      fail(text("a coordinate is ", value, ", not a finite number below ", largest_coordinate));
    }
    return value;
  }

  /// A point of which the file gives the first `dimension` coordinates.
  Point<3> point(int dimension = 3) {
    Point<3> result = Point<3>::Zero();
    for (int axis = 0; axis < dimension; ++axis) {
      result[axis] = checked_coordinate(real("a coordinate"));
    }
    return result;
  }

  /// Checks that the rest of the file can hold `number` items of at least `bytes_each`.
  Index checked_count(std::int64_t number, std::size_t bytes_each, const char* what) const {
    if (number < 0 || number > largest_count) {
      fail(text("the count of ", what, " is ", number, ", not between 0 and ", largest_count));
    }
    if (number * bytes_each > rest().size() + (order_ ? 0 : 1)) {
      fail(text("the ", rest().size(), " bytes that are left cannot hold ", number, ' ', what),
           cut_short);
    }
    return static_cast<Index>(number);
  }

  Index count(std::size_t bytes_each, const char* what) {
    return checked_count(integer("a count"), bytes_each, what);
  }

  /// Checks a reference to one of `size` things that are numbered from `first`, and counts it
  /// from 0.
  Index checked_index(std::int64_t number, Index first, Index size, const char* what) const {
    if (number < first || number - first >= size) {
      fail(text("there is no ", what, ' ', number, ": the file has ", size, ", numbered from ",
                first));
    }
    return static_cast<Index>(number - first);
  }

  Index index(Index first, Index size, const char* what) {
    return checked_index(integer("an index"), first, size, what);
  }

  std::string_view bytes(std::size_t size) {
    if (size > rest().size()) {
      fail("the file ends in the middle of its data", cut_short);
    }
    at_ += size;
    return {at_ - size, size};
  }

  template <class T> T binary() { return load_bytes<T>(bytes(sizeof(T)).data(), *order_); }

private:
  static constexpr const char* cut_short =
      "It was cut short or a count is wrong: copy or export it again.";

  static constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

  template <class T> T slowly(const char* what, std::optional<T> (*parse)(std::string_view)) {
    const std::string_view found = word();
    const std::size_t length = comment_ == '\0' ? found.size() : found.find(comment_);
    const auto value = parse(found.substr(0, length));
    if (!value) {
      fail_expecting(what, found);
    }
    at_ -= found.size() - std::min(length, found.size());
    return *value;
  }

  const char* begin_;
  const char* at_;
  const char* end_;
  std::string name_;
  char comment_;
  std::optional<std::endian> order_;
};

} // namespace polyspline::detail
