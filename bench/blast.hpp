// The flow that the kernels are measured on.
#pragma once

#include <coppice/solvers/flow/detail/scheme.hpp>

#include <coppice/drivers/bench/workload.hpp>

namespace coppice::bench {

/// A blast in a swirling gas between walls, some steps on. So the flux takes both sides, and the
/// limiter has work at a shock and at extrema. Every call is collective.
template <int D>
struct Blast {
  static constexpr double cfl = 0.8;

  static FlowProblem problem() {
    const Formulas velocity = {Formula("sin(2 * pi * x) * cos(2 * pi * y) / 2"),
                               Formula("-cos(2 * pi * x) * sin(2 * pi * y) / 2"),
                               Formula("sin(2 * pi * z) / 4")};
    return {1.4,
            {Formula("if(r < 0.6, 2, 1) + cos(9 * x) / 5"),
             Formulas(velocity.begin(), velocity.begin() + D), Formula("if(r < 0.6, 5, 1)")},
            {},
            {{"all", FlowBoundary::Kind::wall}}};
  }

  explicit Blast(const LeafMesh<D>& mesh)
      : flow(problem(), *mesh.forest.coarse()),
        scheme(mesh, flow, initial_states(mesh, flow, D + 1), D + 1, 0),
        longest_step(mesh.comm().min(scheme.longest_step(scheme.accepted()))) {
    for (int step = 0; step < 3; ++step) advance();
  }
  Blast(const Blast&) = delete;
  Blast& operator=(const Blast&) = delete;

  void advance() {
    const bool has_failed = scheme.try_step(0, cfl * longest_step, false) != none;
    scheme.accept();
    longest_step =
        scheme.mesh().comm().min(has_failed ? 0 : scheme.longest_step(scheme.accepted()));
    if (longest_step == 0) throw Error("the blast is no longer physical");
  }

  detail::BoundFlow flow;
  detail::Scheme<D> scheme;
  double longest_step;
};

}  // namespace coppice::bench
