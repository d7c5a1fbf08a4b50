#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/linear/krylov.hpp>
#include <coppice/solvers/linear/multigrid.hpp>

#include <numeric>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversMultigrid = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversMultigrid, Dimensions);

constexpr auto local = LevelCoarsening::local;
constexpr auto global = LevelCoarsening::global;

template <class Test>
void for_each_rule_and_coarsening(const Test& test) {
  for (const LevelCoarsening levels : {global, local}) {
    SCOPED_TRACE(cycle_names[static_cast<int>(levels)]);
    for_each_rule([&](Refinement rule) { test(rule, levels); });
  }
}

// A problem on a mesh, with levels as far down as they go.
template <int D>
struct Discretisation {
  static Problem problem() {
    Problem result;
    result.equation = {Formula("1 + x + 3 * y^2"), Formula("1"), {}};
    result.regions = {{"2", {Formula(20), {}, {}}}};
    result.boundaries = {{"2", Boundary::Kind::dirichlet, Formula("y")}};
    return result;
  }

  static detail::MultigridSettings settings(LevelCoarsening levels, SmootherKind smoother) {
    auto result = detail::MultigridSettings::for_dimension(D, smoother);
    result.coarse_limit = result.cheap_limit = 0;
    result.coarsening = levels;
    return result;
  }

  Discretisation(const Forest<D>& forest, LevelCoarsening levels,
                 SmootherKind smoother = SmootherKind::chebyshev)
      : mesh(make_leaf_mesh(forest)),
        bound(problem(), *forest.coarse()),
        u(filled("test", mesh.cells.vertex_count(), 0.0)),
        system(assemble(mesh, bound, sample_coefficients(mesh, bound), u)),
        multigrid(system, detail::make_vertex_hierarchy(mesh), settings(levels, smoother)) {}

  [[nodiscard]] std::vector<Position> owned_points() const {
    std::vector<Position> result;
    for (const Point<D>& p : to_host(slice(mesh.cells.points, 0, mesh.cells.owned_vertices))) {
      result.push_back({p[0], p[1], in_space(p)[2]});
    }
    return result;
  }

  // A defect that is the same on any number of ranks, and what a cycle makes of it.
  std::pair<std::vector<double>, std::vector<double>> cycle(int seed) {
    std::vector<double> r;
    for (const Position& p : owned_points())
      r.push_back(p[0] == 1 ? 0 : double(draw(p, seed) % 201) - 100);
    const auto z = filled("test", mesh.cells.vertex_count(), std::nan(""));
    multigrid.apply(to_device("test", r), z);
    return {r, to_host(slice(z, 0, r.size()))};
  }

  detail::Convergence solve(int max_iterations) {
    const auto apply = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
    return detail::conjugate_gradients({system, max_iterations}, {apply}, u, {1e-8, 0});
  }

  LeafMesh<D> mesh;
  detail::BoundProblem bound;
  Array<double> u;
  detail::LinearSystem system;
  detail::Multigrid multigrid;
};

// Refined at random, and then deep into one corner.
template <int D>
Forest<D> graded_forest(const Communicator& comm, Refinement rule = Refinement::newest_vertex) {
  Forest<D> forest(comm, CoarseMesh(box(D, 2, 7)), rule);
  for (int round = 0; round < (rule == Refinement::newest_vertex ? 9 - 2 * D : 8 - 2 * D); ++round)
    forest = balanced_refine(forest, random_marks(forest, round, 2));
  for (int round = 0; round < 12; ++round)
    forest = balanced_refine(forest, mark_surface(forest, Formula("r"), D));
  return forest;
}

TYPED_TEST(SolversMultigrid, TheCycleDoesNotDependOnWhoOwnsTheCells) {
  constexpr int D = TypeParam::value;
  for_each_rule_and_coarsening([](Refinement rule, LevelCoarsening levels) {
    Discretisation<D> alone(graded_forest<D>(Communicator(MPI_COMM_SELF), rule), levels);
    const auto points = alone.owned_points();
    const auto values = alone.cycle(1).second;
    std::map<Position, double> expected;
    double largest = 0;
    for (std::size_t v = 0; v < points.size(); ++v)
      largest = std::max(largest, std::abs(expected[points[v]] = values[v]));

    const Forest<D> balanced = graded_forest<D>(Communicator(), rule);
    for (const Forest<D>& forest : {balanced, scattered(balanced, 1)}) {
      Discretisation<D> spread(forest, levels);
      const auto found = spread.cycle(1).second;
      const auto at = spread.owned_points();
      for (std::size_t v = 0; v < at.size(); ++v)
        EXPECT_NEAR(found[v], expected.at(at[v]), 1e-12 * largest);
    }
  });
}

TYPED_TEST(SolversMultigrid, TheCycleIsSymmetricAndPositive) {
  constexpr int D = TypeParam::value;
  for_each_rule_and_coarsening([](Refinement rule, LevelCoarsening levels) {
    Discretisation<D> d(graded_forest<D>(Communicator(), rule), levels);
    const auto dot = [&](const std::vector<double>& a, const std::vector<double>& b) {
      return d.mesh.comm().sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
    };
    const auto [r1, z1] = d.cycle(1);
    const auto [r2, z2] = d.cycle(2);
    EXPECT_NEAR(dot(r1, z2), dot(r2, z1), 1e-12 * dot(r1, z1));
    EXPECT_GT(dot(r1, z1), 0);
  });
}

TYPED_TEST(SolversMultigrid, TheOtherSmoothersConvergeAlikeOnAnyRanks) {
  constexpr int D = TypeParam::value;
  const Forest<D> alone = graded_forest<D>(Communicator(MPI_COMM_SELF));
  const Forest<D> spread = graded_forest<D>(Communicator());
  for (const auto smoother : {SmootherKind::jacobi, SmootherKind::gauss_seidel}) {
    for (const LevelCoarsening levels : {global, local}) {
      const int iterations = Discretisation<D>(spread, levels, smoother).solve(100).iterations;
      EXPECT_LE(iterations, D == 2 ? 16 : 24);
      EXPECT_EQ(iterations, Discretisation<D>(alone, levels, smoother).solve(100).iterations);
    }
  }
}

TYPED_TEST(SolversMultigrid, DeepGradingCostsLinearWorkAndFewIterations) {
  constexpr int D = TypeParam::value;
  for_each_rule_and_coarsening([](Refinement rule, LevelCoarsening levels) {
    Discretisation<D> d(graded_forest<D>(Communicator(), rule), levels);
    GlobalIndex rows = 0;
    for (const detail::CycleLevel& level : d.multigrid.levels()) rows += level.rows;
    const std::size_t count = d.multigrid.levels().size();
    EXPECT_TRUE(levels == local ? count >= 13 : count >= 2 && count <= 7) << count;
    EXPECT_LT(d.mesh.comm().sum(rows), 3 * d.mesh.global_vertices);
    EXPECT_THAT(error_of([&] { return d.solve(1); }), HasSubstr("after 1 iterations"));
    EXPECT_LE(d.solve(100).iterations, D == 2 ? 12 : 20);
  });
}

TYPED_TEST(SolversMultigrid, OverlappingTheExchangesChangesNoBit) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = graded_forest<D>(Communicator());
  for (const LevelCoarsening levels : {global, local}) {
    const auto waiting = Discretisation<D>(forest, levels).cycle(3).second;
    const Index usual = std::exchange(detail::OverlapPlan::fewest_rows, 0);
    EXPECT_EQ(Discretisation<D>(forest, levels).cycle(3).second, waiting);
    detail::OverlapPlan::fewest_rows = usual;
  }
}

TYPED_TEST(SolversMultigrid, GlobalLevelsOfAUniformMeshAreItsCoarserMeshes) {
  constexpr int D = TypeParam::value;
  const Forest<D> coarse(Communicator(), CoarseMesh(box(D, 2)));
  constexpr int halvings = D == 2 ? 5 : 3;
  Discretisation<D> d(balanced_refine(coarse, mark_all(coarse.owned_cells(), D * halvings)),
                      global);
  const Communicator& comm = d.mesh.comm();
  ASSERT_EQ(d.multigrid.levels().size(), halvings + 1);
  int on_a_side = 2 << halvings;
  for (const detail::CycleLevel& level : d.multigrid.levels()) {
    const auto rows = comm.sum<GlobalIndex>(level.rows);
    EXPECT_EQ(rows, std::pow(on_a_side + 1, D));
    on_a_side /= 2;
    // A small level has moved to one rank.
    if (rows < 32 * comm.size()) {
      EXPECT_EQ(comm.max(level.rows), rows);
    }
  }

  // A level takes five exchanges and six launches, and gathering adds one and five.
  const auto r = filled("test", d.mesh.cells.owned_vertices, 0.0);
  const auto exchanges = comm.traffic().exchanges;
  const auto launches = device_use().launches;
  d.multigrid.apply(r, d.u);
  EXPECT_LE(comm.traffic().exchanges - exchanges, 5 * halvings + 1);
  EXPECT_LE(device_use().launches - launches, 6 * halvings + (comm.size() == 1 ? 3 : 16));
}

TEST(SolversMultigridInPlane, SmallLevelsGoToFewerRanks) {
  EXPECT_EQ(detail::gathering_stride(1'000'000, 4096, 1), 1);
  EXPECT_EQ(detail::gathering_stride(100'000, 4096, 1), 16);
  EXPECT_EQ(detail::gathering_stride(25'000, 4096, 16), 16);
  EXPECT_EQ(detail::gathering_stride(6000, 4096, 16), 256);
  EXPECT_EQ(detail::gathering_stride(10, 3, 1), 4);
}

// A floating island leaves single precision nothing of the diagonal's excess over the couplings.
TYPED_TEST(SolversMultigrid, NeitherContrastNorScaleSlowsIt) {
  constexpr int D = TypeParam::value;
  const Forest<D> coarse(Communicator(), CoarseMesh(box(D, 4)));
  const auto mesh = make_leaf_mesh(refine(coarse, mark_all(coarse.owned_cells(), D == 2 ? 8 : 6)));
  for (const double scale : {1e-60, 1.0, 1e60}) {
    Problem problem;
    problem.equation = {Formula("s * (1 + x / 3) * if(max(abs(x - 0.5), abs(y - 0.5)) < 0.25 && "
                                "abs(z - h) < 0.25, 1e11, 1)",
                                {{"s", scale}, {"h", D == 2 ? 0.0 : 0.5}}),
                        Formula(scale),
                        {}};
    problem.boundaries = {{"all", Boundary::Kind::dirichlet, 0.0}};
    const detail::BoundProblem bound(problem, *coarse.coarse());
    const auto u = filled("test", mesh.cells.vertex_count(), 0.0);
    const auto system = assemble(mesh, bound, sample_coefficients(mesh, bound), u);
    detail::Multigrid multigrid(system, detail::make_vertex_hierarchy(mesh),
                                detail::MultigridSettings::for_dimension(D));
    const auto apply = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
    EXPECT_LE(detail::conjugate_gradients({system, 100}, {apply}, u, {1e-8, 0}).iterations, 14)
        << scale;
  }
}

// On 8 ranks, some own no vertex of the coarse mesh.
TYPED_TEST(SolversMultigrid, AlgebraicLevelsServeBlocksAndRanksWithNoRows) {
  constexpr int D = TypeParam::value;
  Problem problem{
      {{}, Formulas(D, Formula(1)), {}, {}, {}, 1, 0.3}, {}, {{"1", Boundary::Kind::dirichlet, 0}}};
  problem.kind = Equation::elasticity;
  for (const int boxes : {1, D == 2 ? 16 : 5}) {
    const Forest<D> coarse(Communicator(), CoarseMesh(box(D, boxes, 1)));
    const auto mesh = make_leaf_mesh(refine(coarse, mark_all(coarse.owned_cells(), D)));
    const detail::BoundProblem bound(problem, *coarse.coarse());
    std::vector<std::vector<double>> solutions;
    for (const auto& [direct_limit, method] : {std::pair(1000, AlgebraicMethod::aggregation),
                                               {0, AlgebraicMethod::aggregation},
                                               {0, AlgebraicMethod::boomeramg}}) {
      if (!is_available(method)) continue;
      const auto u = filled("test", D * mesh.cells.vertex_count(), 0.0);
      const auto system = assemble(mesh, bound, detail::sample_coefficients<D>(mesh, bound), u);
      auto settings = detail::MultigridSettings::for_system(D, system);
      settings.coarse_limit = 0;
      settings.coarsening = boxes == 1 || direct_limit == 0 ? local : global;
      settings.direct_limit = direct_limit;
      settings.algebraic = method;
      detail::KeptCoarse kept;
      detail::Multigrid multigrid(system, detail::make_vertex_hierarchy(mesh), settings, &kept);
      const auto apply = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
      EXPECT_LE(detail::conjugate_gradients({system, 100}, {apply}, u, {1e-10, 0}).iterations, 45);
      solutions.push_back(to_host(u));
      EXPECT_THAT(solutions.back(), testing::Pointwise(testing::DoubleNear(1e-8), solutions[0]));
    }
  }
}

template <int D>
std::vector<double> coarsest_entries(const Forest<D>& forest, LevelCoarsening levels) {
  const Discretisation<D> d(forest, levels);
  std::vector<double> entries;
  for_each_level(
      d.system, detail::make_vertex_hierarchy(d.mesh), d.settings(levels, SmootherKind::chebyshev),
      levels, [&](const detail::Level& level) {
        if (!level.is_coarsest) return;
        const auto begins = to_host(level.matrix.rows.begins);
        const auto ends = to_host(level.matrix.rows.ends);
        const auto values = to_host(level.matrix.rows.values);
        for (std::size_t row = 0; row < ends.size(); ++row) {
          entries.insert(entries.end(), values.begin() + begins[row], values.begin() + ends[row]);
        }
      });
  entries = forest.comm().all_gather(entries);
  std::sort(entries.begin(), entries.end());
  return entries;
}

// With coefficients that the quadrature integrates exactly, P^T A P is the coarse mesh's own
// matrix.
template <int D>
void expect_coarse_matrix(const Forest<D>& fine, LevelCoarsening levels = local) {
  EXPECT_THAT(coarsest_entries(fine, levels),
              testing::Pointwise(testing::DoubleNear(1e-9),
                                 coarsest_entries(Forest<D>(fine.comm(), *fine.coarse()), local)));
}

TYPED_TEST(SolversMultigrid, TheCoarsestMatrixIsTheCoarseMeshes) {
  for_each_rule([](Refinement rule) {
    expect_coarse_matrix(scattered(graded_forest<TypeParam::value>(Communicator(), rule), 2));
  });
  constexpr int D = TypeParam::value;
  const Forest<D> coarse(Communicator(), CoarseMesh(box(D, 2)));
  expect_coarse_matrix(scattered(refine(coarse, mark_all(coarse.owned_cells(), 2 * D)), 3), global);
}

TEST(SolversMultigridInPlane, ARowMayHaveHundredsOfColumns) {
  MeshInput input = fan(599, 6);
  input.cell_tags.assign(599, 2);
  input.facets = {1, 2};
  input.facet_tags = {2};
  const Forest<2> coarse{Communicator(), CoarseMesh(input)};
  expect_coarse_matrix(refine(coarse, mark_all(coarse.owned_cells(), 3)));
}

// Its levels are no conforming meshes, so some rows outgrow those that they come from.
TYPED_TEST(SolversMultigrid, EachGlobalMatrixIsTheGalerkinProduct) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Discretisation<D> d(graded_forest<D>(Communicator(MPI_COMM_SELF), rule), global);
    const auto energy = [](const detail::SparseRows& rows, const std::vector<double>& x) {
      const auto begins = to_host(rows.begins);
      const auto ends = to_host(rows.ends);
      const auto columns = to_host(rows.columns);
      const auto values = to_host(rows.values);
      double sum = 0;
      for (std::size_t i = 0; i < x.size(); ++i) {
        EXPECT_EQ(columns[begins[i]], i);
        for (Index e = begins[i]; e < ends[i]; ++e) sum += x[i] * values[e] * x[columns[e]];
      }
      return sum;
    };
    detail::SparseRows finer;
    for_each_global_level(
        d.system, detail::make_vertex_hierarchy(d.mesh), 0, [&](const detail::Level& level) {
          std::vector<double> x(level.matrix.rows.size());
          for (std::size_t i = 0; i < x.size(); ++i) x[i] = std::sin(static_cast<double>(i * i));
          std::vector<double> prolonged;
          for (const auto& ends : to_host(level.prolongation))
            prolonged.push_back((x[ends[0]] + x[ends[1]]) / 2);
          if (!prolonged.empty()) {
            EXPECT_NEAR(energy(level.matrix.rows, x) / energy(finer, prolonged), 1, 1e-12);
          }
          finer = level.matrix.rows;
        });
  });
}

}  // namespace
}  // namespace coppice::test
