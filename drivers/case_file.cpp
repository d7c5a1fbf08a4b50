#include <coppice/drivers/case_file.hpp>

#include <coppice/kernels/error.hpp>

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace coppice::drivers {
namespace {

// A value in the file, which knows its dotted name and can say what is wrong with it.
class Entry {
 public:
  Entry(const toml::node& node, std::string file, std::string key, std::string name)
      : node_(&node), file_(std::move(file)), key_(std::move(key)), name_(std::move(name)) {}

  [[nodiscard]] const std::string& key() const { return key_; }

  [[nodiscard]] std::string place() const {
    return fmt::format("{}:{}: {}", file_, node_->source().begin.line, name_);
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(fmt::format("{}: {}", place(), cause));
  }

  // The entries of a table in the file's order.
  [[nodiscard]] std::vector<Entry> entries() const {
    if (!node_->is_table())
      fail(fmt::format("this must be a table; write [{}] and its keys below", name_));
    std::vector<Entry> result;
    for (const auto& [key, node] : *node_->as_table()) {
      const std::string text(key.str());
      result.emplace_back(node, file_, text, name_.empty() ? text : name_ + "." + text);
    }
    std::stable_sort(result.begin(), result.end(), [](const Entry& a, const Entry& b) {
      return a.node_->source().begin < b.node_->source().begin;
    });
    return result;
  }

  using Readers = std::vector<std::pair<std::string, std::function<void(const Entry&)>>>;

  // Hands each entry of a table to the reader for its key, in the readers' order.
  void read(const Readers& readers) const {
    std::vector<std::string> known;
    for (const auto& reader : readers) known.push_back(reader.first);
    const std::vector<Entry> all = entries();
    for (const Entry& entry : all) {
      if (std::find(known.begin(), known.end(), entry.key_) != known.end()) continue;
      entry.fail(fmt::format("unknown key. {}", detail::suggest(entry.key_, known)));
    }
    for (const auto& [key, reader] : readers) {
      for (const Entry& entry : all) {
        if (entry.key_ == key) reader(entry);
      }
    }
  }

  [[nodiscard]] std::string text() const {
    if (!node_->is_string()) fail("this must be text; put it in quotes");
    return node_->as_string()->get();
  }

  [[nodiscard]] std::string one_of(const std::vector<std::string>& choices) const {
    std::string value = text();
    if (std::find(choices.begin(), choices.end(), value) != choices.end()) return value;
    fail(fmt::format("'{}' is unknown. {}", value, detail::suggest(value, choices)));
  }

  [[nodiscard]] double number(bool (*allowed)(double), std::string_view wanted) const {
    if (!node_->is_number())
      fail(fmt::format("this is no number; write {}, without quotes", wanted));
    const double value = node_->is_integer() ? static_cast<double>(node_->as_integer()->get())
                                             : node_->as_floating_point()->get();
    if (!std::isfinite(value) || !allowed(value))
      fail(fmt::format("{} is not allowed; write {}", value, wanted));
    return value;
  }

  [[nodiscard]] std::int64_t whole_number(std::int64_t low, std::int64_t high) const {
    const std::string wanted = fmt::format("a whole number from {} to {}", low, high);
    const double value = number([](double x) { return x == std::floor(x); }, wanted);
    if (value < static_cast<double>(low) || value > static_cast<double>(high)) {
      fail(fmt::format("{} is not allowed; write {}", value, wanted));
    }
    return static_cast<std::int64_t>(value);
  }

  [[nodiscard]] Formula formula(const Formula::Constants& constants) const {
    if (node_->is_string()) return Formula(text(), constants, place());
    if (!node_->is_number()) fail("this must be one number, or a formula in quotes");
    return {number([](double) { return true; }, "a finite number"), place()};
  }

 private:
  const toml::node* node_;
  std::string file_;
  std::string key_;
  std::string name_;
};

void read_constants(const Entry& table, Formula::Constants& constants) {
  for (const Entry& entry : table.entries()) {
    if (!Formula::is_free_name(entry.key())) {
      entry.fail(
          "formulas cannot use this name, or already do; choose another, of letters, digits and _");
    }
    constants.emplace(entry.key(), entry.formula(constants));
  }
}

Coefficients read_coefficients(const Entry& table, const Formula::Constants& constants) {
  Coefficients result;
  table.read({{"diffusion", [&](const Entry& e) { result.diffusion = e.formula(constants); }},
              {"source", [&](const Entry& e) { result.source = e.formula(constants); }},
              {"exact", [&](const Entry& e) { result.exact = e.formula(constants); }}});
  return result;
}

void read_regions(const Entry& table, const Formula::Constants& constants, Problem& problem) {
  for (const Entry& region : table.entries()) {
    problem.regions.push_back({region.key(), read_coefficients(region, constants), region.place()});
  }
}

void read_boundaries(const Entry& table, const Formula::Constants& constants, Problem& problem) {
  for (const Entry& boundary : table.entries()) {
    const std::size_t before = problem.boundaries.size();
    const auto add = [&](Boundary::Kind kind) {
      return [&, kind](const Entry& e) {
        problem.boundaries.push_back(
            {boundary.key(), kind, e.formula(constants), boundary.place()});
      };
    };
    boundary.read(
        {{"dirichlet", add(Boundary::Kind::dirichlet)}, {"neumann", add(Boundary::Kind::neumann)}});
    if (problem.boundaries.size() != before + 1) {
      boundary.fail("a boundary has one condition; give it either 'dirichlet' or 'neumann'");
    }
  }
}

void read_adapt(const Entry& table, AdaptOptions& adapt) {
  constexpr std::int64_t billion = 1'000'000'000;
  table.read(
      {{"max_dofs", [&](const Entry& e) { adapt.max_dofs = e.whole_number(1, billion * billion); }},
       {"steps",
        [&](const Entry& e) { adapt.steps = static_cast<int>(e.whole_number(0, billion)); }},
       {"tol",
        [&](const Entry& e) {
          adapt.tol = e.number([](double x) { return x > 0; }, "a positive number");
        }},
       {"marking",
        [&](const Entry& e) {
          const std::string name = e.one_of({"dorfler", "maximum", "uniform"});
          adapt.marking = name == "dorfler"   ? Marking::dorfler
                          : name == "maximum" ? Marking::maximum
                                              : Marking::uniform;
        }},
       {"fraction",
        [&](const Entry& e) {
          adapt.fraction =
              e.number([](double x) { return x > 0 && x <= 1; }, "a number above 0 and at most 1");
        }},
       {"imbalance", [&](const Entry& e) {
          adapt.imbalance_limit =
              e.number([](double x) { return x >= 1; }, "a number of 1 or more");
        }}});
}

void read_solver(const Entry& table, AdaptOptions& adapt) {
  table.read({{"rtol",
               [&](const Entry& e) {
                 adapt.rtol =
                     e.number([](double x) { return x > 0 && x < 1; }, "a number between 0 and 1");
               }},
              {"max_iterations", [&](const Entry& e) {
                 adapt.max_iterations = static_cast<int>(e.whole_number(1, 1'000'000));
               }}});
}

// What commonly goes wrong on the line where TOML's parser stopped.
const char* mend_for(std::string_view text, const toml::source_position& at) {
  for (std::size_t line = 1; line < at.line; ++line) text.remove_prefix(text.find('\n') + 1);
  text = text.substr(0, text.find('\n'));
  if (text.find('\r') < text.size() - 1) return "save the file with LF or CRLF line ends";
  text = text.substr(0, text.find('#'));
  if (text.find("\xc2\xa0") != std::string_view::npos)
    return "replace the no-break space by a plain one";
  const std::size_t value = text.find_first_not_of(" \t", text.find('=') + 1);
  if (text.find('=') != std::string_view::npos && value != std::string_view::npos) {
    text.remove_prefix(value);
    const std::size_t other = text.find_first_not_of("+-0123456789");
    if (other != 0 && other != std::string_view::npos && text[other] == ',') {
      return "write a decimal point, not a comma";
    }
    if (text[0] == '"' && text.find('\\') != std::string_view::npos)
      return "write / in paths, not \\";
    if (std::string_view("\"'[{").find(text[0]) == std::string_view::npos) {
      return "write a plain number, or put text and formulas in straight quotes";
    }
  }
  return "mend the line, and save the file as UTF-8 TOML";
}

}  // namespace

Case parse_case(std::string_view text, const std::filesystem::path& path) {
  toml::table document;
  try {
    document = toml::parse(text);
  } catch (const toml::parse_error& error) {
    const toml::source_position at = error.source().begin;
    throw Error(fmt::format("{}:{}: {}; {}", path.string(), at.line, error.description(),
                            mend_for(text, at)));
  }
  Case result;
  result.problem.place = path.string();
  Formula::Constants constants;
  Entry(document, path.string(), "", "")
      .read({{"mesh", [&](const Entry& e) { result.mesh = path.parent_path() / e.text(); }},
             {"constants", [&](const Entry& e) { read_constants(e, constants); }},
             {"equation",
              [&](const Entry& e) { result.problem.equation = read_coefficients(e, constants); }},
             {"region", [&](const Entry& e) { read_regions(e, constants, result.problem); }},
             {"boundary", [&](const Entry& e) { read_boundaries(e, constants, result.problem); }},
             {"adapt", [&](const Entry& e) { read_adapt(e, result.adapt); }},
             {"solver", [&](const Entry& e) { read_solver(e, result.adapt); }}});
  return result;
}

}  // namespace coppice::drivers
