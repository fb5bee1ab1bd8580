/// \file
/// An Abaqus or CalculiX input file, for a program that wants more of it than the mesh.
///
/// `DeckMesh` has the nodes, the elements and the sets, as `read_mesh` understands them.
/// `DeckReader` goes through all keywords and their data, and leaves their meaning to the caller.
#pragma once

#include <polyspline/io/abaqus/read.hpp>

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace polyspline {

/// The lines of a deck and of the files that it includes, from the first to the last.
class DeckReader {
public:
  /// A line, to be named in a later message.
  class Place {
    friend DeckReader;
    detail::AbaqusDeck::Place start_{};
  };

  /// Of the `text` of the file `path`, which serves for messages and to find included files.
  DeckReader(std::string text, const std::string& path)
      : text_(std::make_unique<const std::string>(std::move(text))), lines_(*text_, path) {}

  /// Moves to the next keyword, past any data. Returns false at the end.
  bool next_keyword() { return lines_.next_keyword(keyword_); }
  /// The keyword as a `key`, without its star. Those of the mesh are in full if they were cut.
  [[nodiscard]] const std::string& keyword() const { return keyword_.name; }
  /// The keyword as it stands in the file.
  [[nodiscard]] const std::string& typed_keyword() const { return keyword_.typed; }
  /// Its parameters by their keys, which may be abbreviated, with the values as they were typed.
  [[nodiscard]] const std::map<std::string, std::string>& parameters() const {
    return keyword_.parameters;
  }
  /// Whether it has the parameter with this key, or an abbreviation of it.
  [[nodiscard]] bool has(std::string_view parameter) const { return keyword_.has(parameter); }
  /// The value of that parameter, which is empty if it is missing.
  [[nodiscard]] std::string value(std::string_view parameter) const { return keyword_[parameter]; }

  /// Moves to the next line if that is data, and tells whether it did.
  bool next_data() { return lines_.next_data(); }
  /// The fields of that line, without empty ones at its end. They last until the next move.
  [[nodiscard]] std::span<const std::string_view> fields() const { return lines_.fields(); }
  /// A field as a whole number from 0 up. Throws `InputError` if it is none.
  [[nodiscard]] Index integer(std::size_t field) const { return lines_.integer(field); }
  /// A field as a finite number, or 0 if it is empty or missing. Throws `InputError` otherwise.
  [[nodiscard]] double real(std::size_t field) const { return lines_.real(field); }

  /// The line that was read last.
  [[nodiscard]] Place place() const {
    Place place;
    place.start_ = lines_.place();
    return place;
  }
  /// Throws `InputError` with the file and the line, a clause for the cause, and a sentence for the
  /// remedy.
  [[noreturn]] void fail_at(Place place, const std::string& cause,
                            const char* remedy = nullptr) const {
    lines_.fail_at(place.start_, cause, remedy);
  }
  /// The same at the line that was read last.
  [[noreturn]] void fail(const std::string& cause, const char* remedy = nullptr) const {
    lines_.fail(cause, remedy);
  }

  /// A word as Abaqus compares it: in lower case, without its quotes and the blanks outside them.
  static std::string key(std::string_view typed) { return detail::abaqus_key(typed); }
  /// A word as a person should see it: without its quotes, and in UTF-8.
  static std::string name(std::string_view typed) {
    return detail::decoded_name(detail::without_quotes(typed));
  }
  /// A word as a number, if it is one as C or Fortran writes them.
  static std::optional<double> number(std::string_view typed) { return detail::parse_real(typed); }

private:
  std::unique_ptr<const std::string> text_;
  detail::AbaqusDeck lines_;
  detail::AbaqusKeyword keyword_;
};

/// The nodes and elements of all instances in a deck, each counted from 0 whatever its number.
///
/// Sets are found by their names as they were typed. The number of a node or an element stands for
/// the set of just that. Inside a part or an instance, give its name as `part`: a part stands for
/// all its instances. The result is sorted, and is `nullopt` if the deck defines no such set.
class DeckMesh {
public:
  /// As for `DeckReader`. Throws `InputError` for a bad file.
  DeckMesh(std::string_view text, const std::string& path)
      : model_(detail::AbaqusParser(text, path).model()) {}

  /// The positions of the nodes.
  [[nodiscard]] std::span<const Point<3>> points() const { return model_.raw().points; }
  /// The number of elements, without those that have no shape, such as springs.
  [[nodiscard]] Index element_count() const { return model_.element_count(); }
  /// The type of an element in lower case, such as "c3d20r".
  [[nodiscard]] const std::string& type(Index element) const { return model_.type_of(element); }
  /// The nodes of an element, in the order that `MeshBuilder` takes.
  [[nodiscard]] std::span<const Index> nodes(Index element) const {
    return model_.raw().cells[element];
  }

  /// The members of a node set.
  [[nodiscard]] std::optional<std::vector<Index>> node_set(std::string_view name,
                                                           const std::string& part = "") const {
    return members(detail::AbaqusSet::nodes, name, part);
  }
  /// The members of an element set.
  [[nodiscard]] std::optional<std::vector<Index>> element_set(std::string_view name,
                                                              const std::string& part = "") const {
    return members(detail::AbaqusSet::elements, name, part);
  }
  /// The corners of each face of a surface. One that is made of nodes has each as a face.
  [[nodiscard]] std::optional<std::vector<std::vector<Index>>>
  surface(std::string_view name, const std::string& part = "") const {
    const auto cells = members(detail::AbaqusSet::surface, name, part);
    if (!cells) {
      return std::nullopt;
    }
    std::vector<std::vector<Index>> faces;
    for (const Index cell : *cells) {
      const auto corners = model_.raw().corners(cell);
      faces.emplace_back(corners.begin(), corners.end());
    }
    return faces;
  }

  /// What was odd about the sets, in sentences for a person.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return model_.raw().warnings; }

private:
  [[nodiscard]] std::optional<std::vector<Index>>
  members(detail::AbaqusSet kind, std::string_view name, const std::string& part) const {
    auto found = name.empty() ? std::nullopt : model_.find(kind, name, part);
    if (found) {
      std::sort(found->begin(), found->end());
      found->erase(std::unique(found->begin(), found->end()), found->end());
    }
    return found;
  }

  detail::AbaqusAssembler model_;
};

} // namespace polyspline
