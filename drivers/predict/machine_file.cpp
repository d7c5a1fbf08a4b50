#include <coppice/drivers/predict/machine_file.hpp>

#include <coppice/drivers/cases/case_document.hpp>
#include <coppice/mesh/io/local_files.hpp>

#include <set>

namespace coppice::drivers {

model::Machine read_machine(const std::filesystem::path& path) {
  const toml::table document =
      parse_document(detail::read_local_file(path, "machine file", most_case_bytes), path);
  model::Machine machine;
  machine.name = path.stem().string();
  std::set<const double*> given;
  // The ranges catch microseconds and gigabytes, which would otherwise give nonsense in silence.
  const auto time = [&](double& item) {
    return [&](const Entry& e) {
      item =
          e.number([](double x) { return x >= 0 && x < 0.01; }, "seconds below 0.01, as in 2e-6");
      given.insert(&item);
    };
  };
  const auto rate = [&](double& item) {
    return [&](const Entry& e) {
      item = e.number([](double x) { return x >= 1e6; }, "bytes a second from 1e6 on, as in 25e9");
      given.insert(&item);
    };
  };
  const Entry::Readers device = {{"kind",
                                  [&](const Entry& e) {
                                    machine.is_gpu = e.one_of({"gpu", "cpu"}) == "gpu";
                                  }},
                                 {"bandwidth", rate(machine.memory_bandwidth)},
                                 {"launch", time(machine.launch)},
                                 {"fence", time(machine.fence)},
                                 {"allocation", time(machine.allocation)}};
  const Entry::Readers network = {
      {"latency", time(machine.latency)},
      {"bandwidth", rate(machine.network_bandwidth)},
      {"gap", time(machine.message_gap)},
      {"gpu_aware", [&](const Entry& e) { machine.is_gpu_aware = e.flag(); }}};
  Entry(document, path.string())
      .read({{"name", [&](const Entry& e) { machine.name = e.text(); }},
             {"device", [&](const Entry& e) { e.read(device); }},
             {"network", [&](const Entry& e) { e.read(network); }}});

  const auto require = [&](const double& item, const char* key, const char* table) {
    if (given.count(&item) > 0) return;
    throw Error(fmt::format("{}: '{}' is missing; give it under [{}]", path.string(), key, table));
  };
  require(machine.memory_bandwidth, "bandwidth", "device");
  require(machine.launch, "launch", "device");
  require(machine.fence, "fence", "device");
  require(machine.latency, "latency", "network");
  require(machine.network_bandwidth, "bandwidth", "network");
  require(machine.message_gap, "gap", "network");
  if (given.count(&machine.allocation) == 0 && machine.is_gpu) machine.allocation = 2e-4;
  return machine;
}

}  // namespace coppice::drivers
