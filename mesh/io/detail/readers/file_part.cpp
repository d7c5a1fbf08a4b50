#include <coppice/mesh/io/detail/readers/file_part.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace coppice::detail {
namespace {

template <class Part, class Visit>
void for_lists(Part& part, const Visit& visit) {
  visit(part.nodes);
  visit(part.used);
  for (auto& list : part.simplices) {
    for (auto* values : {&list.points, &list.tags, &list.nodes, &list.listings}) visit(*values);
  }
}

template <class T>
void append_to(std::vector<T>& list, const std::vector<T>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

// Nodes that are near in number mostly are so in space, and go together.
int home_of_node(const HostRanks& ranks, GlobalIndex number) {
  return static_cast<int>((static_cast<std::uint64_t>(number) >> 8U) % ranks.size());
}

}  // namespace

std::vector<char> FilePart::packed() const {
  std::vector<char> bytes;
  const auto add = [&](const void* start, std::size_t count) {
    bytes.insert(bytes.end(), static_cast<const char*>(start),
                 static_cast<const char*>(start) + count);
  };
  for_lists(*this, [&](const auto& list) {
    const std::size_t count = list.size();
    add(&count, sizeof count);
    add(list.data(), count * sizeof list[0]);
  });
  return bytes;
}

FilePart FilePart::unpacked(const std::vector<char>& bytes) {
  FilePart part;
  const char* next = bytes.data();
  const auto take = [&](void* start, std::size_t count) {
    std::copy_n(next, count, static_cast<char*>(start));
    next += count;
  };
  for_lists(part, [&](auto& list) {
    std::size_t count = 0;
    take(&count, sizeof count);
    list.resize(count);
    take(list.data(), count * sizeof list[0]);
  });
  return part;
}

void FilePartCollector::add(const FilePart& part) {
  append_to(all_.nodes, part.nodes);
  std::vector<Index> points;
  points.reserve(part.used.size());
  for (const GlobalIndex number : part.used) {
    const auto [entry, is_new] =
        point_of_.try_emplace(number, static_cast<Index>(all_.used.size()));
    if (is_new) all_.used.push_back(number);
    points.push_back(entry->second);
  }
  for (int dimension = 0; dimension <= 3; ++dimension) {
    const ListedSimplices& more = part.simplices[dimension];
    ListedSimplices& list = all_.simplices[dimension];
    for (const Index point : more.points) list.points.push_back(points[point]);
    for (const Index node : more.nodes) list.nodes.push_back(node == none ? none : points[node]);
    append_to(list.tags, more.tags);
    append_to(list.listings, more.listings);
  }
}

std::array<ListedSimplices, 4> FilePartCollector::resolve(const HostRanks& ranks,
                                                          const std::string& node_list,
                                                          MeshSlice& slice) {
  point_of_ = {};
  std::vector<FileNode> nodes = std::move(all_.nodes);
  nodes = HostPost::by(ranks, nodes.size(), [&](Index i) {
            return home_of_node(ranks, nodes[i].number);
          }).send(nodes);
  const auto is_before = [](const FileNode& a, const FileNode& b) { return a.number < b.number; };
  std::sort(nodes.begin(), nodes.end(), is_before);

  const std::vector<GlobalIndex>& used = all_.used;
  const auto post =
      HostPost::by(ranks, used.size(), [&](Index i) { return home_of_node(ranks, used[i]); });
  const std::vector<GlobalIndex> asked = post.send(used);
  std::vector<FileNode> answers;
  answers.reserve(asked.size());
  ranks.together([&] {
    const std::string place = slice.input.source + ": ";
    for (std::size_t i = 1; i < nodes.size(); ++i) {
      if (nodes[i - 1].number == nodes[i].number)
        throw Error(place + twice_listed_node(nodes[i].number));
    }
    for (const GlobalIndex number : asked) {
      const auto found =
          std::lower_bound(nodes.begin(), nodes.end(), FileNode{number, 0, {}}, is_before);
      if (found == nodes.end() || found->number != number)
        throw Error(place + unlisted_node("an element", number, node_list));
      answers.push_back(*found);
    }
  });
  slice.input.points.resize(used.size());
  slice.point_numbers.resize(used.size());
  post.reply(std::move(answers), [&](Index point, const FileNode& node) {
    slice.input.points[point] = node.position;
    slice.point_numbers[point] = node.listing;
  });
  return std::exchange(all_, {}).simplices;
}

std::string twice_listed_node(GlobalIndex number) {
  return fmt::format("node {} is listed twice; give each node its own number", number);
}

std::string unlisted_node(const char* user, GlobalIndex number, const std::string& node_list) {
  return fmt::format("{} uses node {}, which {} does not list; save the mesh again", user, number,
                     node_list);
}

}  // namespace coppice::detail
