// The node sets, element sets and surfaces of an Abaqus input file.
#pragma once

#include <coppice/mesh/io/detail/readers/abaqus_deck.hpp>

#include <functional>
#include <tuple>

namespace coppice::detail {

struct AbaqusSet {
  enum class Kind { elements, surface, nodes };

  struct Range {
    std::int64_t first;
    std::int64_t last;
    std::int64_t step = 1;
    int face = 0;  ///< From 1 on, or 0 for the whole element.
  };

  Kind kind;
  std::string name;
  bool is_in_part;
  bool is_hidden = false;  ///< Whether it only serves other sets.
  std::vector<Range> ranges{};
  bool has_solid_faces = false;  ///< Whether any is named as S1 is, and not as E1 or SPOS.
};

class AbaqusSets {
 public:
  /// All sets together may have at most `most_members`.
  AbaqusSets(AbaqusDeck& deck, std::size_t most_members) : deck_(deck), room_(most_members) {}

  /// A part and the assembly each have their own names.
  bool is_in_part = false;
  std::string instance;

  /// Its position in `all`. It is made if it is new.
  std::size_t named(AbaqusSet::Kind kind, const std::string& name);
  void add(std::size_t set, const AbaqusSet::Range& range);

  /// The data of the current *NSET, *ELSET or *SURFACE.
  void read_set(AbaqusSet::Kind kind);
  void read_surface();

  /// With the instance's name before that of a part's set, if the assembly has the same.
  [[nodiscard]] std::string name_of(const AbaqusSet& set) const;
  [[nodiscard]] bool has(AbaqusSet::Kind kind, const AbaqusSet& namesake) const;

  /// Calls visit(position in `numbers`, face) for each member. `numbers` are the ascending numbers
  /// of all nodes or elements. A generated range may have gaps.
  void for_members(const AbaqusSet& set, const std::vector<std::int64_t>& numbers,
                   const std::function<void(std::size_t, int)>& visit);

  std::vector<AbaqusSet> all;

 private:
  void add_member(std::size_t set, AbaqusSet::Kind kind, std::string_view field, int face);
  void use_room();

  AbaqusDeck& deck_;
  std::size_t room_;
  std::map<std::tuple<AbaqusSet::Kind, bool, std::string>, std::size_t> positions_;
};

}  // namespace coppice::detail
