#include <coppice/kernels/comm/memory_forecast.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/portability.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace coppice::detail {
namespace {

constexpr double unchecked_bytes = 8e6;  // On a rank.
constexpr double margin = 1.15;          // For imbalance, and for gaps between freed arrays.

}  // namespace

// Fixed costs spoil the mean over all cells, and a restart the last increase, both upwards.
double MemoryForecast::Trend::peak_at(double next, double now, double peak_now,
                                      double least_slope) {
  if (now >= 1.5 * cells) {
    if (cells > 0) slope = std::min((peak_now - peak) / (now - cells), (peak_now - start) / now);
    cells = now;
    peak = peak_now;
  }
  return std::max(start + least_slope * next,
                  peak_now + margin * std::max(slope, least_slope) * (next - now));
}

void MemoryForecast::admit(const Communicator& comm, double now, double next) {
  most_worked_ = std::max(most_worked_, now);
  if (resident_.start == 0) {
    const ProcessMemory memory = process_memory();
    const double held = on_host ? bytes_per_cell_ * now / comm.size() : 0;
    resident_.start = std::max(1.0, memory.resident - held);
    mapped_.start = std::max(1.0, memory.mapped - held);
  }
  const double growth = next - std::max(admitted_, most_worked_);
  if (bytes_per_cell_ * growth < unchecked_bytes * comm.size()) return;
  if (ranks_on_machine_ == 0) ranks_on_machine_ = comm.ranks_on_machine();
  comm.together([&] {
    const double cells = next / comm.size();
    const auto require = [&](double needed, double limit, const char* limited, const char* fix) {
      if (needed <= limit) return;
      throw Error(
          fmt::format("the next mesh, of {:.0f} cells or more, would need about {:.3g} GB on "
                      "a rank, and {} {:.3g} GB; {}, or refine less",
                      next, needed / 1e9, limited, limit / 1e9, fix),
          Error::Kind::limit);
    };
    const ProcessMemory memory = process_memory();
    const double worked = most_worked_ / comm.size();
    const double least = on_host ? bytes_per_cell_ : 0;
    const double resident = resident_.peak_at(cells, worked, memory.peak_resident, least);
    require(resident, most_bytes_.value_or(HUGE_VAL), "max_memory is",
            "raise that, use more ranks");
    require(mapped_.peak_at(cells, worked, memory.peak_mapped, least), memory.most_mapped,
            "its address space is limited to", "raise ulimit -v, use more ranks");
    require(resident, memory.resident + free_machine_memory() / ranks_on_machine_,
            "its share of the memory is", "use more machines");
    require(margin * bytes_per_cell_ * cells, device_memory(), "its device has room for",
            "use more devices");
  });
  admitted_ = next;
}

}  // namespace coppice::detail
