#include <coppice/mesh/io/matrix_market.hpp>

#include "support/errors.hpp"
#include "support/matrices.hpp"

namespace coppice::test {
namespace {

using MatrixRows = std::vector<std::map<GlobalIndex, double>>;

MatrixRows rows_in(const std::string& kind, const std::string& body) {
  return PlainMatrix::of(
             parse_matrix(Communicator(), "%%MatrixMarket matrix " + kind + "\n" + body, "A.mtx"))
      .rows;
}

TEST(MeshMatrixMarket, EveryKindReadsToItsEntries) {
  const MatrixRows general = {{{0, 1}, {1, 3}}, {{0, 2}, {1, 4}}};
  EXPECT_EQ(rows_in("array real general", "2 2\n1\n2\n3\n4\n"), general);
  EXPECT_EQ(rows_in("Coordinate  REAL General\r",
                    "%\r\n\r\n 2\t2 6\r\n2 2 0.4D+1\r\n\r\n1 2 1 % a third\r\n1 2 +2.\r\n1 1 "
                    "1e0\r\n2 1 2\r\n2 1 1e-400"),
            general);
  const MatrixRows symmetric = {{{0, 1}, {1, 2}}, {{0, 2}, {1, 3}}};
  EXPECT_EQ(rows_in("array integer symmetric", "2 2\n1 2 3\n"), symmetric);
  EXPECT_EQ(rows_in("coordinate real symmetric", "2 2 3\n1 1 1\n1 2 2\n2 2 3\n"), symmetric);
  const MatrixRows skew = {{{1, -5}}, {{0, 5}}};
  EXPECT_EQ(rows_in("coordinate real skew-symmetric", "2 2 1\n2 1 5\n"), skew);
  EXPECT_EQ(rows_in("array real skew-symmetric", "2 2\n5\n"), skew);
  EXPECT_EQ(rows_in("coordinate pattern symmetric", "2 2 1\n2 1\n"),
            (MatrixRows{{{1, 1}}, {{0, 1}}}));
}

TEST(MeshMatrixMarket, EveryFaultIsNamedWithItsLine) {
  const std::string real = "coordinate real general";
  const std::vector<std::array<std::string, 3>> faults = {
      {"coordinate complex general", "1 1 1\n1 1 1 0\n", "A.mtx:1: the matrix is complex"},
      {"coordinate real symetric", "", "symmetric"},
      {real, "2 3 1\n1 1 1\n", "not square: it has 2 rows and 3 columns"},
      {real, "0 0 0\n", "at least one row"},
      {real, "2 2\n1 1 1\n", "too short"},
      {real, "2 2 1\n0 1 1\n", "A.mtx:3: there is no row 0"},
      {real, "2 2 1\n1 3 1\n", "no column 3"},
      {real, "2 2 2\n1 1 1\n", "cut off"},
      {real, "2 2 1\n1 1 1\n2 2 1\n", "A.mtx:4: the file has more entries"},
      {real, "2 2 2\n1 1\n2 2 1\n", "A.mtx:3: this row of the entries is too short"},
      {real, "2 2 1\n1 1 1 0\n", "more numbers"},
      {real, "2 2 1\n1 1 1,5\n", "decimal point"},
      {real, "2 2 1\n1 1 nan\n", "not finite"},
      {real, "2 2 1\n1 1 1e999\n", "not finite"},
      {real, "9000000000 9000000000 1\n1 1 1\n", "far more than this file can fill"},
      {"coordinate real symmetric", "2 2 2\n1 2 1\n2 1 1\n", "entries in both"},
      {"coordinate real skew-symmetric", "2 2 1\n1 1 1\n", "zeros on its diagonal"}};
  for (const auto& fault : faults) {
    EXPECT_THAT(error_of([&] { return rows_in(fault[0], fault[1]); }), HasSubstr(fault[2]));
  }
  EXPECT_THAT(error_of([] { return parse_matrix(Communicator(), "", "A"); }),
              HasSubstr("no Matrix Market file"));
}

}  // namespace
}  // namespace coppice::test
