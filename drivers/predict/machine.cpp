#include <coppice/drivers/predict/machine.hpp>

#include <algorithm>
#include <cmath>

namespace coppice::detail::model {

void Counts::add(const Counts& more, double times) {
  for (double Counts::*count :
       {&Counts::messages, &Counts::bytes, &Counts::exchanges, &Counts::collectives,
        &Counts::launches, &Counts::fences, &Counts::allocations}) {
    this->*count = std::max(0.0, this->*count + times * more.*count);
  }
}

Forecast Forecast::plus(const Forecast& more, double times) const {
  Forecast sum = *this;
  for (double Forecast::*cause :
       {&Forecast::compute, &Forecast::serial, &Forecast::launches, &Forecast::allocations,
        &Forecast::messages, &Forecast::collectives}) {
    sum.*cause += times * more.*cause;
  }
  return sum;
}

Counts divided_counts(const Measured& alone, const Division& division) {
  Counts counts = alone.counts;
  counts.add(division.counts);
  return counts;
}

Forecast Model::forecast(const Measured& alone, const Division& division, double growth) const {
  const double surface = std::pow(growth, (dimension - 1.0) / dimension);
  const double levels = std::max(0.0, std::log2(growth) / dimension);
  const double hops = std::ceil(std::log2(division.parts));
  Counts all = divided_counts(alone, division);
  all.add(division.level, levels);
  const double fences = all.fences + all.exchanges * (machine.is_gpu_aware ? 1 : 2);
  double work = (division.work - division.shadow_work) * growth + division.shadow_work * surface;
  double most_bytes = division.most_bytes * surface;
  if (const auto& finer = division.finer_levels; finer && growth > 1) {
    work = division.work + finer->volume_work * (growth - 1) + finer->surface_work * (surface - 1);
    most_bytes = division.most_bytes + finer->surface_bytes * (surface - 1);
  }

  Forecast time;
  time.compute =
      (alone.seconds - alone.serial_seconds) * own_bandwidth * work / machine.memory_bandwidth;
  time.serial = alone.serial_seconds;
  time.launches = all.launches * machine.launch + fences * machine.fence;
  time.allocations = all.allocations * machine.allocation;
  time.messages =
      all.exchanges * machine.latency +
      (division.most_messages + levels * division.level_messages) * machine.message_gap +
      most_bytes / machine.network_bandwidth;
  time.collectives = all.collectives * hops * machine.latency +
                     (hops > 0 ? alone.gathered_bytes / machine.network_bandwidth : 0);
  return time;
}

}  // namespace coppice::detail::model
