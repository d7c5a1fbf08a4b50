#include <coppice/solvers/elliptic/detail/hp/options.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {

void check_hp_options(const AdaptOptions& options, int dimension) {
  const int most = AdaptOptions::most_degree(dimension);
  if (const int given = max_degree_of(options, dimension); given < 2 || given > most) {
    throw Error(fmt::format("max_degree is {}; on {} make it 2 to {}", given,
                            dimension == 2 ? "triangles" : "tetrahedra", most));
  }
  if (options.marking == Marking::uniform) {
    throw Error(
        "the degree 'auto' chooses where to refine, and uniform marking refines everywhere; "
        "give a number as the degree, or another marking");
  }
  if (options.meshing == Meshing::bank_holst) {
    throw Error(
        "the degree 'auto' needs the ranks to refine in step; give a number as the degree, or "
        "the meshing 'together'");
  }
}

int first_degree(const AdaptOptions& options, const MeshMetadata& coarse) {
  // The decay shows better at degree 4, but a large mesh may need no more than degree 2.
  const double nodes_per_power = coarse.global_cells / (coarse.dimension == 2 ? 2.0 : 6.0);
  const int degree = nodes_per_power * std::pow(4, coarse.dimension) <= 15'000    ? 4
                     : nodes_per_power * std::pow(3, coarse.dimension) <= 100'000 ? 3
                                                                                  : 2;
  return std::min(degree, max_degree_of(options, coarse.dimension));
}

}  // namespace coppice::detail
