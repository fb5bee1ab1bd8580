#include "expression.hpp"

#include "notation.hpp"
#include "text.hpp"

#include <polyspline/mesh/names.hpp>

#include <muParser.h>

#include <numbers>
#include <optional>
#include <unordered_map>

namespace cli {
namespace {

using polyspline::Function;
using polyspline::InputError;

/// The sign of a - b, and 0 if only round-off parts them. The centre of a face in the plane x = 0.1
/// is a mean, which may miss 0.1 in the last digit.
double order(double a, double b) {
  constexpr double round_off = 4 * std::numeric_limits<double>::epsilon();
  return a == b || std::abs(a - b) < round_off * std::abs(a) ? 0 : a - b;
}

/// What muParser lacks, or computes by formulas that cancel.
constexpr std::pair<const char*, double (*)(double)> functions[] = {
    {"floor", [](double a) { return std::floor(a); }},
    {"ceil", [](double a) { return std::ceil(a); }},
    {"round", [](double a) { return std::round(a); }},
    {"cbrt", [](double a) { return std::cbrt(a); }},
    {"erf", [](double a) { return std::erf(a); }},
    {"erfc", [](double a) { return std::erfc(a); }},
    {"log2", [](double a) { return std::log2(a); }},
    {"asinh", [](double a) { return std::asinh(a); }},
    {"acosh", [](double a) { return std::acosh(a); }},
    {"atanh", [](double a) { return std::atanh(a); }}};

constexpr std::pair<const char*, double (*)(double, double)> binary_functions[] = {
    {"pow", [](double a, double b) { return std::pow(a, b); }},
    {"hypot", [](double a, double b) { return std::hypot(a, b); }},
    {"mod", [](double a, double b) { return a - b * std::floor(a / b); }},
    {"_order", order}};

/// A parser with its variables. Evaluating changes both, so a thread needs its own.
struct Evaluator {
  std::array<double, 3> position{};
  double time = 0;
  double solution = 0;
  mu::Parser parser;

  explicit Evaluator(const std::string& source) {
    parser.DefineVar("x", position.data());
    parser.DefineVar("y", &position[1]);
    parser.DefineVar("z", &position[2]);
    parser.DefineVar("t", &time);
    parser.DefineVar("u", &solution);
    parser.DefineConst("pi", std::numbers::pi);
    parser.DefineConst("e", std::numbers::e);
    for (const auto& [name, function] : functions) {
      parser.DefineFun(name, function);
    }
    for (const auto& [name, function] : binary_functions) {
      parser.DefineFun(name, function);
    }
    parser.SetExpr(to_muparser(source));
  }
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
};

/// Splits at the commas that are in no parentheses, and trims the parts.
std::vector<std::string> split(const std::string& source) {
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

/// A vector may stand in parentheses or square brackets, as the reports print it.
std::vector<std::string> components_of(const std::string& source) {
  std::vector<std::string> parts = split(source);
  const std::string& whole = parts[0];
  if (parts.size() == 1 && whole.starts_with('(') && whole.ends_with(')')) {
    if (auto inner = split(whole.substr(1, whole.size() - 2)); inner.size() > 1) {
      return inner;
    }
  } else if (whole.starts_with('[') && parts.back().ends_with(']')) {
    const std::size_t start = source.find('[') + 1;
    return split(source.substr(start, source.rfind(']') - start));
  }
  return parts;
}

/// muParser's own words would give positions in the translation.
std::string explain(const mu::ParserError& error) {
  const std::string& token = error.GetToken();
  if (error.GetCode() == mu::ecUNASSIGNABLE_TOKEN && !token.empty() &&
      std::isalpha(static_cast<unsigned char>(token[0])) != 0) {
    std::vector<std::string> known{"x", "y", "z", "pi"};
    const Evaluator plain("0");
    for (const auto& function : plain.parser.GetFunDef()) {
      known.push_back(function.first);
    }
    return text("\"", token, "\" is unknown.",
                token.size() > 2 ? polyspline::did_you_mean(token, known) : "");
  }
  std::string cause = error.GetMsg();
  for (const char* position : {" found at ", " at "}) {
    cause = cause.substr(0, cause.find(position));
  }
  return cause.erase(cause.find_last_not_of(".! ") + 1) + ".";
}

[[noreturn]] void refuse(const std::string& source, const std::string& cause) {
  throw InputError(
      text("cannot read \"", source, "\": ", cause,
           " Use numbers, x, y, z, pi, + - * / ^, comparisons, and functions such as sin."));
}

/// What one component is made of.
struct Reading {
  double value = 0; ///< Where all variables are 0.
  bool is_constant = true;
  bool has_time = false;
  bool has_solution = false;
};

Reading read_component(const std::string& source) {
  try {
    const Evaluator evaluator(source);
    const double value = evaluator.parser.Eval();
    const mu::varmap_type& used = evaluator.parser.GetUsedVar();
    return {value, used.empty(), used.contains("t"), used.contains("u")};
  } catch (const mu::ParserError& error) {
    refuse(source, explain(error));
  } catch (const InputError& error) {
    refuse(source, error.what());
  }
}

[[noreturn]] void refuse_time(const std::string& source) {
  throw InputError(text("in \"", source,
                        "\", t is the time. It needs --time, and may then be in sources, boundary "
                        "values and --exact only."));
}

/// Checks one component, and returns its value if that is the same everywhere and always.
std::optional<double> constant_value(const std::string& source, Clock* clock = nullptr) {
  const auto [value, is_constant, has_time, has_solution] = read_component(source);
  if (has_solution) {
    throw InputError(
        text("in \"", source, "\", u is the solution. Only the conductivity may depend on it."));
  }
  if (has_time) {
    if (clock == nullptr) {
      refuse_time(source);
    }
    clock->is_read = true;
  }
  if (!is_constant) {
    return std::nullopt;
  }
  if (!std::isfinite(value)) {
    throw InputError(text("\"", source, "\" is ", std::isnan(value) ? "NaN" : "infinite",
                          " everywhere. Give a finite value."));
  }
  return value;
}

Evaluator& own_evaluator(const std::string& source) {
  static thread_local std::unordered_map<std::string, Evaluator> evaluators;
  if (const auto found = evaluators.find(source); found != evaluators.end()) {
    return found->second;
  }
  return evaluators.try_emplace(source, components_of(source)[0]).first->second;
}

void evaluate(const std::string& source, Function::Points points, double time,
              Function::Values values, Eigen::Index row) {
  Evaluator& evaluator = own_evaluator(source);
  evaluator.time = time;
  evaluator.position = {};
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    for (Eigen::Index axis = 0; axis < points.rows(); ++axis) {
      evaluator.position[axis] = points(axis, i);
    }
    values(row, i) = evaluator.parser.Eval();
  }
}

} // namespace

Function parse_function(const std::string& source, std::vector<bool>* fixed,
                        const std::shared_ptr<Clock>& clock) {
  std::vector<std::string> parts = components_of(source);
  const auto is_free = [](const std::string& part) { return lower_case(part) == "free"; };
  if (fixed != nullptr && std::any_of(parts.begin(), parts.end(), is_free)) {
    for (std::string& part : parts) {
      fixed->push_back(!is_free(part));
      part = fixed->back() ? part : "0";
    }
  }
  std::vector<double> constants;
  for (const std::string& part : parts) {
    if (const auto value = constant_value(part, clock.get())) {
      constants.push_back(*value);
    }
  }
  if (constants.size() == parts.size()) {
    return constants;
  }
  return Function::batched(static_cast<int>(parts.size()),
                           [parts, clock](Function::Points points, Function::Values values) {
                             for (Eigen::Index row = 0; row < values.rows(); ++row) {
                               evaluate(parts[row], points, clock ? clock->now : 0, values, row);
                             }
                           });
}

bool uses_solution(const std::string& source) {
  const std::vector<std::string> parts = components_of(source);
  if (parts.size() != 1) {
    return false;
  }
  const Reading reading = read_component(parts[0]);
  if (reading.has_time) {
    refuse_time(source);
  }
  return reading.has_solution;
}

double evaluate_at(const std::string& source, const polyspline::Point<3>& x, double u) {
  Evaluator& evaluator = own_evaluator(source);
  evaluator.position = {x[0], x[1], x[2]};
  evaluator.solution = u;
  return evaluator.parser.Eval();
}

std::vector<double> parse_numbers(const std::string& source) {
  std::vector<double> numbers;
  for (const std::string& part : components_of(source)) {
    const auto value = constant_value(part);
    if (!value) {
      throw InputError(text("\"", part, "\" depends on the position. Give a number."));
    }
    numbers.push_back(*value);
  }
  return numbers;
}

} // namespace cli
