#include <coppice/mesh/io/detail/scanner.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

namespace coppice::detail {
namespace {

bool is_space(char letter) {
  return letter == ' ' || (letter >= '\t' && letter <= '\r');
}

}  // namespace

std::string excerpt(std::string_view text) {
  std::string shown(text.substr(0, 32));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return shown.size() < text.size() ? shown + "..." : shown;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string_view unquoted(std::string_view text) {
  text = trimmed(text);
  const bool is_quoted = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  return is_quoted ? text.substr(1, text.size() - 2) : text;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  std::transform(result.begin(), result.end(), result.begin(),
                 [](unsigned char letter) { return std::tolower(letter); });
  return result;
}

void Scanner::fail(std::string_view cause) const {
  if (binary_) throw Error(fmt::format("{}: byte {}: {}", source_, at_, cause));
  const auto line = 1 + std::count(text_.begin(), text_.begin() + at_, '\n');
  throw Error(fmt::format("{}:{}: {}", source_, line, cause));
}

void Scanner::fail_at_end() const {
  fail(fmt::format("the file ends inside {}: it is cut off; save or copy it again", section_));
}

void Scanner::set_binary(bool binary) {
  if (binary && !binary_) skip_past("\n");
  binary_ = binary;
}

bool Scanner::at_end() {
  while (at_end_of_line() && at_ < text_.size()) ++at_;
  return at_ == text_.size();
}

bool Scanner::at_end_of_line() {
  for (; at_ < text_.size(); ++at_) {
    const char letter = text_[at_];
    if (letter == '\n' || letter == '\r') return true;
    if (letter == comment_mark_) {
      rest_of_line();
      return true;
    }
    if (!is_space(letter)) return false;
  }
  return true;
}

std::string_view Scanner::word() {
  if (stays_on_line_ && at_end_of_line() && at_ < text_.size()) {
    fail(fmt::format("this row of {} is too short; complete it, or correct the first line",
                     section_));
  }
  if (at_end()) fail_at_end();
  const std::size_t begin = at_;
  while (at_ < text_.size() && !is_space(text_[at_]) && text_[at_] != comment_mark_) ++at_;
  return text_.substr(begin, at_ - begin);
}

std::string_view Scanner::rest_of_line() {
  const std::string_view line = text_.substr(at_, text_.find_first_of("\r\n", at_) - at_);
  at_ += line.size();
  return trimmed(line);
}

void Scanner::skip_past(std::string_view marker) {
  const std::size_t found = text_.find(marker, at_);
  at_ = found == std::string_view::npos ? text_.size() : found + marker.size();
  if (found == std::string_view::npos) fail_at_end();
}

void Scanner::skip(std::size_t bytes) {
  if (text_.size() - at_ < bytes) fail_at_end();
  at_ += bytes;
}

template <class T>
T Scanner::number(const char* expected) {
  T value{};
  if (binary_) {
    if (text_.size() - at_ < sizeof value) fail_at_end();
    std::memcpy(&value, text_.data() + at_, sizeof value);
    at_ += sizeof value;
    return value;
  }
  const std::string_view text = word();
  const char* const end = text.data() + text.size();
  const auto result = std::from_chars(text.data() + (text[0] == '+' ? 1 : 0), end, value);
  if (result.ec == std::errc() && result.ptr == end) return value;
  fail_at_word(text, expected);
}

void Scanner::fail_at_word(std::string_view text, const char* expected) const {
  if (at_ == text_.size()) fail_at_end();
  std::string fix = fmt::format("correct it, or save the {} again", thing_);
  if (text[0] == '$' || std::isupper(static_cast<unsigned char>(text[0])) != 0) {
    fix = fmt::format("it holds less than its counts say, so save the {} again", thing_);
  }
  if (text.find(',') != std::string_view::npos) fix = "write a decimal point, not a comma";
  fail(fmt::format("found '{}' where {} needs {}; {}", excerpt(text), section_, expected, fix));
}

std::int64_t Scanner::integer(int bytes) {
  return bytes == 4 ? number<std::int32_t>("a whole number")
                    : number<std::int64_t>("a whole number");
}

std::size_t Scanner::count(int bytes) {
  const std::int64_t value = integer(bytes);
  if (value < 0 || static_cast<std::size_t>(value) > text_.size() - at_) {
    fail(
        fmt::format("{} announces {} entries, which the rest of the file cannot hold: it is cut "
                    "off or damaged; save or copy it again",
                    section_, value));
  }
  return value;
}

double Scanner::real() {
  return number<double>("a number");
}

double Scanner::fortran_real(std::string_view text) const {
  const std::string_view digits = text.substr(text[0] == '+' ? 1 : 0);
  double value = 0;
  const auto parse = [&](std::string_view number) {
    const auto result = std::from_chars(number.data(), number.data() + number.size(), value);
    return result.ptr == number.data() + number.size() ? result.ec : std::errc::invalid_argument;
  };
  if (parse(digits) == std::errc()) return value;
  std::string plain = lower_case(digits);
  std::replace(plain.begin(), plain.end(), 'd', 'e');
  const std::errc failure = parse(plain);
  if (failure == std::errc::invalid_argument) fail_at_word(text, "a number");
  if (failure == std::errc()) return value;
  return plain.find("e-") != std::string::npos ? 0 : HUGE_VAL;
}

}  // namespace coppice::detail
