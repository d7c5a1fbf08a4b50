// A reason to doubt a result.
#pragma once

#include <string>

namespace coppice {

struct Warning {
  std::string kind;  ///< One of the words that docs/warnings.md lists.
  std::string text;  ///< The cause and the remedy.
};

}  // namespace coppice
