// The public kernels on a caller's matrix.
#include <coppice/kernels.hpp>
#ifdef COPPICE_HAS_KOKKOS_KERNELS
#include <coppice/kernels/sparse/kokkos_crs.hpp>
#endif

#include <algorithm>

#include "support/errors.hpp"
#include "support/matrices.hpp"

namespace coppice::test {
namespace {

std::vector<Kernels> available_kernels() {
  if (!is_available(Kernels::kokkos_kernels)) return {Kernels::coppice};
  return {Kernels::coppice, Kernels::kokkos_kernels};
}

// The map's result, which must be the same with and without room for ghosts.
std::vector<double> mapped(const VectorMap& map, const CsrMatrix& matrix, const Share& share,
                           const std::vector<double>& input, const std::vector<double>& start) {
  std::vector<std::vector<double>> results;
  for (const Index room : {matrix.owned_rows(), matrix.column_count()}) {
    const auto output = extended("test", share.array(start), room);
    map(extended("test", share.array(input), room), output);
    results.push_back(share.whole(output));
  }
  EXPECT_EQ(results[0], results[1]);
  return results[0];
}

VectorMap sweeps_of(const Smoother& smoother) {
  return [=](const Array<double>& b, const Array<double>& x) { smoother.smooth(b, x); };
}

TEST(KernelsMatrix, TripletsFromAnyRanksAddUp) {
  const Share share(40);
  const PlainMatrix a = PlainMatrix::random(40, false, 1);
  std::vector<GlobalIndex> rows;
  std::vector<GlobalIndex> columns;
  std::vector<double> values;
  for (int half = 0; half < 2; ++half) {
    for (int i = 39; i >= 0; --i) {
      for (const auto& [j, value] : a.rows[i]) {
        if ((i + j + half) % share.comm.size() != share.comm.rank()) continue;
        rows.push_back(i);
        columns.push_back(j);
        values.push_back(value / 2);
      }
    }
  }
  const CsrMatrix matrix =
      CsrMatrix::from_triplets(share.comm, share.count, to_device("test", rows),
                               to_device("test", columns), to_device("test", values));
  EXPECT_EQ(PlainMatrix::of(matrix).rows, a.rows);
  EXPECT_EQ(to_host(matrix.columns()), to_host(a.on(share).columns()));
  EXPECT_FALSE(matrix.has_symmetric_pattern());
  EXPECT_TRUE(with_symmetric_pattern(matrix).has_symmetric_pattern());
  EXPECT_EQ(PlainMatrix::of(with_symmetric_pattern(matrix)).rows, a.rows);
}

TEST(KernelsMatrix, SymmetryIsSeenInEveryEntry) {
  const Share share(50);
  PlainMatrix a = PlainMatrix::random(50, true, 2);
  a.rows[3][47] = a.rows[47][3] = 1;
  EXPECT_TRUE(is_symmetric(a.on(share)));
  a.rows[47][3] += 1e-9;
  EXPECT_FALSE(is_symmetric(a.on(share)));
}

// A form with differences would lose the small unknowns beside the large one.
TEST(KernelsMatrix, SpmvTakesAnyRowsAndScales) {
  const Share share(300);
  PlainMatrix a = PlainMatrix::random(300, false, 3);
  std::vector<double> x = random_values(300, 4);
  for (auto& row : a.rows) row.erase(17);
  a.rows[17][5] = 2;
  x[17] = 1e30;
  a.rows[200].clear();
  a.rows[201].erase(201);
  const CsrMatrix matrix = a.on(share);
  for (const Kernels kernels : available_kernels()) {
    EXPECT_LT(largest_difference(mapped(Spmv(matrix, kernels), matrix, share, x, x), a.times(x)),
              1e-14);
  }
  const Share alone(300, Communicator(MPI_COMM_SELF));
  EXPECT_EQ(mapped(Spmv(matrix), matrix, share, x, x),
            mapped(Spmv(a.on(alone)), a.on(alone), alone, x, x));
}

TEST(KernelsMatrix, JacobiAndChebyshevAreTheirSteps) {
  const Share share(200);
  PlainMatrix a = PlainMatrix::random(200, false, 5);
  for (auto& entry : a.rows[9]) entry.second *= -1;
  const CsrMatrix matrix = a.on(share);
  const std::vector<double> b = random_values(200, 6);
  const auto stepped = [&](std::vector<double> x, const std::vector<double>& roots,
                           bool by_diagonal) {
    for (const double root : roots) {
      const std::vector<double> product = a.times(x);
      for (int i = 0; i < a.size(); ++i) {
        double size = 0;
        for (const auto& [j, value] : a.rows[i])
          size += by_diagonal && j != i ? 0 : std::abs(value);
        x[i] += (b[i] - product[i]) / (root * std::copysign(size, a.rows[i][i]));
      }
    }
    return x;
  };
  const std::vector<double> start = random_values(200, 7);
  const double spread = 0.45 * std::sqrt(0.75);
  for (const Kernels kernels : available_kernels()) {
    const std::vector<std::pair<SmootherOptions, std::vector<double>>> choices = {
        {{SmootherKind::jacobi, 1, 0.2, 0.8, 0, kernels}, {1.25}},
        {{SmootherKind::jacobi, 2, 0.2, {}, 0, kernels}, {0.6, 0.6}},
        {{SmootherKind::chebyshev, 3, 0.1, {}, 0, kernels}, {0.55 + spread, 0.55, 0.55 - spread}}};
    for (const auto& [options, roots] : choices) {
      const Smoother smoother(matrix, options);
      const bool by_diagonal = options.damping.has_value();
      EXPECT_LT(largest_difference(mapped(sweeps_of(smoother), matrix, share, b, start),
                                   stepped(start, roots, by_diagonal)),
                1e-12);
      EXPECT_LT(largest_difference(mapped(smoother, matrix, share, b, start),
                                   stepped(std::vector<double>(200), roots, by_diagonal)),
                1e-12);
    }
  }
}

// The larger has several tiles for each thread.
TEST(KernelsMatrix, GaussSeidelGoesByColours) {
  for (const int size : {30, 20'000}) {
    const Share share(size);
    const PlainMatrix a = PlainMatrix::random(size, false, 8);
    const CsrMatrix matrix = a.on(share);
    const Graph graph = graph_of(matrix);
    const std::vector<int> colours = share.whole(colour(graph, random_priorities(graph)));
    const int last = *std::max_element(colours.begin(), colours.end());
    const std::vector<double> b = random_values(size, 9);
    std::vector<double> x(size);
    const auto sweep = [&](bool is_forward) {
      for (int k = 0; k <= last; ++k) {
        for (int i = 0; i < size; ++i) {
          if (colours[i] == (is_forward ? k : last - k))
            x[i] += (b[i] - a.times(i, x)) / a.rows[i].at(i);
        }
      }
    };
    const Smoother smoother(matrix, {SmootherKind::gauss_seidel, 1});
    sweep(true);
    sweep(false);
    const std::vector<double> first = mapped(smoother, matrix, share, b, b);
    EXPECT_LT(largest_difference(first, x), 1e-12);
    sweep(false);
    EXPECT_LT(largest_difference(mapped(sweeps_of(smoother), matrix, share, b, first), x), 1e-12);
    const Share alone(size, Communicator(MPI_COMM_SELF));
    const CsrMatrix whole = a.on(alone);
    EXPECT_EQ(first, mapped(Smoother(whole, {SmootherKind::gauss_seidel, 1}), whole, alone, b, b));
  }
}

TEST(KernelsMatrix, EverySmootherConvergesToTheSolution) {
  const Share share(120);
  const PlainMatrix a = PlainMatrix::random(120, true, 10);
  const CsrMatrix matrix = a.on(share);
  const std::vector<double> solution = random_values(120, 11);
  for (const Kernels kernels : available_kernels()) {
    for (const auto kind : {SmootherKind::gauss_seidel, SmootherKind::ilu}) {
      const Smoother smoother(matrix, {kind, 200, 0.2, {}, 1, kernels});
      const auto x = filled("test", share.count, 0.0);
      smoother.smooth(share.array(a.times(solution)), x);
      EXPECT_LT(largest_difference(share.whole(x), solution), 1e-4);
    }
  }
}

// In blocks of 6, no fill has a level above 4.
TEST(KernelsMatrix, IluWithEnoughFillIsExact) {
  PlainMatrix a = PlainMatrix::random(90, false, 12);
  for (int i = 0; i < 90; ++i) {
    for (int j = 0; j < 90; ++j) {
      if (i / 6 != j / 6) a.rows[i].erase(j);
    }
  }
  const Share alone(90, Communicator(MPI_COMM_SELF));
  const CsrMatrix matrix = a.on(alone);
  const std::vector<double> x = random_values(90, 13);
  for (const Kernels kernels : available_kernels()) {
    EXPECT_LT(largest_difference(
                  mapped(IncompleteLu(matrix, 4, kernels), matrix, alone, a.times(x), x), x),
              1e-12);
  }
}

// Dense blocks have no fill. Their rows here have columns with the same last bits, more terms than
// a host lists at once, or entries that repeat.
TEST(KernelsMatrix, IluOfDenseBlocksIsExact) {
  for (const auto& [width, blocks, parts] :
       {std::array{4, 1024, 1}, std::array{100, 3, 1}, std::array{5, 40, 2}}) {
    const int size = width * blocks;
    const std::vector<double> x = random_values(size, 13);
    const std::vector<double> noise = random_values(size * width, 14);
    std::vector<Index> offsets = {0};
    std::vector<Index> columns;
    std::vector<double> values;
    std::vector<double> b(size);
    for (int i = 0; i < size; ++i) {
      for (int k = 0; k < width * parts; ++k) {
        columns.push_back(i % blocks + k % width * blocks);
        values.push_back(noise[i * width + k % width] + (columns.back() == i ? 2 * width : 0));
        b[i] += values.back() * x[columns.back()];
      }
      offsets.push_back(static_cast<Index>(columns.size()));
    }
    const Share alone(size, Communicator(MPI_COMM_SELF));
    const CsrMatrix matrix(to_device("test", offsets), to_device("test", columns),
                           to_device("test", values), Halo::empty(Communicator(MPI_COMM_SELF)));
    EXPECT_EQ(matrix.has_repeated_columns(), parts > 1);
    for (const Kernels kernels : available_kernels()) {
      for (const int fill : {0, 1}) {
        EXPECT_LT(
            largest_difference(mapped(IncompleteLu(matrix, fill, kernels), matrix, alone, b, x), x),
            1e-12)
            << width << " " << fill;
      }
    }
  }
}

// Other ranks' rows have columns that this one does not know, and its own fill every slot of a
// host's table of sums.
TEST(KernelsMatrix, IluOfALargeSymmetricMatrixIsSymmetric) {
  constexpr int size = 60'000;
  const Share share(size);
  const IncompleteLu factors(PlainMatrix::random(size, true, 5).on(share));
  const auto form = [&](unsigned left, unsigned right) {
    const auto x = filled("test", share.count, 0.0);
    factors(share.array(random_values(size, right)), x);
    return reproducible_dot(share.comm, share.array(random_values(size, left)), x);
  };
  EXPECT_NEAR(form(1, 2), form(2, 1), 1e-9);
}

TEST(KernelsMatrix, MisuseIsNamed) {
  const Share share(30);
  PlainMatrix a = PlainMatrix::random(30, false, 14);
  const CsrMatrix good = a.on(share);
  a.rows[21].erase(21);
  const CsrMatrix bad = a.on(share);
  const auto names_row = AllOf(HasSubstr("row 22"), HasSubstr("zero or missing"));
  EXPECT_THAT(error_of([&] { return IncompleteLu(bad); }), names_row);
  EXPECT_THAT(error_of([&] { return Smoother(bad); }), names_row);
  EXPECT_THAT(error_of([&] { return IncompleteLu(good, 9); }), HasSubstr("fill"));
  EXPECT_THAT(error_of([&] {
                return Smoother(good, {SmootherKind::chebyshev, 17});
              }),
              HasSubstr("at most 16"));
  EXPECT_THAT(error_of([&] {
                return Smoother(good, {SmootherKind::ilu, 1, 0.2, 0.5});
              }),
              HasSubstr("only Jacobi"));
  const auto too_long = filled("test", 99, 0.0);
  const Spmv product(good);
  EXPECT_THAT(error_of([&] { product(too_long, too_long); }), HasSubstr("99 entries"));
  EXPECT_THAT(error_of([&] {
                return CsrMatrix(good.offsets(), good.columns(), filled("test", 999, 0.0),
                                 good.halo());
              }),
              HasSubstr("values"));
  if (is_available(Kernels::kokkos_kernels)) return;
  EXPECT_THAT(error_of([&] { return Spmv(good, Kernels::kokkos_kernels); }),
              HasSubstr("no Kokkos Kernels"));
}

#ifdef COPPICE_HAS_KOKKOS_KERNELS
TEST(KernelsMatrix, PassesToAndFromKokkosKernelsWithoutACopy) {
  const Share share(50);
  const PlainMatrix a = PlainMatrix::random(50, false, 15);
  const CsrMatrix ours = a.on(share);
  const KokkosCrs theirs = to_kokkos_crs(ours);
  EXPECT_EQ(theirs.numRows(), ours.owned_rows());
  EXPECT_EQ(theirs.numCols(), ours.column_count());
  const CsrMatrix back = from_kokkos_crs(theirs, ours.halo());
  EXPECT_EQ(back.offsets().data(), ours.offsets().data());
  EXPECT_EQ(back.columns().data(), ours.columns().data());
  EXPECT_EQ(back.values().data(), ours.values().data());

  using Wide =
      KokkosSparse::CrsMatrix<float, GlobalIndex, KokkosCrs::device_type, void, std::size_t>;
  const Wide wide("test", theirs.numRows(), theirs.numCols(), theirs.nnz(),
                  detail::converted<float>("test", ours.values()),
                  detail::converted<std::size_t>("test", ours.offsets()),
                  detail::converted<GlobalIndex>("test", ours.columns()));
  EXPECT_EQ(PlainMatrix::of(from_kokkos_crs(wide, ours.halo())).rows, a.rows);
}

// No row of a diagonal matrix waits for another, so its one level asks for 4 TB.
TEST(KernelsMatrix, KokkosKernelsIluIsRefusedWhereItsMemoryWouldNotFit) {
  constexpr Index size = 1'000'000;
  const Communicator comm;
  const Index rows = comm.rank() == 0 ? size : 0;
  const auto counted = tabulate<Index>(
      "test", rows + 1, KOKKOS_LAMBDA(Index i) { return i; });
  const CsrMatrix matrix(counted, slice(counted, 0, rows), filled("test", rows, 1.0),
                         Halo::empty(comm));
  EXPECT_THAT(error_of([&] { return IncompleteLu(matrix, 0, Kernels::kokkos_kernels); }),
              HasSubstr("GB of scratch memory"));
}
#endif

}  // namespace
}  // namespace coppice::test
