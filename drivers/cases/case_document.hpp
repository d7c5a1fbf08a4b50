// What the case files of all commands have in common.
#pragma once

#include <coppice/drivers/cases/case_entry.hpp>
#include <coppice/drivers/cases/case_file.hpp>

namespace coppice::drivers {

constexpr std::int64_t most_count = 1'000'000'000'000'000'000;

/// Throws Error for text that is not TOML.
toml::table parse_document(std::string_view text, const std::filesystem::path& path);

/// Reads the mesh's keys and the constants, and then hands the other tables to their readers.
void read_document(const toml::table& document, const std::filesystem::path& path, CaseMesh& mesh,
                   Formula::Constants& constants, const Entry::Readers& tables);

/// From the table [probe]. A coordinate is a number, or a formula of constants.
std::vector<Probe> read_probes(const Entry& table, const Formula::Constants& constants);

/// Adds the readers of the keys under [adapt] that say how cells split and move.
void add_forest_readers(Entry::Readers& readers, Refinement& refinement, BalanceOptions& balance);

}  // namespace coppice::drivers
