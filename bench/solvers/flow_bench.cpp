// The kernels of the flow solver, of degree 1. Items are cells.
#include "blast.hpp"
#include "harness.hpp"

namespace coppice::bench {
namespace {

// What the first stage of a step starts from and makes.
template <int D>
struct Rehearsal {
  explicit Rehearsal(const Workload<D>& w) : blast(w.mesh) {
    const char* label = "coppice::bench::states";
    const Array<detail::State<D>> from = blast.scheme.latest_nodes();
    stage = {blast.flow.gamma,
             from,
             {},
             Blast<D>::cfl * blast.longest_step,
             {},
             allocate<detail::State<D>>(label, from.extent(0)),
             allocate<detail::State<D>>(label, tiles().all_cells()),
             {},
             filled(label, 1, none),
             {},
             blast.scheme.band().shares()};
  }

  [[nodiscard]] const detail::Tiles<D>& tiles() const { return blast.scheme.tiles(); }

  void run() const {
    run_stage(tiles(), tiles().inner, stage);
    run_stage(tiles(), tiles().border, stage);
  }

  Blast<D> blast;
  detail::Stage<D> stage;
};

template <int D>
Kernel fluxes(const Workload<D>& w) {
  const auto own = std::make_shared<Rehearsal<D>>(w);
  return {1.0 * w.forest.owned_cells(),
          bytes_of(own->tiles().groups, own->tiles().links, own->stage.from, own->stage.to,
                   own->stage.means),
          [own] { own->run(); }};
}

template <int D>
Kernel limiter(const Workload<D>& w) {
  const auto own = std::make_shared<Rehearsal<D>>(w);
  const Cells<D>& cells = w.mesh.cells;
  return {1.0 * cells.owned_cells,
          bytes_of(cells.vertices, cells.stars.offsets, cells.stars.entries, own->stage.to,
                   own->stage.means),
          [own, limiter = detail::Limiter<D>(w.mesh)] {
            limiter.apply(own->stage.to, own->stage.means);
          },
          [own] { own->run(); }};
}

const bool has_flow_benchmarks = add("solvers/flow_fluxes", fluxes<2>, fluxes<3>) &&
                                 add("solvers/flow_limiter", limiter<2>, limiter<3>);

}  // namespace
}  // namespace coppice::bench
