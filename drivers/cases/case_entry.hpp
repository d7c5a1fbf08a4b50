// Typed access to the values of a case file.
#pragma once

#include <coppice/kernels/core/error.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <functional>
#include <memory>

namespace coppice::drivers {

/// A value in the file, which knows its dotted name and can say what is wrong with it.
class Entry {
 public:
  /// The whole document.
  Entry(const toml::node& node, std::string file) : node_(&node), file_(std::move(file)) {}

  [[nodiscard]] const std::string& key() const { return key_; }

  [[nodiscard]] std::string place() const {
    return fmt::format("{}:{}: {}", file_, node_->source().begin.line, name_);
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(fmt::format("{}: {}", place(), cause));
  }

  /// The entries of a table in the file's order.
  [[nodiscard]] std::vector<Entry> entries() const {
    if (!node_->is_table())
      fail(fmt::format("this must be a table; write [{}] and its keys below", name_));
    std::vector<Entry> result;
    for (const auto& [key, node] : *node_->as_table()) {
      const std::string text(key.str());
      Entry& entry = result.emplace_back(*this);
      entry.node_ = &node;
      entry.key_ = text;
      entry.name_ += (name_.empty() ? "" : ".") + text.substr(0, longest_key);
      if (text.size() <= longest_key) continue;
      entry.fail(fmt::format("the key has more than {} letters; shorten it", longest_key));
    }
    std::stable_sort(result.begin(), result.end(), [](const Entry& a, const Entry& b) {
      return a.node_->source().begin < b.node_->source().begin;
    });
    return result;
  }

  using Readers = std::vector<std::pair<std::string, std::function<void(const Entry&)>>>;

  /// Hands each entry of a table to the reader for its key, in the readers' order.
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

  /// The choice whose position in `names` has this text.
  template <class Choice, class Names>
  [[nodiscard]] Choice choice(const Names& names) const {
    return detail::named<Choice>(one_of({names.begin(), names.end()}), names, "choice");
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

  [[nodiscard]] double positive() const {
    return number([](double x) { return x > 0; }, "a positive number");
  }

  [[nodiscard]] bool flag() const {
    if (!node_->is_boolean()) fail("write true or false, without quotes");
    return node_->as_boolean()->get();
  }

  [[nodiscard]] std::int64_t whole_number(std::int64_t low, std::int64_t high) const {
    const std::string wanted = fmt::format("a whole number from {} to {}", low, high);
    const double value = number([](double x) { return x == std::floor(x); }, wanted);
    if (value < static_cast<double>(low) || value > static_cast<double>(high)) {
      fail(fmt::format("{} is not allowed; write {}", value, wanted));
    }
    return static_cast<std::int64_t>(value);
  }

  /// The items of an array, or else this value alone.
  [[nodiscard]] std::vector<Entry> items() const {
    if (!is_array()) return {*this};
    std::vector<Entry> result;
    if (node_->as_array()->size() > 100)
      fail("the list is far too long; give it an entry for each axis");
    for (const toml::node& node : *node_->as_array()) result.emplace_back(*this).node_ = &node;
    if (result.empty()) fail("the list is empty; give it an entry for each axis");
    return result;
  }

  [[nodiscard]] bool is_array() const { return node_->is_array(); }
  [[nodiscard]] bool is_table() const { return node_->is_table(); }
  [[nodiscard]] bool is_text() const { return node_->is_string(); }

  [[nodiscard]] bool is_text(std::string_view text) const {
    return node_->value<std::string_view>() == text;
  }

  /// `text` is in lower case.
  [[nodiscard]] bool is_text_in_any_case(std::string_view text) const {
    const std::string_view own = node_->value_or(std::string_view());
    return std::equal(own.begin(), own.end(), text.begin(), text.end(),
                      [](unsigned char a, char b) { return std::tolower(a) == b; });
  }

  /// One formula, or a vector of them.
  [[nodiscard]] Formulas formulas(const Formula::Constants& constants) const {
    Formulas result;
    for (const Entry& item : items()) result.push_back(item.formula(constants));
    return result;
  }

  [[nodiscard]] Formula formula(const Formula::Constants& constants) const {
    if (node_->is_string()) {
      Formula result(text(), constants, place());
      if ((*operations_ += result.source().size()) <= most_operations) return result;
      fail(
          fmt::format("with their constants written out, the case's formulas have more than {} "
                      "operations; shorten them",
                      most_operations));
    }
    if (!node_->is_number()) fail("this must be one number, or a formula in quotes");
    return {number([](double) { return true; }, "a finite number"), place()};
  }

 private:
  static constexpr std::size_t longest_key = 256;
  static constexpr std::size_t most_operations = 1'000'000;

  const toml::node* node_;
  std::string file_;
  std::string key_;
  std::string name_;
  std::shared_ptr<std::size_t> operations_ = std::make_shared<std::size_t>();  // In the document.
};

}  // namespace coppice::drivers
