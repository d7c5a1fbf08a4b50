// Every parser as a function of bytes. Each must return or throw Error, whatever it is given.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace coppice::test {

using FuzzTarget = void (*)(std::string_view);

/// By name. They run on one rank.
const std::map<std::string, FuzzTarget>& fuzz_targets();

/// The bytes choose a checkpoint, and edits of its tables that its checksums are made to match.
void fuzz_checkpoint(std::string_view bytes);

}  // namespace coppice::test
