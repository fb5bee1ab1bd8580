#include "expression.hpp"

#include <polyspline/core/spelling.hpp>

#include <muParser.h>

#include <numbers>
#include <optional>
#include <unordered_map>

namespace cli {
namespace {

using polyspline::Function;
using polyspline::InputError;
using polyspline::detail::text;

/// A parser with its variables. Evaluating changes both, so a thread needs its own.
struct Evaluator {
  std::array<double, 3> position{};
  mu::Parser parser;

  explicit Evaluator(const std::string& source) {
    parser.DefineVar("x", position.data());
    parser.DefineVar("y", &position[1]);
    parser.DefineVar("z", &position[2]);
    parser.DefineConst("pi", std::numbers::pi);
    parser.DefineConst("e", std::numbers::e);
    parser.DefineFun(
        "pow", +[](double a, double b) { return std::pow(a, b); });
    parser.DefineFun(
        "hypot", +[](double a, double b) { return std::hypot(a, b); });
    parser.DefineFun(
        "floor", +[](double a) { return std::floor(a); });
    parser.DefineFun(
        "ceil", +[](double a) { return std::ceil(a); });
    parser.DefineFun(
        "erf", +[](double a) { return std::erf(a); });
    parser.SetExpr(source);
  }
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
};

/// Splits at the commas that are in no parentheses, and trims the parts.
std::vector<std::string> components_of(const std::string& source) {
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char c : source) {
    depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    if (c == ',' && depth == 0) {
      parts.emplace_back();
    } else {
      parts.back() += std::isspace(static_cast<unsigned char>(c)) != 0 ? ' ' : c;
    }
  }
  for (std::string& part : parts) {
    part.erase(part.find_last_not_of(' ') + 1).erase(0, part.find_first_not_of(' '));
  }
  return parts;
}

std::string explain(const mu::ParserError& error, const std::string& source) {
  std::vector<std::string> known{"x", "y", "z", "pi"};
  const Evaluator plain("0");
  for (const auto& function : plain.parser.GetFunDef()) {
    known.push_back(function.first);
  }
  std::string cause = error.GetMsg();
  cause.erase(cause.find_last_not_of(".! ") + 1);
  return text("cannot read \"", source, "\": ", cause, ".",
              error.GetToken().size() > 2 ? polyspline::detail::suggestion(error.GetToken(), known)
                                          : "",
              " Use numbers, x, y, z, pi, + - * / ^, comparisons, and functions such as sin.");
}

/// Checks one component, and returns its value if that is the same everywhere.
std::optional<double> examine(const std::string& source) {
  for (std::size_t i = 1; i < source.size(); ++i) { // muParser would assign to the variable.
    if (source[i] == '=' && source[i + 1] != '=' && std::strchr("<>!=", source[i - 1]) == nullptr) {
      throw InputError(text("cannot read \"", source,
                            "\": a single = compares nothing. Use ==, or "
                            "better < or > with a margin."));
    }
  }
  try {
    const Evaluator evaluator(source);
    const double value = evaluator.parser.Eval();
    if (!evaluator.parser.GetUsedVar().empty()) {
      return std::nullopt;
    }
    if (!std::isfinite(value)) {
      throw InputError(text("\"", source, "\" is ", std::isnan(value) ? "NaN" : "infinite",
                            " everywhere. Give a finite value."));
    }
    return value;
  } catch (const mu::ParserError& error) {
    throw InputError(explain(error, source));
  }
}

void evaluate(const std::string& source, Function::Points points, Function::Values values,
              Eigen::Index row) {
  static thread_local std::unordered_map<std::string, Evaluator> evaluators;
  Evaluator& evaluator = evaluators.try_emplace(source, source).first->second;
  evaluator.position = {};
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    for (Eigen::Index axis = 0; axis < points.rows(); ++axis) {
      evaluator.position[axis] = points(axis, i);
    }
    values(row, i) = evaluator.parser.Eval();
  }
}

} // namespace

Function parse_function(const std::string& source, std::vector<bool>* fixed) {
  std::vector<std::string> parts = components_of(source);
  if (fixed != nullptr && std::count(parts.begin(), parts.end(), "free") > 0) {
    for (std::string& part : parts) {
      fixed->push_back(part != "free");
      part = fixed->back() ? part : "0";
    }
  }
  std::vector<double> constants;
  for (const std::string& part : parts) {
    if (const auto value = examine(part)) {
      constants.push_back(*value);
    }
  }
  if (constants.size() == parts.size()) {
    return constants;
  }
  return Function::batched(polyspline::detail::count(parts),
                           [parts](Function::Points points, Function::Values values) {
                             for (Eigen::Index row = 0; row < values.rows(); ++row) {
                               evaluate(parts[row], points, values, row);
                             }
                           });
}

std::vector<double> parse_numbers(const std::string& source) {
  std::vector<double> numbers;
  for (const std::string& part : components_of(source)) {
    const auto value = examine(part);
    if (!value) {
      throw InputError(text("\"", part, "\" depends on the position. Give a number."));
    }
    numbers.push_back(*value);
  }
  return numbers;
}

} // namespace cli
