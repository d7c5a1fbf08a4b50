#include <coppice/drivers/common/machine_load.hpp>

#include <coppice/kernels/core/timers.hpp>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <fstream>

namespace coppice::drivers {
namespace {

// In seconds.
struct ProcessorTimes {
  double wall;
  double busy;  // All cores together.
  double own;

  static ProcessorTimes now() {
    static const Timers clock;
    std::ifstream file("/proc/stat");
    std::string name;
    std::array<double, 8> ticks{};  // The fourth and fifth are idle.
    file >> name;
    for (double& count : ticks) file >> count;
    const double busy = ticks[0] + ticks[1] + ticks[2] + ticks[5] + ticks[6] + ticks[7];
    return {clock.total(), busy * tick(), static_cast<double>(std::clock()) / CLOCKS_PER_SEC};
  }

  static double tick() { return 1 / static_cast<double>(sysconf(_SC_CLK_TCK)); }
};

ProcessorTimes watch_start{};

}  // namespace

void watch_load(const Communicator& comm) {
  MPI_Barrier(comm.handle());
  watch_start = ProcessorTimes::now();
}

double other_load(const Communicator& comm) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const ProcessorTimes end = ProcessorTimes::now();
  // The system counts in ticks, so each rank may seem to have two more than it had.
  double own = end.own - watch_start.own + 2 * ProcessorTimes::tick();
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_SUM, machine);
  MPI_Comm_free(&machine);
  return comm.max(
      std::max(0.0, (end.busy - watch_start.busy - own) / (end.wall - watch_start.wall)));
}

bool spoils_times(double load, double cores) {
  return load > std::max(0.25, 0.1 * cores);
}

}  // namespace coppice::drivers
