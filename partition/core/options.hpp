// The methods of partitioning and their settings; docs/partitioning.md compares them.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

namespace coppice {

enum class Partitioner : std::uint8_t {
  reftree,
  reftree_bisect,
  orb,
  irb,
  urb,
  octree,
  itb,
  multiplicative,
  additive,
  metis,
  rsb
};

/// Their names on the command line and in case files.
constexpr std::array<const char*, 11> partitioner_names = {
    "reftree", "reftree-bisect", "orb",      "irb",   "urb", "octree",
    "itb",     "multiplicative", "additive", "metis", "rsb"};

/// Throws Error for any other name.
Partitioner partitioner_named(std::string_view name);

/// False for `metis` if Coppice was built without it.
bool is_available(Partitioner method);

namespace detail {
[[noreturn]] void refuse_metis();
}  // namespace detail

/// The order in which the tree methods take the cells of the coarse mesh. Hilbert's is the stored
/// one. That by the graph is found once, for a forest and all that are made from it. `automatic` is
/// `graph`, unless smoothing follows and the coarse mesh is large.
enum class RootOrdering : std::uint8_t { automatic, graph, hilbert };

constexpr std::array<const char*, 3> root_ordering_names = {"auto", "graph", "hilbert"};

/// Every rank holds a few numbers for each part.
constexpr int max_parts = 1 << 20;

struct CustomPartitioner;

struct PartitionOptions {
  Partitioner method = Partitioner::reftree;
  int smoothing = 0;  ///< Passes over the boundaries of the parts.
  /// The imbalance that `itb`, `additive` and `metis` aim for, and that smoothing may cause.
  double tolerance = 1.03;
  /// Under `reftree-bisect`, the personal weight of each cell that has been split.
  double interior_weight = 0;
  /// Whether the parts are numbered so that the fewest cells leave their previous part.
  bool relabel = true;
  /// If set, it takes the place of `method`. See custom.hpp.
  std::shared_ptr<const CustomPartitioner> custom{};
  /// Under `itb`, whether the cells that move are those nearest to their new part's centroid, and
  /// not whole layers at its boundary.
  bool geometric_selection = false;
  RootOrdering root_order = RootOrdering::automatic;

  /// With that method, and without the settings that only other methods have.
  [[nodiscard]] PartitionOptions for_method(Partitioner other) const {
    PartitionOptions result = *this;
    result.method = other;
    if (other != Partitioner::reftree_bisect) result.interior_weight = 0;
    if (other != Partitioner::itb) result.geometric_selection = false;
    return result;
  }
};

namespace detail {
/// Throws Error for a setting that is out of range, or that belongs to another method.
void check_partition_options(const PartitionOptions& options);
}  // namespace detail

/// The imbalance above which cells move, unless the caller chooses another.
constexpr double default_imbalance_limit = 1.05;

struct BalanceOptions : PartitionOptions {
  double limit = default_imbalance_limit;
  /// Whether cells move before they are refined, by what their marks predict, or after.
  bool predictive = true;
  /// The bytes that a rank may have resident. What the system leaves it is a limit in any case.
  std::optional<double> max_memory{};
};

}  // namespace coppice
