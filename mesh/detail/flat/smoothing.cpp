#include <coppice/mesh/detail/flat/moving.hpp>
#include <coppice/mesh/detail/flat/operations.hpp>
#include <coppice/mesh/detail/flat/placing.hpp>

namespace coppice::detail {
namespace {

constexpr const char* label = "coppice::mesh::smooth";

// Above this, a vertex takes one step in a sweep.
constexpr double fair_score = score_for(0.5);

template <int D>
struct Smoother {
  double goal;

  KOKKOS_INLINE_FUNCTION Point<D> operator()(const Star<D>& star) const {
    if (!star.site().may_slide) return star.point();
    const StarBases<D> bases{star};
    return Placing<D, StarBases<D>>(bases, star.site())
        .improve(star.point(), goal, fair_score, 4)
        .point;
  }
};

}  // namespace

template <int D>
GlobalIndex smooth_vertices(FlatMesh<D>& mesh, double quality, int sweeps) {
  return move_vertices(
      label, mesh, [&] { return flag_poor_cells(mesh, quality); }, sweeps,
      Smoother<D>{score_for(quality)});
}

template GlobalIndex smooth_vertices(FlatMesh<2>&, double, int);
template GlobalIndex smooth_vertices(FlatMesh<3>&, double, int);

}  // namespace coppice::detail
