#include <coppice/mesh/io/detail/readers/abaqus_sets.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {

std::size_t AbaqusSets::named(AbaqusSet::Kind kind, const std::string& name) {
  if (name.empty())
    deck_.place().fail(fmt::format("*{} names no set; give it a name", deck_.keyword()));
  const auto [entry, is_new] =
      positions_.try_emplace({kind, is_in_part, lower_case(name)}, all.size());
  if (is_new) all.push_back({kind, name, is_in_part});
  return entry->second;
}

void AbaqusSets::use_room() {
  if (room_-- > 0) return;
  deck_.place().fail("the sets have far more members than the file has bytes; remove some");
}

void AbaqusSets::add(std::size_t set, const AbaqusSet::Range& range) {
  use_room();
  all[set].ranges.push_back(range);
}

// A number or the name of a set, with or without its instance.
void AbaqusSets::add_member(std::size_t set, AbaqusSet::Kind kind, std::string_view field,
                            int face) {
  std::string name = lower_case(field);
  const bool has_prefix = !instance.empty() && name.rfind(lower_case(instance) + ".", 0) == 0;
  if (has_prefix) name.erase(0, instance.size() + 1);
  const bool is_of_part = is_in_part || has_prefix || deck_.has("instance");
  if (AbaqusDeck::is_number(name)) {
    // The assembly's own nodes are reference points, and numbered apart.
    if (is_of_part || instance.empty()) add(set, {deck_.whole(name), deck_.whole(name), 1, face});
    return;
  }
  auto found = positions_.find({kind, is_of_part, name});
  if (found == positions_.end() && !has_prefix) found = positions_.find({kind, !is_of_part, name});
  if (found == positions_.end()) {
    deck_.place().fail(
        fmt::format("'{}' is no number and no earlier set; correct it", excerpt(field)));
  }
  // A copy, since a set may name itself.
  for (AbaqusSet::Range range : std::vector(all[found->second].ranges)) {
    range.face = face;
    add(set, range);
  }
}

void AbaqusSets::read_set(AbaqusSet::Kind kind) {
  deck_.allow_only(deck_.keyword() + " generate instance internal unsorted ");
  const std::size_t set = named(kind, deck_.parameter(deck_.keyword()));
  all[set].is_hidden = deck_.has("internal") && kind == AbaqusSet::Kind::elements;
  while (deck_.next_line()) {
    const std::vector<std::string_view>& fields = deck_.fields();
    if (!deck_.has("generate")) {
      for (const std::string_view field : fields) {
        if (!field.empty()) add_member(set, kind, field, 0);
      }
      continue;
    }
    const AbaqusSet::Range range{deck_.whole(fields[0]),
                                 fields.size() > 1 ? deck_.whole(fields[1]) : -1,
                                 fields.size() > 2 ? deck_.whole(fields[2]) : 1};
    if (fields.size() > 3 || range.last < range.first || range.step == 0) {
      deck_.place().fail(
          "this range is wrong; give its first and last number, and a positive step");
    }
    if (is_in_part || instance.empty() || deck_.has("instance")) add(set, range);
  }
}

void AbaqusSets::read_surface() {
  const bool has_nodes = lower_case(deck_.parameter("type")) == "node";
  const std::size_t set =
      named(has_nodes ? AbaqusSet::Kind::nodes : AbaqusSet::Kind::surface, deck_.parameter("name"));
  while (deck_.next_line()) {
    const std::vector<std::string_view>& fields = deck_.fields();
    if (has_nodes) {
      add_member(set, AbaqusSet::Kind::nodes, fields[0], 0);
      continue;
    }
    const std::string face = fields.size() == 2 ? lower_case(fields[1]) : "";
    const bool is_numbered =
        face.size() == 2 && (face[0] == 's' || face[0] == 'e') && face[1] >= '1' && face[1] <= '6';
    if (!is_numbered && face != "spos" && face != "sneg") {
      deck_.place().fail(
          "this line of *SURFACE names no face; give an element or a set, and a face such as S1");
    }
    if (is_numbered && face[0] == 's') all[set].has_solid_faces = true;
    add_member(set, AbaqusSet::Kind::elements, fields[0], is_numbered ? face[1] - '0' : 0);
  }
}

bool AbaqusSets::has(AbaqusSet::Kind kind, const AbaqusSet& namesake) const {
  return positions_.count({kind, false, lower_case(namesake.name)}) > 0;
}

std::string AbaqusSets::name_of(const AbaqusSet& set) const {
  using Kind = AbaqusSet::Kind;
  const bool is_taken =
      has(Kind::elements, set) || has(Kind::surface, set) || has(Kind::nodes, set);
  return set.is_in_part && is_taken ? instance + "." + set.name : set.name;
}

void AbaqusSets::for_members(const AbaqusSet& set, const std::vector<std::int64_t>& numbers,
                             const std::function<void(std::size_t, int)>& visit) {
  for (const AbaqusSet::Range& range : set.ranges) {
    auto at = std::lower_bound(numbers.begin(), numbers.end(), range.first);
    if (at == numbers.end() || *at > range.last) {
      throw Error(fmt::format(
          "{}: the set '{}' has {} {}, which the file does not list; save the mesh again",
          deck_.place().source(), excerpt(set.name),
          set.kind == AbaqusSet::Kind::nodes ? "node" : "element", range.first));
    }
    for (; at != numbers.end() && *at <= range.last; ++at) {
      use_room();
      if ((*at - range.first) % range.step == 0) visit(at - numbers.begin(), range.face);
    }
  }
}

}  // namespace coppice::detail
