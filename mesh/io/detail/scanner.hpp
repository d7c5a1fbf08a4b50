// Words and numbers from a mesh or matrix file, with errors that name the place.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace coppice::detail {

class Scanner {
 public:
  enum class Comments : char { none = '\n', after_hash = '#', after_percent = '%' };

  /// The text must outlive the scanner. Messages call what it holds a `thing`.
  Scanner(std::string source, std::string_view text, Comments comments = Comments::none,
          const char* thing = "mesh")
      : source_(std::move(source)),
        text_(text),
        comment_mark_(static_cast<char>(comments)),
        thing_(thing) {}

  [[nodiscard]] const std::string& source() const { return source_; }

  /// Says what is being read, for messages.
  void enter(std::string_view section) { section_ = section; }

  /// From now on, numbers are raw bytes (or text again). Raw data starts on the next line.
  void set_binary(bool binary);

  /// Whether only white space and comments are left: in the file, or in this line.
  bool at_end();
  bool at_end_of_line();

  /// While this is set, it is an error for a word to be missing from the line.
  void stay_on_line(bool stay) { stays_on_line_ = stay; }

  std::string_view word();

  /// All that is left, without moving on.
  [[nodiscard]] std::string_view ahead() const { return text_.substr(at_); }

  /// The rest of the line, without the white space at its ends.
  std::string_view rest_of_line();

  /// Moves past the next occurrence of `marker`.
  void skip_past(std::string_view marker);

  void skip(std::size_t bytes);

  /// In binary, a signed integer of `bytes` bytes.
  std::int64_t integer(int bytes = 4);

  /// An integer that counts things yet to come, and so cannot exceed what is left of the file.
  std::size_t count(int bytes = 4);

  double real();

  /// The same where D may stand for E, and where too small a number is zero.
  double fortran_real() { return fortran_real(word()); }
  [[nodiscard]] double fortran_real(std::string_view text) const;

  /// Throws Error with the file and the line, or the byte if the data is binary.
  [[noreturn]] void fail(std::string_view cause) const;

 private:
  template <class T>
  T number(const char* expected);
  [[noreturn]] void fail_at_word(std::string_view text, const char* expected) const;
  [[noreturn]] void fail_at_end() const;

  std::string source_;
  std::string_view text_;
  char comment_mark_;
  const char* thing_;
  bool stays_on_line_ = false;
  std::string section_;
  std::size_t at_ = 0;
  bool binary_ = false;
};

/// Text from a file, cut short and with unprintable bytes replaced, for a message.
std::string excerpt(std::string_view text);

/// Without the white space at its ends.
std::string_view trimmed(std::string_view text);

/// The same, and without double quotes around it.
std::string_view unquoted(std::string_view text);

std::string lower_case(std::string_view text);

}  // namespace coppice::detail
