/// \file
/// Text as editors save it. Everything is turned into UTF-8.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace polyspline::detail {

inline constexpr std::string_view base64_digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

constexpr char ascii_lower(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

inline std::string lower_cased(std::string_view text) {
  std::string result(text);
  std::transform(result.begin(), result.end(), result.begin(), ascii_lower);
  return result;
}

/// Equality in any letter case.
constexpr bool same_word(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](char x, char y) { return ascii_lower(x) == ascii_lower(y); });
}

constexpr bool begins_with_word(std::string_view text, std::string_view start) {
  return same_word(text.substr(0, start.size()), start);
}

/// Spaces, line ends, and the control characters that pad some files.
constexpr bool is_blank(char c) {
  return static_cast<unsigned char>(c) <= ' ';
}

constexpr std::string_view without_blanks(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && is_blank(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

/// What word processors and web pages put in place of a blank, in UTF-8.
inline constexpr std::string_view no_break_space = "\xc2\xa0";

inline std::string with_plain_spaces(std::string_view text) {
  std::string result;
  for (std::size_t at = 0; (at = text.find(no_break_space)) != std::string_view::npos;
       text.remove_prefix(at + no_break_space.size())) {
    result.append(text.substr(0, at)) += ' ';
  }
  return result.append(text);
}

constexpr std::string_view without_quotes(std::string_view text) {
  text = without_blanks(text);
  return text.size() > 1 && text.front() == '"' && text.back() == '"'
             ? text.substr(1, text.size() - 2)
             : text;
}

inline void append_utf8(std::uint32_t code, std::string& text) {
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<std::uint32_t, 4> lead{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(lead[more] | (code >> (6 * more)));
  for (unsigned i = more; i-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3fU));
  }
}

inline bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) {
      continue;
    }
    if (lead < 0xc2 || lead > 0xf4) {
      return false;
    }
    // The narrower ranges rule out overlong forms, surrogates and codes beyond Unicode.
    int low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    int high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    for (int more = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3; more > 0; --more) {
      const int next = i < text.size() ? static_cast<unsigned char>(text[i++]) : 0;
      if (next < low || next > high) {
        return false;
      }
      low = 0x80;
      high = 0xbf;
    }
  }
  return true;
}

/// A name from a file as UTF-8. One that is not UTF-8 already is taken for Windows-1252.
inline std::string decoded_name(std::string_view bytes) {
  if (is_utf8(bytes)) {
    return std::string(bytes);
  }
  constexpr std::u16string_view from_0x80 =
      u"\u20ac?\u201a\u0192\u201e\u2026\u2020\u2021\u02c6\u2030\u0160\u2039\u0152?\u017d?"
      u"?\u2018\u2019\u201c\u201d\u2022\u2013\u2014\u02dc\u2122\u0161\u203a\u0153?\u017e\u0178";
  std::string result;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    append_utf8(byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : byte, result);
  }
  return result;
}

/// The text as UTF-8 if it is UTF-16 or UTF-32. Without a byte-order mark, that shows in the zero
/// bytes of its first characters.
inline std::optional<std::string> from_wide_text(std::string_view bytes) {
  constexpr std::uint32_t mark = 0xfeff;
  for (const std::size_t width : {4, 2}) {
    for (const bool big_endian : {false, true}) {
      const std::size_t units = bytes.size() / width;
      const auto unit = [&](std::size_t i) {
        std::uint32_t code = 0;
        for (std::size_t b = 0; b < width; ++b) {
          const char byte = bytes[i * width + (big_endian ? b : width - 1 - b)];
          code = code << 8U | static_cast<unsigned char>(byte);
        }
        return code;
      };
      const bool marked = units > 0 && unit(0) == mark;
      int plain = 0;
      for (std::size_t i = 0; i < std::min<std::size_t>(units, 16); ++i) {
        plain += unit(i) >= '\t' && unit(i) < 0x100 ? 1 : 0;
      }
      if (!marked && plain < 12) {
        continue;
      }
      std::string result;
      for (std::size_t i = marked ? 1 : 0; i < units; ++i) {
        std::uint32_t code = unit(i);
        if (code / 0x400 == 0x36 && i + 1 < units && unit(i + 1) / 0x400 == 0x37) {
          code = 0x10000 + (code % 0x400) * 0x400 + unit(++i) % 0x400;
        }
        append_utf8(code / 0x800 == 0x1b || code > 0x10ffff ? 0xfffd : code, result);
      }
      return result;
    }
  }
  return std::nullopt;
}

/// The bytes without a byte-order mark, and converted into `storage` if they are wide text.
inline std::string_view narrow_text(std::string_view bytes, std::string& storage) {
  if (auto converted = from_wide_text(bytes)) {
    bytes = storage = std::move(*converted);
  }
  while (bytes.starts_with("\xef\xbb\xbf")) {
    bytes.remove_prefix(3);
  }
  return bytes;
}

} // namespace polyspline::detail
