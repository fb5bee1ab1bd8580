/// \file
/// The lines of an Abaqus input file and of the files that it includes: keywords and data.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/scanner.hpp>

#include <deque>
#include <filesystem>
#include <map>

namespace polyspline::detail {

/// How Abaqus compares words: in any letter case, and without the blanks outside quotes.
inline std::string abaqus_key(std::string_view typed) {
  std::string key;
  bool quoted = false;
  for (const char c : with_plain_spaces(typed)) {
    if (c == '"') {
      quoted = !quoted;
    } else if (quoted || !is_blank(c)) {
      key += ascii_lower(c);
    }
  }
  return key;
}

/// The keyword that a key stands for. Abaqus takes any start that no other keyword has.
inline std::string abaqus_keyword_name(std::string key) {
  constexpr std::pair<std::string_view, std::size_t> shortest[] = {
      {"element", 3},     {"elset", 3},    {"elgen", 3},        {"elcopy", 3},      {"node", 3},
      {"nset", 2},        {"ngen", 2},     {"nfill", 2},        {"ncopy", 2},       {"nmap", 2},
      {"include", 3},     {"instance", 4}, {"surface", 3},      {"system", 3},      {"endpart", 4},
      {"endinstance", 4}, {"equation", 3}, {"solidsection", 6}, {"shellsection", 6}};
  for (const auto& [name, length] : shortest) {
    if (key.size() >= length && (name.starts_with(key) || key == text(name, 's'))) {
      return std::string(name);
    }
  }
  return key;
}

struct AbaqusKeyword {
  std::string name;                              ///< In full, in lower case and without blanks.
  std::map<std::string, std::string> parameters; ///< By their keys, which may be abbreviated.
  std::string typed = {};                        ///< The name as it stands, with its star.

  [[nodiscard]] bool has(std::string_view key) const { return find(key) != parameters.end(); }
  /// The value as it was typed, with its quotes. Empty if the parameter is missing.
  std::string operator[](std::string_view key) const { return has(key) ? find(key)->second : ""; }

private:
  [[nodiscard]] std::map<std::string, std::string>::const_iterator
  find(std::string_view key) const {
    return std::find_if(parameters.begin(), parameters.end(), [&](const auto& parameter) {
      // INPUT, INSTANCE and INTERNAL need three letters.
      return parameter.first.size() >= (key.starts_with("in") ? 3 : 1) &&
             key.starts_with(parameter.first);
    });
  }
};

class AbaqusDeck {
public:
  /// Where a line starts.
  struct Place {
    std::size_t file;
    std::size_t offset;
  };

  AbaqusDeck(std::string_view bytes, const std::string& name) {
    files_.push_back({{}, {}, Scanner(bytes, name)});
  }

  /// Moves to the next keyword, past any data.
  bool next_keyword(AbaqusKeyword& keyword) {
    while (at_data()) {
      take_line();
    }
    if (open_.empty()) {
      return false;
    }
    keyword = take_keyword();
    return true;
  }

  /// Whether a line of data comes next. Enters and leaves included files on the way.
  bool at_data() {
    while (!open_.empty()) {
      Scanner& in = files_[open_.back()].in;
      if (in.at_end()) {
        open_.pop_back();
      } else if (in.rest()[0] != '*') {
        return true;
      } else if (in.rest().starts_with("**")) {
        in.line();
      } else if (next_name(in) == "include") {
        include(take_keyword()["input"]);
      } else {
        break;
      }
    }
    return false;
  }

  /// Moves to the next line if it is data, and splits it into `fields`.
  bool next_data() {
    if (!at_data()) {
      return false;
    }
    split(take_line());
    return true;
  }

  [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
  [[nodiscard]] bool ends_with_comma() const { return ends_with_comma_; }

  [[nodiscard]] Index integer(std::size_t field) const {
    const auto value = parse_integer(field < fields_.size() ? fields_[field] : "");
    if (!value || *value < 0 || !std::in_range<Index>(*value)) {
      fail_field("the number of a node or an element", field);
    }
    return static_cast<Index>(*value);
  }

  /// An empty or missing field is zero.
  [[nodiscard]] double real(std::size_t field) const {
    if (field >= fields_.size() || fields_[field].empty()) {
      return 0;
    }
    const auto value = parse_real(fields_[field]);
    if (!value || !(std::abs(*value) <= largest_coordinate)) {
      fail_field("a finite number", field);
    }
    return *value;
  }

  [[nodiscard]] Point<3> point(std::size_t first) const {
    return {real(first), real(first + 1), real(first + 2)};
  }

  /// Of the line that was read last.
  [[nodiscard]] Place place() const { return place_; }

  [[noreturn]] void fail_at(Place place, const std::string& cause,
                            const char* remedy = nullptr) const {
    Scanner in = files_[place.file].in;
    in.seek(place.offset);
    in.fail(cause, remedy);
  }

  [[noreturn]] void fail(const std::string& cause, const char* remedy = nullptr) const {
    fail_at(place_, cause, remedy);
  }

  /// Goes on in another file.
  void include(std::string_view typed) {
    namespace fs = std::filesystem;
    std::string name(without_quotes(typed));
    constexpr std::size_t most_files = 10000;
    if (name.empty() || files_.size() > most_files) {
      fail(name.empty() ? "INPUT= names no file" : text("more than ", most_files, " includes"));
    }
    std::replace(name.begin(), name.end(), '\\', '/');
    std::error_code error;
    const fs::path path = locate(name);
    if (!fs::is_regular_file(path, error)) {
      fail(text("the included file \"", path.string(), "\" is missing"),
           "Put it there, or correct its name and letter case.");
    }
    for (const std::size_t file : open_) {
      if (fs::equivalent(path, files_[file].in.name(), error)) {
        fail(text("the file \"", path.string(), "\" includes itself"), "Remove this *INCLUDE.");
      }
    }
    File& file = files_.emplace_back(File{file_bytes(path), {}, Scanner("", "")});
    file.in =
        Scanner(narrow_text({file.bytes.data(), file.bytes.size()}, file.converted), path.string());
    open_.push_back(files_.size() - 1);
  }

private:
  struct File {
    Buffer<char> bytes;
    std::string converted;
    Scanner in;
  };

  /// Abaqus and CalculiX look in the folder of the job, however deep the *INCLUDE is. Where the
  /// file is not there, it may be beside the one that names it, or have blanks that CalculiX would
  /// drop.
  [[nodiscard]] std::filesystem::path locate(const std::string& name) const {
    const auto folder = [&](std::size_t file) {
      return std::filesystem::path(files_[file].in.name()).parent_path();
    };
    std::string squeezed = name;
    std::erase_if(squeezed, is_blank);
    for (const auto& path : {folder(0) / name, folder(0) / squeezed, folder(open_.back()) / name}) {
      if (std::error_code error; std::filesystem::exists(path, error)) {
        return path;
      }
    }
    return folder(0) / name;
  }

  /// The name of the keyword that comes next.
  static std::string next_name(const Scanner& in) {
    const std::string_view line = in.rest().substr(1, 80);
    return abaqus_keyword_name(abaqus_key(line.substr(0, line.find_first_of(",\r\n"))));
  }

  [[noreturn]] void fail_field(const char* what, std::size_t field) const {
    fail(text("expected ", what, ", but found ",
              field < fields_.size() ? excerpt(fields_[field]) : "nothing"));
  }

  std::string_view take_line() {
    Scanner& in = files_[open_.back()].in;
    place_ = {open_.back(), in.offset()};
    return in.line();
  }

  /// Splits at the commas outside quotes, which stay, or at blanks if a line of numbers has no
  /// comma.
  void split(std::string_view line) {
    fields_.clear();
    ends_with_comma_ = line.ends_with(',');
    const bool by_blanks = !line.empty() && line[0] >= '0' && line[0] <= '9' &&
                           line.find(',') == std::string_view::npos;
    std::size_t start = 0;
    bool quoted = false;
    for (std::size_t i = 0; i <= line.size(); ++i) {
      if (i == line.size() || (by_blanks ? is_blank(line[i]) : line[i] == ',' && !quoted)) {
        if (!by_blanks || i > start) {
          fields_.push_back(without_blanks(line.substr(start, i - start)));
        }
        start = i + 1;
      } else if (line[i] == '"') {
        quoted = !quoted;
      }
    }
    while (!fields_.empty() && fields_.back().empty()) {
      fields_.pop_back();
    }
  }

  AbaqusKeyword take_keyword() {
    Scanner& in = files_[open_.back()].in;
    std::string line(take_line());
    // A comma continues the line, unless it is a stray one before the data.
    while (line.ends_with(',') && !in.at_end() && in.rest()[0] != '*') {
      const std::size_t start = in.offset();
      const std::string_view next = in.line();
      if (next.find('=') == std::string_view::npos && !begins_with_word(next, "gen") &&
          !begins_with_word(next, "internal") && !begins_with_word(next, "unsorted")) {
        in.seek(start);
        break;
      }
      line += next;
    }
    split(line);
    AbaqusKeyword keyword{
        abaqus_keyword_name(abaqus_key(fields_[0].substr(1))), {}, std::string(fields_[0])};
    for (const char* known : {"include", "node", "element", "nset", "elset", "surface"}) {
      if (keyword.name.starts_with(known) && keyword.name.find('=') != std::string::npos) {
        fail("a comma is missing between the keyword and its parameter");
      }
    }
    for (const std::string_view field : std::span(fields_).subspan(1)) {
      const std::size_t equals = field.find('=');
      keyword.parameters[abaqus_key(field.substr(0, equals))] =
          equals == std::string_view::npos ? "" : without_blanks(field.substr(equals + 1));
    }
    fields_.clear();
    return keyword;
  }

  std::deque<File> files_;
  std::vector<std::size_t> open_{0}; ///< The file being read, after those that include it.
  Place place_{};
  std::vector<std::string_view> fields_;
  bool ends_with_comma_ = false;
};

} // namespace polyspline::detail
