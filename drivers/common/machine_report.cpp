#include <coppice/drivers/common/machine_report.hpp>

#include <coppice/drivers/common/machine_load.hpp>

#include <fmt/format.h>
#include <sys/utsname.h>
#include <unistd.h>
#include <Kokkos_Core.hpp>
#ifdef KOKKOS_ENABLE_OPENMP
#include <omp.h>
#endif

#include <array>
#include <ctime>
#include <fstream>

namespace coppice::drivers {
namespace {

std::string processor_name() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    const std::size_t colon = line.find(": ");
    if (line.rfind("model name", 0) == 0 && colon != std::string::npos)
      return line.substr(colon + 2);
  }
  utsname system{};
  uname(&system);
  return system.machine;
}

// Null on a host.
Json device_name() {
  [[maybe_unused]] int device = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  cudaDeviceProp properties{};
  if (cudaGetDevice(&device) == cudaSuccess &&
      cudaGetDeviceProperties(&properties, device) == cudaSuccess) {
    return std::string(properties.name);
  }
#elif defined(KOKKOS_ENABLE_HIP)
  hipDeviceProp_t properties{};
  if (hipGetDevice(&device) == hipSuccess &&
      hipGetDeviceProperties(&properties, device) == hipSuccess) {
    return std::string(properties.name);
  }
#endif
  return nullptr;
}

std::string mpi_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> letters{};
  int count = 0;
  MPI_Get_library_version(letters.data(), &count);
  const std::string text = letters.data();
  return text.substr(0, text.find_first_of(",\n"));
}

std::string compiler_name() {
#if defined(__clang__)
  const std::string host = __VERSION__;
#else
  const std::string host = "GCC " __VERSION__;
#endif
#ifdef __NVCC__
  return fmt::format("nvcc {}.{} with {}", __CUDACC_VER_MAJOR__, __CUDACC_VER_MINOR__, host);
#else
  return host.substr(0, host.find(" ("));
#endif
}

const char* thread_binding() {
#ifdef KOKKOS_ENABLE_OPENMP
  constexpr std::array<const char*, 5> names = {"none", "true", "master", "close", "spread"};
  return names.at(omp_get_proc_bind());
#else
  return "none";
#endif
}

std::string date_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));
  return text.data();
}

}  // namespace

Json describe_machine(const Communicator& comm) {
  return {{"processor", processor_name()},
          {"cores", sysconf(_SC_NPROCESSORS_ONLN)},
          {"device", device_name()},
          {"compiler", compiler_name()},
          {"kokkos", fmt::format("{}.{}.{}", KOKKOS_VERSION / 10000, KOKKOS_VERSION / 100 % 100,
                                 KOKKOS_VERSION % 100)},
          {"mpi", mpi_name()},
          {"binding", thread_binding()},
          {"load", other_load(comm)},
          {"date", date_now()}};
}

}  // namespace coppice::drivers
