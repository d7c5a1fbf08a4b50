// Each kernel against a plain loop. Kernels stand in free functions, as device compilers demand.
#include <coppice/kernels/core/binned_sum.hpp>
#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/subset.hpp>
#include <coppice/kernels/core/text.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

namespace coppice::detail {
namespace {

void check_scan_and_select(const std::vector<Index>& host, const Array<Index>& values) {
  std::vector<Index> sums = {0};
  std::vector<Index> chosen;
  std::vector<Index> repeated;
  for (Index i = 0; i < length(values); ++i) {
    sums.push_back(sums.back() + host[i] % 4);
    if (host[i] % 3 == 0) chosen.push_back(i);
    repeated.insert(repeated.end(), host[i] % 4, i);
  }
  const auto rows = build_rows<Index>(
      "test", length(values), KOKKOS_LAMBDA(Index i, Emitter<Index> & emit) {
        for (int k = 0; k < values(i) % 4; ++k) emit(i);
      });
  EXPECT_EQ(to_host(rows.offsets), sums);
  EXPECT_EQ(to_host(rows.entries), repeated);
  const auto is_chosen = KOKKOS_LAMBDA(Index i) {
    return values(i) % 3 == 0;
  };
  EXPECT_EQ(to_host(select("test", length(values), is_chosen)), chosen);
  const Subset subset = Subset::where("test", length(values), is_chosen);
  const auto member_at_its_number = KOKKOS_LAMBDA(Index i) {
    return subset.contains(i) ? subset.number(i) : none;
  };
  const auto members = to_device("test", chosen);
  EXPECT_EQ(to_host(tabulate<Index>("test", length(values), member_at_its_number)),
            to_host(invert("test", members, length(values))));
  EXPECT_EQ(to_host(subset.pick("test", values)), to_host(gather("test", values, members)));
  std::vector<Index> all(host.size());
  std::iota(all.begin(), all.end(), 0);
  EXPECT_EQ(to_host(select(
                "test", length(values), KOKKOS_LAMBDA(Index) { return true; })),
            all);
  EXPECT_EQ(find_first("test", length(values), is_chosen), chosen.empty() ? none : chosen[0]);
}

void check_repeat_and_growth(const std::vector<Index>& host, const Array<Index>& values) {
  std::vector<Index> starts;
  std::vector<Index> items;
  std::vector<Index> expected;
  for (std::size_t i = 0; i < host.size(); ++i) {
    starts.push_back(static_cast<Index>(expected.size()));
    items.push_back(i % 5000 < 3000 ? 7 : host[i]);
    expected.insert(expected.end(), host[i] == 0 ? 3000 : 1 + host[i] % 2, items.back());
  }
  EXPECT_EQ(to_host(repeat("test", to_device("test", items), to_device("test", starts),
                           static_cast<Index>(expected.size()))),
            expected);

  Growing<Index> growing("test", 0, values);
  EXPECT_EQ(to_host(slice(growing.resize(2 * host.size() + 1), 0, host.size())), host);
  items.insert(items.begin(), host.begin(), host.end());
  EXPECT_EQ(
      to_host(joined("test", values, slice(to_device("test", items), host.size(), items.size()))),
      items);
}

void check_reductions(const std::vector<Index>& host, const Array<Index>& values) {
  const auto value = KOKKOS_LAMBDA(Index i) {
    return values(i);
  };
  const GlobalIndex total = std::accumulate(host.begin(), host.end(), GlobalIndex{0});
  EXPECT_EQ(sum("test", length(values), value), total);
  EXPECT_EQ(integer_sum<GlobalIndex>("test", length(values), value), total);
  if (host.empty()) return;
  EXPECT_EQ(minimum<Index>("test", length(values), value),
            *std::min_element(host.begin(), host.end()));
  EXPECT_EQ(maximum<Index>("test", length(values), value),
            *std::max_element(host.begin(), host.end()));
}

void check_sort(const std::vector<Index>& host, const Array<Index>& values) {
  std::vector<Index> order(host.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return host[a] < host[b]; });
  const Array<Index> found = sorted_order("test", values);
  EXPECT_EQ(to_host(found), order);
  const Array<Index> back =
      gather("test", gather("test", values, found), invert("test", found, length(found)));
  EXPECT_EQ(to_host(back), host);
}

void check_histogram(const std::vector<Index>& host, const Array<Index>& values) {
  std::vector<GlobalIndex> expected(7);
  for (const Index value : host) {
    if (value % 8 > 0) expected[value % 8 - 1] += value;
  }
  EXPECT_EQ(to_host(histogram(
                "test", length(values), 7,
                KOKKOS_LAMBDA(Index i) {
                  return Deposit{values(i) % 8 - 1, values(i)};
                })),
            expected);
}

void check_hash_table(const std::vector<Index>& host, const Array<Index>& values) {
  const HashTable table(length(values));
  const auto entered = integer_sum<Index>(
      "test", length(values), KOKKOS_LAMBDA(Index i) {
        const auto entry = table.insert(pack_pair(values(i) / 9, values(i)));
        if (entry.is_new) table.value(entry.slot) = 2 * values(i);
        return entry.is_new ? 1 : 0;
      });
  std::map<Index, Index> reference;
  for (const Index value : host) reference[value] = 2 * value;
  EXPECT_EQ(entered, reference.size());

  const auto found = to_host(tabulate<Index>(
      "test", 1100, KOKKOS_LAMBDA(Index key) { return table.lookup(pack_pair(key / 9, key)); }));
  for (Index key = 0; key < 1100; ++key)
    EXPECT_EQ(found[key], reference.count(key) ? 2 * key : none);
}

TEST(KernelsArrays, ASortMayStartInOrder) {
  std::mt19937 random(2);
  for (const int count : {3, 40, 1001}) {
    for (const int ordered : {count / 2, count / 2 + 1, 3 * count / 4, count - 1}) {
      std::vector<Index> host(count);
      for (Index& value : host) value = static_cast<Index>(random() % 100);
      std::sort(host.begin(), host.begin() + ordered);
      check_sort(host, to_device("test", host));
    }
  }
}

TEST(KernelsArrays, MatchPlainLoops) {
  std::mt19937 random(1);
  for (const int count : {0, 1, 2, 63, 64, 65, 255, 256, 257, 1000, 65537, 70001}) {
    SCOPED_TRACE(count);
    std::vector<Index> host(count);
    for (Index& value : host) value = static_cast<Index>(random() % 1000);
    const Array<Index> values = to_device("test", host);
    check_scan_and_select(host, values);
    check_repeat_and_growth(host, values);
    check_reductions(host, values);
    check_sort(host, values);
    check_histogram(host, values);
    check_hash_table(host, values);
  }
}

std::vector<char> printed(const Array<double>& values) {
  return to_host(build_rows<char>(
                     "test", length(values),
                     KOKKOS_LAMBDA(Index i, Emitter<char> & emit) {
                       print_real(emit, values(i));
                       emit('\0');
                     })
                     .entries);
}

TEST(KernelsText, RealsReadBackExactly) {
  std::vector<double> values = {
      0, 1, -1, 0.5, 0.1, 1e17, 1e18, 1e22, 1e23, 5e-324, 1.7976931348623157e308};
  std::mt19937_64 random(2);
  while (values.size() < 50000) {
    const double mantissa = std::uniform_real_distribution<double>(-1, 1)(random);
    values.push_back(std::ldexp(mantissa, static_cast<int>(random() % 2080) - 1060));
    values.push_back(std::nextafter(std::pow(10.0, static_cast<int>(random() % 60) - 30), 0.0));
  }
  const std::vector<char> text = printed(to_device("test", values));
  const char* at = text.data();
  for (const double value : values) {
    char* end = nullptr;
    ASSERT_EQ(std::strtod(at, &end), value) << at;
    ASSERT_EQ(*end, '\0');
    at = end + 1;
  }
}

}  // namespace
}  // namespace coppice::detail
