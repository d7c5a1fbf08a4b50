#include <coppice/drivers/common/profile_table.hpp>

#include <coppice/drivers/common/json.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace coppice::drivers {
namespace {

constexpr std::size_t shown_kernels = 30;

std::set<std::string> labels_of_all_ranks(const Communicator& comm, const Profile& profile) {
  std::vector<char> mine;
  for (const auto& [label, time] : profile.kernels()) {
    mine.insert(mine.end(), label.c_str(), label.c_str() + label.size() + 1);
  }
  const std::vector<char> all = comm.all_gather(mine);
  std::set<std::string> labels;
  for (std::size_t at = 0; at < all.size();) at += labels.emplace(&all[at]).first->size() + 1;
  return labels;
}

}  // namespace

Json profile_json(const Communicator& comm, const Profile& profile) {
  const std::set<std::string> labels = labels_of_all_ranks(comm, profile);
  std::vector<std::int64_t> calls;
  std::vector<double> sums;
  for (const std::string& label : labels) {
    const auto found = profile.kernels().find(label);
    const KernelTime time = found == profile.kernels().end() ? KernelTime{} : found->second;
    calls.push_back(time.calls);
    sums.push_back(time.seconds);
  }
  std::vector<double> longest = sums;
  comm.reduce(calls, MPI_MAX);
  comm.reduce(sums, MPI_SUM);
  comm.reduce(longest, MPI_MAX);
  std::vector<Json> rows;
  for (const std::string& label : labels) {
    const std::size_t k = rows.size();
    rows.push_back({{"name", label},
                    {"calls", calls[k]},
                    {"seconds", sums[k] / comm.size()},
                    {"most_seconds", longest[k]}});
  }
  std::sort(rows.begin(), rows.end(),
            [](const Json& a, const Json& b) { return a["seconds"] > b["seconds"]; });
  return rows;
}

void print_profile(const Communicator& comm, const Profile& profile) {
  const double total = comm.sum(profile.seconds()) / comm.size();
  const Json rows = profile_json(comm, profile);
  if (comm.rank() != 0) return;
  const auto print = [&](std::string_view name, std::string_view calls, double seconds) {
    fmt::print("{:<48} {:>8} {:9.4f} {:5.1f}%\n", name, calls, seconds, 100 * seconds / total);
  };
  fmt::print("\n{:<48} {:>8} {:>9} {:>6}\n", "kernel", "calls", "seconds", "share");
  double inside = 0;
  double others = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const double seconds = rows[k]["seconds"];
    inside += seconds;
    if (k >= shown_kernels) {
      others += seconds;
      continue;
    }
    print(rows[k]["name"].get<std::string>(), rows[k]["calls"].dump(), seconds);
  }
  if (rows.size() > shown_kernels) {
    print(fmt::format("{} other kernels", rows.size() - shown_kernels), "", others);
  }
  print("outside kernels: host, messages, files", "", total - inside);
}

}  // namespace coppice::drivers
