#include <coppice/drivers/common/options.hpp>

#include <coppice/mesh/io/read.hpp>

namespace coppice::drivers {

double Options::whole_mesh_bytes() const {
  return whole_mesh ? 1e6 * *whole_mesh : small_mesh_bytes;
}

BalanceOptions Options::applied_to(BalanceOptions settings) const {
  if (partitioner) settings.method = partitioner_named(*partitioner);
  if (root_order)
    settings.root_order =
        detail::named<RootOrdering>(*root_order, root_ordering_names, "order of the roots");
  if (smooth) settings.smoothing = *smooth;
  if (interior_weight) settings.interior_weight = *interior_weight;
  if (geometric_selection) settings.geometric_selection = true;
  if (balance) settings.predictive = *balance == "before";
  if (max_memory) settings.max_memory = 1e9 * *max_memory;
  if (!is_available(settings.method)) detail::refuse_metis();
  if (!compare) detail::check_partition_options(settings);
  return settings;
}

}  // namespace coppice::drivers
