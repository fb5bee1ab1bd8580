// muParser does the arithmetic. The levels above it are parsed here, from the loosest:
//
//   choice      = disjunction ["?" choice ":" choice]
//   disjunction = conjunction {"||" conjunction}
//   conjunction = negation {"&&" negation}
//   negation    = {"!"} chain
//   chain       = arithmetic {comparison arithmetic}

#include "notation.hpp"

#include "text.hpp"

#include <polyspline/core/error.hpp>

#include <cctype>
#include <initializer_list>
#include <string_view>
#include <vector>

namespace cli {
namespace {

using polyspline::InputError;
using Spelling = std::pair<std::string_view, std::string_view>;

constexpr int deepest_nesting = 100;
constexpr std::size_t longest_translation = 19000; // muParser takes 20,000 characters.

/// What word processors and other languages have for our signs. The first that fits is taken.
constexpr Spelling signs[] = {
    {"**", "^"},      {"&&", "&&"},     {"||", "||"},     {"&", "&&"},      {"|", "||"},
    {"<=", "<="},     {">=", ">="},     {"==", "=="},     {"!=", "!="},     {"<>", "!="},
    {"\u2212", "-"},  {"\u2013", "-"},  {"\u00d7", "*"},  {"\u00b7", "*"},  {"\u2264", "<="},
    {"\u2265", ">="}, {"\u2260", "!="}, {"\u03c0", "pi"}, {"\u00b2", "^2"}, {"\u00b3", "^3"},
    {"\u00a0", ""},   {"\u202f", ""}};

constexpr Spelling names[] = {{"and", "&&"},        {"or", "||"},         {"not", "!"},
                              {"true", "1"},        {"false", "0"},       {"_pi", "pi"},
                              {"arcsin", "asin"},   {"arccos", "acos"},   {"arctan", "atan"},
                              {"arctan2", "atan2"}, {"arcsinh", "asinh"}, {"arccosh", "acosh"},
                              {"arctanh", "atanh"}, {"fabs", "abs"}};

bool is_digit(char c) {
  return std::isdigit(static_cast<unsigned char>(c)) != 0;
}

bool is_letter(char c) {
  return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_';
}

bool is_among(std::string_view token, std::initializer_list<std::string_view> list) {
  return std::find(list.begin(), list.end(), token) != list.end();
}

bool is_comparison(std::string_view token) {
  return is_among(token, {"<", "<=", ">", ">=", "==", "!="});
}

/// The length of the number or the name that `rest` starts with, or 0.
std::size_t word_length(std::string_view rest) {
  const auto at = [&](std::size_t i) { return i < rest.size() ? rest[i] : ' '; };
  const bool is_name = is_letter(rest[0]);
  std::size_t end = 0;
  while (is_digit(at(end)) || (is_name ? is_letter(at(end)) : at(end) == '.')) {
    ++end;
  }
  if (!is_name && end > 0 && (at(end) == 'e' || at(end) == 'E')) {
    std::size_t digit = end + (at(end + 1) == '-' || at(end + 1) == '+' ? 2 : 1);
    while (is_digit(at(digit))) {
      end = ++digit;
    }
  }
  return end;
}

/// A capital E stays unknown, since it is more often meant as a modulus than as 2.718.
std::string usual_spelling(const std::string& word) {
  std::string lower = word == "E" ? word : lower_case(word);
  for (const auto& [other, usual] : names) {
    if (lower == other) {
      return std::string(usual);
    }
  }
  return lower;
}

std::vector<std::string> tokens_of(std::string_view rest) {
  std::vector<std::string> tokens;
  while (!rest.empty()) {
    std::size_t length = word_length(rest);
    const auto* sign = std::find_if(std::begin(signs), std::end(signs), [&](const Spelling& known) {
      return rest.starts_with(known.first);
    });
    if (length > 0) {
      tokens.push_back(usual_spelling(std::string(rest.substr(0, length))));
    } else if (sign != std::end(signs)) {
      length = sign->first.size();
      tokens.emplace_back(sign->second);
    } else if (std::string_view("+-*/^(),?:<>!").find(rest[0]) != std::string_view::npos) {
      tokens.emplace_back(rest.substr(0, ++length));
    } else if (std::isspace(static_cast<unsigned char>(rest[0])) != 0) {
      length = 1;
    } else if (rest[0] == '=') {
      throw InputError("a single = compares nothing. Use ==, <= or >=.");
    } else {
      throw InputError(text("the sign at the start of \"", rest, "\" is unknown."));
    }
    rest.remove_prefix(length);
  }
  std::erase(tokens, "");
  return tokens;
}

class Translator {
public:
  explicit Translator(const std::string& source) : tokens_(tokens_of(source)) {}

  std::string run() {
    std::string result = choice();
    if (!next().empty()) {
      throw InputError(text("the \"", next(), "\" was not expected."));
    }
    return result;
  }

private:
  [[nodiscard]] std::string_view next() const {
    return position_ < tokens_.size() ? tokens_[position_] : std::string_view();
  }

  bool take(std::string_view token) {
    const bool is_next = next() == token;
    position_ += is_next ? 1 : 0;
    return is_next;
  }

  void expect(std::string_view token) {
    if (!take(token)) {
      throw InputError(text("a \"", token, "\" is missing."));
    }
  }

  /// muParser rounds constants to integers before it takes them as true or false.
  static std::string truth(const std::string& value) { return "((" + value + ")!=0)"; }

  std::string choice() {
    if (++depth_ > deepest_nesting) {
      throw InputError("it is nested too deeply.");
    }
    std::string result = joined("||");
    if (take("?")) {
      result = "(" + truth(result) + "?(" + choice();
      expect(":");
      result += "):(" + choice() + "))";
    }
    --depth_;
    return result;
  }

  /// A disjunction or a conjunction.
  std::string joined(const std::string& sign) {
    const auto operand = [&] { return sign == "||" ? joined("&&") : negation(); };
    std::string result = operand();
    if (next() == sign) {
      result = truth(result);
    }
    while (take(sign)) {
      result += sign + truth(operand());
    }
    return result;
  }

  std::string negation() {
    int negations = 0;
    while (take("!")) {
      ++negations;
    }
    const std::string value = chain();
    return negations == 0 ? value : "((" + value + (negations % 2 == 1 ? ")==0)" : ")!=0)");
  }

  /// a < b < c is a < b && b < c.
  std::string chain() {
    std::string left = arithmetic();
    std::string result;
    for (const std::string_view first = next(); is_comparison(next());) {
      const std::string& sign = tokens_[position_++];
      if (!result.empty() && (sign[0] != first[0] || sign == "!=")) {
        throw InputError(text("a chain of ", first, " and ", sign,
                              " has no clear meaning. Join two comparisons with &&."));
      }
      std::string right = arithmetic();
      result += text(result.empty() ? "" : "&&", "_order(", left, ",", right, ")", sign, "0");
      left = std::move(right);
      if (result.size() > longest_translation) {
        throw InputError("it is too long.");
      }
    }
    return result.empty() ? left : result;
  }

  std::string arithmetic() {
    std::string result;
    std::string_view last = "+";
    while (!is_comparison(next()) && !is_among(next(), {"", "&&", "||", "!", "?", ":", ",", ")"})) {
      const std::string& token = tokens_[position_++];
      const bool is_function =
          is_letter(last[0]) && !is_among(last, {"x", "y", "z", "t", "u", "pi", "e"});
      const auto is_operator = [](std::string_view sign) {
        return is_among(sign.substr(0, 1), {"+", "-", "*", "/", "^"});
      };
      if (is_function && token != "(" && !is_operator(token)) {
        throw InputError(text("\"", last, "\" is followed by \"", token,
                              "\". A function takes its argument in parentheses."));
      }
      if (!is_function && !is_operator(token) && (!is_operator(last) || last.size() > 1)) {
        throw InputError(text("nothing joins \"", last, "\" and \"", token,
                              "\". Write * for a product, and a comma between components."));
      }
      result += token == "(" ? parenthesised() : token;
      last = token == "(" ? std::string_view(")") : token;
    }
    if (result.empty()) {
      throw InputError(next().empty() ? "a value is missing."
                                      : text("a value is missing before \"", next(), "\"."));
    }
    return result;
  }

  std::string parenthesised() {
    std::string result = "(" + choice();
    while (take(",")) {
      result += "," + choice();
    }
    expect(")");
    return result + ")";
  }

  std::vector<std::string> tokens_;
  std::size_t position_ = 0;
  int depth_ = 0;
};

} // namespace

std::string to_muparser(const std::string& source) {
  return Translator(source).run();
}

bool compares(const std::string& source) {
  return source.find_first_of("<>=") != std::string::npos ||
         std::any_of(std::begin(signs), std::end(signs), [&](const Spelling& sign) {
           return is_comparison(sign.second) && source.find(sign.first) != std::string::npos;
         });
}

} // namespace cli
