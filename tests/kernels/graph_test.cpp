// The public kernels on numbers, graphs and trees.
#include <coppice/kernels.hpp>

#include <algorithm>
#include <numeric>
#include <set>

#include "support/errors.hpp"
#include "support/matrices.hpp"

namespace coppice::test {
namespace {

TEST(KernelsGraph, AHaloFromGlobalNumbersBringsTheOwnersValues) {
  const Share share(97);
  std::vector<double> values = random_values(97, 1);
  const std::vector<GlobalIndex> ghosts = {96, 0, 41, 41, 7};
  const auto x = extended("test", share.array(values), share.count + 5);
  halo_of(share.comm, share.count, to_device("test", ghosts)).update(x);
  for (int k = 0; k < 5; ++k) EXPECT_EQ(read(x, share.count + k), values[ghosts[k]]);
  EXPECT_THAT(error_of([&] {
                return halo_of(share.comm, share.count, filled<GlobalIndex>("test", 1, 97));
              }),
              HasSubstr("from 0 to 96"));
}

TEST(KernelsGraph, SumsDoNotDependOnOrderOrRanks) {
  std::vector<double> values = random_values(1000, 2);
  for (std::size_t i = 0; i < values.size(); i += 7) values[i] *= 1e9;
  const double alone = reproducible_sum(Communicator(MPI_COMM_SELF), to_device("test", values));
  EXPECT_NEAR(alone, static_cast<double>(std::accumulate(values.begin(), values.end(), 0.0L)),
              1e-5);
  std::reverse(values.begin(), values.end());
  const Share share(1000);
  EXPECT_EQ(reproducible_sum(share.comm, share.array(values)), alone);
  EXPECT_EQ(reproducible_dot(share.comm, share.array(values), filled("test", share.count, 2.0)),
            2 * alone);
}

TEST(KernelsGraph, SetsAndColoursAreThoseOfPlainLoops) {
  for (const int size : {1, 70, 900}) {
    PlainMatrix a = PlainMatrix::random(size, true, size);
    for (int i = 0; i < 70 && size == 900; ++i) {  // More colours than a word has bits.
      for (int j = 0; j < 70; ++j) a.rows[13 * i][13 * j] = 1;
    }
    const Share share(size);
    const Graph graph = graph_of(a.on(share));
    const auto priorities = random_priorities(graph, 5);
    const auto all = share.whole(priorities);
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int i, int j) { return all[i] > all[j]; });
    std::vector<int> colours(size, -1);
    for (const int i : order) {
      std::set<int> taken;
      for (const auto& entry : a.rows[i]) taken.insert(colours[entry.first]);
      for (colours[i] = 0; taken.count(colours[i]) > 0;) ++colours[i];
    }
    EXPECT_EQ(share.whole(colour(graph, priorities)), colours);

    const auto owned_where = [&](const auto& holds) {
      std::vector<Index> chosen;
      for (Index v = 0; v < share.count; ++v) {
        if (holds(share.first + v)) chosen.push_back(v);
      }
      return chosen;
    };
    const auto maxima_among = [&](unsigned step) {
      return owned_where([&](GlobalIndex i) {
        return all[i] % step == 0 &&
               std::none_of(a.rows[i].begin(), a.rows[i].end(), [&](const auto& entry) {
                 return all[entry.first] % step == 0 && all[entry.first] > all[i];
               });
      });
    };
    std::vector<std::uint8_t> is_even;
    for (const std::uint64_t priority : to_host(priorities)) is_even.push_back(priority % 2 == 0);
    EXPECT_EQ(to_host(independent_set(graph, priorities)), maxima_among(1));
    EXPECT_EQ(to_host(independent_set(graph, priorities, to_device("test", is_even))),
              maxima_among(2));
    EXPECT_EQ(to_host(maximal_independent_set(graph, priorities)),
              owned_where([&](GlobalIndex i) { return colours[i] == 0; }));
  }
}

TEST(KernelsGraph, WhatIsNoGraphIsRefused) {
  const Share share(60);
  const CsrMatrix lopsided = PlainMatrix::random(60, false, 3).on(share);
  const auto graph_with = [&](const Array<Index>& offsets, const Array<Index>& neighbours) {
    return error_of([&] { return Graph(offsets, neighbours, lopsided.halo()); });
  };
  EXPECT_THAT(graph_with(lopsided.offsets(), lopsided.columns()),
              HasSubstr("only one of its ends"));
  EXPECT_THAT(graph_with({}, lopsided.columns()), HasSubstr("no offsets"));
  EXPECT_THAT(
      graph_with(lopsided.offsets(), filled<Index>("test", length(lopsided.columns()), 999)),
      HasSubstr("the column 999"));
  const Graph graph = graph_of(lopsided);
  EXPECT_THAT(error_of([&] {
                return colour(graph, filled<std::uint64_t>("test", graph.vertex_count(), 1));
              }),
              HasSubstr("same priority"));
  EXPECT_THAT(error_of([&] { return colour(graph, filled<std::uint64_t>("test", 999, 1)); }),
              HasSubstr("priorities"));
}

TEST(KernelsGraph, TreeSumsAreThoseOfARecursion) {
  constexpr int size = 500;
  constexpr int parts = 7;
  for (const unsigned reach : {1, 5, 400}) {  // From one chain to bushes.
    std::mt19937 draw(reach);
    std::vector<GlobalIndex> names(size);
    std::iota(names.begin(), names.end(), 0);
    std::shuffle(names.begin(), names.end(), draw);
    std::vector<GlobalIndex> parents(size);
    std::vector<double> weights(size);
    for (int k = 0; k < size; ++k) {
      const int above = k - 1 - static_cast<int>(draw() % reach);
      parents[names[k]] = above < 0 ? none : names[above];
      weights[names[k]] = static_cast<double>(draw() % 8) / 4;
    }
    std::vector<double> sums(size);
    std::vector<GlobalIndex> depth_first;
    const std::function<double(GlobalIndex)> below = [&](GlobalIndex node) {
      double sum = 0;
      for (int child = 0; child < size; ++child) {
        if (parents[child] != node) continue;
        depth_first.push_back(child);
        sum += sums[child] = weights[child] + below(child);
      }
      return sum;
    };
    const double total = below(none);

    const Share share(size);
    const TreeSums tree(share.comm, share.array(parents));
    EXPECT_EQ(share.whole(tree.subtree_weights(share.array(weights))), sums);
    const std::vector<int> found = share.whole(tree.partition(share.array(weights), parts));
    double before = 0;
    for (const GlobalIndex node : depth_first) {
      const double place = (before + weights[node] / 2) / total * parts;
      EXPECT_NEAR(found[node] + 0.5, place, 0.5 + 1e-9);
      before += weights[node];
    }
  }
}

TEST(KernelsGraph, WhatIsNoForestIsRefused) {
  const Share share(5);
  const auto tree_of = [&](const std::vector<GlobalIndex>& parents) {
    return TreeSums(share.comm, share.array(parents));
  };
  EXPECT_THAT(error_of([&] { return tree_of({none, 2, 3, 1, 0}); }), HasSubstr("its own ancestor"));
  EXPECT_THAT(error_of([&] { return tree_of({none, 0, 5, 1, 0}); }), HasSubstr("is 5"));
  EXPECT_THAT(
      error_of([&] {
        return tree_of({none, 0, 0, 1, 0}).subtree_weights(share.array<double>({1, 1, -1, 1, 1}));
      }),
      HasSubstr("negative"));
}

}  // namespace
}  // namespace coppice::test
