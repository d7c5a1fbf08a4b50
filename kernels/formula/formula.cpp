#include <coppice/kernels/formula/formula.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/formula/formula_table.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <set>

namespace coppice {
namespace {

using detail::Instruction;
using detail::Op;

constexpr std::size_t max_letters = 100'000;
constexpr int max_nesting = 100;
constexpr std::size_t max_instructions = 10000;

const std::map<std::string_view, Instruction> variables = {
    {"x", {Op::x, {0}}},
    {"y", {Op::y, {0}}},
    {"z", {Op::z, {0}}},
    {"r", {Op::r, {0}}},
    {"theta", {Op::theta, {0}}},
    {"t", {Op::time, {0}}},
    {"pi", {Op::constant, {3.141592653589793}}}};

const std::map<std::string_view, Op> functions = {
    {"sin", Op::sin},   {"cos", Op::cos},     {"tan", Op::tan},   {"asin", Op::asin},
    {"acos", Op::acos}, {"atan", Op::atan},   {"sinh", Op::sinh}, {"cosh", Op::cosh},
    {"tanh", Op::tanh}, {"exp", Op::exp},     {"log", Op::log},   {"sqrt", Op::sqrt},
    {"abs", Op::abs},   {"atan2", Op::atan2}, {"min", Op::min},   {"max", Op::max},
    {"pow", Op::pow},   {"if", Op::choose}};

// A constant may have one of these names too. Only a '(' after it then means the function.
const std::map<std::string_view, Op> unreserved_functions = {
    {"ln", Op::log},      {"log10", Op::log10},   {"log2", Op::log2},   {"cbrt", Op::cbrt},
    {"erf", Op::erf},     {"asinh", Op::asinh},   {"acosh", Op::acosh}, {"atanh", Op::atanh},
    {"floor", Op::floor}, {"ceil", Op::ceil},     {"round", Op::round}, {"sign", Op::sign},
    {"hypot", Op::hypot}, {"mod", Op::mod},       {"arcsin", Op::asin}, {"arccos", Op::acos},
    {"arctan", Op::atan}, {"arctan2", Op::atan2}, {"fabs", Op::abs}};

// From the loosest binding to the tightest. A token stands before any that it starts with.
const std::vector<std::vector<std::pair<std::string_view, Op>>> infix_operators = {
    {{"||", Op::either}, {"or", Op::either}},
    {{"&&", Op::both}, {"and", Op::both}},
    {{"<=", Op::less_equal},
     {">=", Op::greater_equal},
     {"==", Op::equal},
     {"!=", Op::unequal},
     {"<", Op::less},
     {">", Op::greater}},
    {{"+", Op::add}, {"-", Op::subtract}},
    {{"*", Op::multiply}, {"/", Op::divide}}};
constexpr std::size_t comparisons = 2;

bool is_digit(char letter) {
  return letter >= '0' && letter <= '9';
}

bool is_name_letter(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_';
}

// Works out the last operation now, if its operands are numbers.
void fold_last(std::vector<Instruction>& code) {
  if (const auto exponent = code.end() - 2;
      code.back().op == Op::pow && exponent->op == Op::constant && exponent->constant == 2) {
    code.pop_back();
    code.back() = {Op::square, {0}};
  }
  const auto first = code.end() - 1 - operand_count(code.back().op);
  if (std::all_of(first, code.end() - 1, [](auto step) { return step.op == Op::constant; })) {
    *first = {Op::constant, {detail::run<double>(&*first, &code.back() + 1, {})}};
    code.erase(first + 1, code.end());
  }
}

bool is_time(const Instruction& step) {
  return step.op == Op::time;
}

bool is_call(const Instruction& step) {
  return step.op == Op::call;
}

std::vector<Instruction> with_value_for_time(const std::vector<Instruction>& source, double time) {
  std::vector<Instruction> code;
  for (const Instruction& step : source) {
    code.push_back(is_time(step) ? Instruction{Op::constant, {time}} : step);
    if (operand_count(step.op) > 0) fold_last(code);
  }
  return code;
}

// Recursive descent, straight to postfix code.
class Parser {
 public:
  Parser(std::string_view text, const Formula::Constants& constants, std::string_view place)
      : text_(text), constants_(constants), place_(place) {}

  std::vector<Instruction> parse() {
    if (text_.size() > max_letters) {
      at_ = max_letters;
      fail(fmt::format("the formula has more than {} characters; shorten it", max_letters));
    }
    for (; at_ < text_.size(); ++at_) {
      if (static_cast<unsigned char>(text_[at_]) < 128) continue;
      fail("this is not ASCII, though it may look like a space or a minus; type it again plainly");
    }
    at_ = 0;
    infix(0);
    if (peek() == ')') fail("this ')' closes nothing; remove it");
    if (at_ < text_.size()) fail_for_operator();
    int held = 0;
    for (const Instruction& step : code_) {
      held += 1 - operand_count(step.op);
      if (held > detail::formula_stack_size) fail_for_nesting();
    }
    return code_;
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    constexpr std::size_t shown = 120;
    throw Error(fmt::format("{}: in \"{}{}\" at character {}: {}", place_, text_.substr(0, shown),
                            text_.size() > shown ? "..." : "", at_ + 1, cause));
  }

  [[noreturn]] void fail_for_nesting() const {
    fail("the formula is nested too deeply; write it with fewer brackets");
  }

  [[noreturn]] void fail_for_operator() const {
    if (text_[at_] == ',') fail("a comma is out of place; write decimals with a point, as in 1.5");
    if (text_[at_] == '=') fail("'=' is no operator; write == to compare");
    if (text_[at_] == '&' || text_[at_] == '|') fail("this is no operator; write 'and' or 'or'");
    if (text_[at_] == '%') fail("this is no operator; write mod(a, b)");
    if (text_[at_] == '?') fail("this is no operator; write if(condition, a, b)");
    fail("an operator is missing or unknown; write products with *, as in 2*x");
  }

  char peek() {
    while (at_ < text_.size() && std::isspace(static_cast<unsigned char>(text_[at_])) != 0) ++at_;
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool accept(std::string_view token) {
    peek();
    if (text_.substr(at_, token.size()) != token) return false;
    const std::size_t end = at_ + token.size();
    if (is_name_letter(token[0]) && end < text_.size() && is_name_letter(text_[end])) return false;
    at_ = end;
    return true;
  }

  void close_bracket() {
    if (accept(")")) return;
    if (at_ < text_.size()) fail_for_operator();
    fail("a '(' is not closed; add ')'");
  }

  void push(const Instruction& step) {
    if (code_.size() == max_instructions) {
      fail(fmt::format("the formula has more than {} operations; shorten it", max_instructions));
    }
    code_.push_back(step);
  }

  void emit(Op op) {
    push({op, {0}});
    fold_last(code_);
  }

  // Of the value that was last parsed.
  void emit_not() {
    push({Op::constant, {0}});
    emit(Op::equal);
  }

  void infix(std::size_t level) {
    if (level == infix_operators.size()) return signed_power();
    if (level == comparisons && constants_.count("not") == 0 && accept("not")) {
      if (++nesting_ > max_nesting) fail_for_nesting();
      infix(level);
      --nesting_;
      return emit_not();
    }
    infix(level + 1);
    const auto& choices = infix_operators[level];
    for (int count = 0;; ++count) {
      const auto found = std::find_if(choices.begin(), choices.end(),
                                      [&](const auto& choice) { return accept(choice.first); });
      if (found == choices.end()) return;
      if (level == comparisons && count > 0) {
        fail("comparisons do not chain; write a < x && x < b");
      }
      infix(level + 1);
      emit(found->second);
    }
  }

  // A sign binds less tightly than the power after it, and powers group to the right.
  void signed_power() {
    if (++nesting_ > max_nesting) fail_for_nesting();
    if (accept("-")) {
      signed_power();
      emit(Op::negate);
    } else if (accept("!")) {
      signed_power();
      emit_not();
    } else if (accept("+")) {
      signed_power();
    } else {
      operand();
      if (accept("^") || accept("**")) {
        signed_power();
        emit(Op::pow);
      }
    }
    --nesting_;
  }

  void operand() {
    const char first = peek();
    if (accept("(")) {
      infix(0);
      close_bracket();
    } else if (is_digit(first) || first == '.') {
      double value = 0;
      const auto result = std::from_chars(&text_[at_], text_.data() + text_.size(), value);
      if (result.ec != std::errc()) fail("the number is malformed or out of range; correct it");
      at_ = result.ptr - text_.data();
      push({Op::constant, {value}});
    } else if (is_name_letter(first)) {
      name();
    } else {
      fail(at_ == text_.size() ? "the formula ends too soon; add a number or a name"
                               : "a value is missing; put a number, a name or '(' here");
    }
  }

  void name() {
    const std::size_t begin = at_;
    while (at_ < text_.size() && is_name_letter(text_[at_])) ++at_;
    const std::string word(text_.substr(begin, at_ - begin));
    const auto unreserved = unreserved_functions.find(word);
    if (const auto variable = variables.find(word); variable != variables.end()) {
      push(variable->second);
    } else if (unreserved != unreserved_functions.end() &&
               (peek() == '(' || constants_.count(word) == 0)) {
      call(word, unreserved->second);
    } else if (const auto constant = constants_.find(word); constant != constants_.end()) {
      for (const Instruction& step : constant->second.source()) push(step);
    } else if (const auto function = functions.find(word); function != functions.end()) {
      call(word, function->second);
    } else {
      std::vector<std::string> known;
      if (peek() == '(') {
        for (const auto* table : {&functions, &unreserved_functions}) {
          for (const auto& entry : *table) known.emplace_back(entry.first);
        }
      } else {
        for (const auto& entry : variables) known.emplace_back(entry.first);
        for (const auto& entry : constants_) known.push_back(entry.first);
      }
      at_ = begin;
      fail(fmt::format("'{}' is unknown. {}", word.substr(0, 120), detail::suggest(word, known)));
    }
  }

  void call(const std::string& name, Op op) {
    if (!accept("(")) fail(fmt::format("{0} is a function; write {0}(...)", name));
    int given = 0;
    do {
      infix(0);
      ++given;
    } while (accept(","));
    close_bracket();
    if (given != operand_count(op)) {
      --at_;
      fail(fmt::format("{} has {} arguments; give it {}", name, given, operand_count(op)));
    }
    emit(op);
  }

  std::string_view text_;
  const Formula::Constants& constants_;
  std::string_view place_;
  std::size_t at_ = 0;
  int nesting_ = 0;
  std::vector<Instruction> code_;
};

}  // namespace

Formula::Formula(double value, std::string place)
    : program_{{Op::constant, {value}}}, place_(std::move(place)) {}

Formula::Formula(std::string_view text, const Constants& constants, std::string place)
    : program_(Parser(text, constants, place).parse()), place_(std::move(place)) {
  if (std::any_of(program_.begin(), program_.end(), is_call)) {
    std::set<std::shared_ptr<const detail::Callee>> known;
    for (const auto& entry : constants) {
      known.insert(entry.second.callees_.begin(), entry.second.callees_.end());
    }
    callees_.assign(known.begin(), known.end());
  }
  if (std::none_of(program_.begin(), program_.end(), is_time)) return;
  with_time_ = program_;
  program_ = with_value_for_time(with_time_, 0);
}

Formula::Formula(const std::shared_ptr<const detail::Callee>& callee, std::string place)
    : program_{{Op::call, {}}}, place_(std::move(place)), callees_{callee} {
  program_[0].callee = callee.get();
}

bool Formula::has_gradient() const {
  return std::all_of(program_.begin(), program_.end(), [](const Instruction& step) {
    return !is_call(step) || step.callee->has_gradient;
  });
}

Formula Formula::at_time(double time) const {
  if (!has_time()) return *this;
  Formula result(0, fmt::format("{} at t = {:g}", place_, time));
  result.program_ = with_value_for_time(with_time_, time);
  result.callees_ = callees_;
  return result;
}

bool Formula::is_free_name(std::string_view name) {
  return !name.empty() && !is_digit(name[0]) &&
         std::all_of(name.begin(), name.end(), is_name_letter) && variables.count(name) == 0 &&
         functions.count(name) == 0;
}

std::optional<double> Formula::constant() const {
  if (program_.size() > 1 || program_[0].op != Op::constant) return std::nullopt;
  return program_[0].constant;
}

double Formula::operator()(double x, double y, double z) const {
  return detail::run<double>(program_.data(), program_.data() + program_.size(), {{x, y, z}});
}

}  // namespace coppice
