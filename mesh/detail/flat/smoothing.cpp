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
std::vector<Array<Index>> take_turns(FlatMesh<D>& mesh, const Ragged<Incidence>& stars,
                                     const Array<std::uint8_t>& flags) {
  const FlatCells<D> cells = mesh.cells();
  const Array<std::uint64_t> turns = draw_turns(mesh, flags);
  const auto is_waiting = KOKKOS_LAMBDA(Index v) {
    return turns(v) != Turn::idle && cells.sites(v).owner == cells.rank;
  };
  std::vector<Array<Index>> sets;
  for (Array<Index> waiting = select(label, length(flags), is_waiting);
       mesh.comm().any(length(waiting) > 0); waiting = filter(label, waiting, is_waiting)) {
    const Array<Index> set = sets.emplace_back(whose_turn(cells, stars, turns, waiting));
    for_each(
        label, length(set), KOKKOS_LAMBDA(Index i) { turns(set(i)) = Turn::idle; });
    mesh.vertex_halo.update(turns);
  }
  return sets;
}

template <int D>
GlobalIndex smooth_vertices(FlatMesh<D>& mesh, double quality, int sweeps) {
  return move_vertices(
      label, mesh, [&] { return flag_poor_cells(mesh, quality); }, sweeps,
      Smoother<D>{score_for(quality)});
}

#define INSTANTIATE(D)                                                                  \
  template std::vector<Array<Index>> take_turns(FlatMesh<D>&, const Ragged<Incidence>&, \
                                                const Array<std::uint8_t>&);            \
  template GlobalIndex smooth_vertices(FlatMesh<D>&, double, int);
INSTANTIATE(2)
INSTANTIATE(3)

}  // namespace coppice::detail
