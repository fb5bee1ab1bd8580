/// \file
/// The options as words. The command line and problem files both come down to these.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace cli {

/// The commands, as bits, so that an option can list those that take it.
enum Command : unsigned {
  solve = 1,
  converge = 2,
  info = 4,
  convert = 8,
  mesh = 16,
  modes = 32,
  deck = 64
};

inline bool is_solving(Command command) {
  return command == solve || command == converge || command == modes;
}

struct Settings;
struct Given;

struct Option {
  const char* name;   ///< Without its dashes. A problem file writes it with underscores.
  const char* values; ///< The names of the values that it takes, one word each.
  unsigned commands;
  const char* help;
  void (*apply)(Settings&, const Given&);

  [[nodiscard]] int arity() const;
  [[nodiscard]] bool has_place() const;
  [[nodiscard]] bool repeats() const;
};

/// One use of an option.
struct Given {
  const Option* option;
  std::vector<std::string> words;
  std::string origin;     ///< For messages: "--source", or "wall.toml:12: source".
  std::string cells = {}; ///< The WHERE of the material that it is part of, if any.
};

std::span<const Option> options();

/// What the command line asks for.
struct Request {
  Command command = solve;
  std::string input;
  std::vector<Given> given;
  std::string answer; ///< The help or the version, if that is all that is asked for.
};

Request parse_command_line(int argc, char** argv);

/// The mesh and the options in the `content` of the problem file at `path`.
Request parse_problem_file(const std::string& content, const std::string& path);

} // namespace cli
