// Newest-vertex bisection: Mitchell's rule for triangles, and Arnold, Mukherjee and Pouly's marked
// tetrahedra. Both start from longest edges, so both work on any conforming mesh, and in both
// D bisections of every cell halve every edge.
#pragma once

#include <coppice/mesh/detail/trees.hpp>

namespace coppice::detail {

template <int D>
struct NewestVertex {
  // Each face of a tetrahedron has a marked edge, along which it will be split. For the two faces
  // at the refinement edge that is the refinement edge. For the face of corners (end, 2, 3), where
  // end is 0 or 1, the rule's state holds the corner that the marked edge leaves out.
  enum Omitted : unsigned { the_end = 0, corner_2 = 1, corner_3 = 2 };
  static constexpr unsigned flagged = 16;

  KOKKOS_INLINE_FUNCTION static unsigned omitted(unsigned state, int end) {
    return state >> (2 * end) & 3U;
  }

  /// Ranks the edges of a coarse cell in an order on which all cells agree. Lengths are rounded to
  /// single precision, so that round-off in the input does not decide between equal ones.
  struct EdgeOrder {
    Corners<D> x;
    Simplex<D> vertices;
    double scale;

    [[nodiscard]] KOKKOS_INLINE_FUNCTION bool longer(int a, int b, int c, int d) const {
      const auto first = static_cast<float>(scale * squared_distance(x[a], x[b]));
      const auto second = static_cast<float>(scale * squared_distance(x[c], x[d]));
      return first != second ? first > second : name(a, b) < name(c, d);
    }

    [[nodiscard]] KOKKOS_INLINE_FUNCTION std::uint64_t name(int a, int b) const {
      return pack_pair(min(vertices[a], vertices[b]), max(vertices[a], vertices[b]));
    }
  };

  /// The root of a coarse cell. Its leaves will run from corner 0 to corner 1, and that direction
  /// is chosen to lead from the point `before` to the point `after`.
  KOKKOS_INLINE_FUNCTION static Node<D> root(Index index, const EdgeOrder& cell,
                                             const Point<D>& before, const Point<D>& after) {
    Tuple<int, D + 1> corner{{0, 1}};
    for (int a = 0; a < D; ++a) {
      for (int b = a + 1; b <= D; ++b) {
        if (cell.longer(a, b, corner[0], corner[1])) corner = {{a, b}};
      }
    }
    const double heading = dot(cell.x[corner[1]] - cell.x[corner[0]], after - before);
    if (heading < 0 || (heading == 0 && index % 2 == 1)) corner = {{corner[1], corner[0]}};
    for (int k = 0, next = 2; k <= D; ++k) {
      if (k != corner[0] && k != corner[1]) corner[next++] = k;
    }

    Node<D> node{{}, none, none, {index, 0, 0, 0}};
    for (int k = 0; k <= D; ++k) {
      node.vertices[k] = cell.vertices[corner[k]];
      node.origin.facets |= corner[k] << (3 * k);
    }
    if constexpr (D == 3) {
      for (int end = 0; end < 2; ++end) {
        const int far = cell.longer(corner[end], corner[2], corner[end], corner[3]) ? 2 : 3;
        const bool base_is_longest = cell.longer(corner[2], corner[3], corner[end], corner[far]);
        const unsigned mark = base_is_longest ? the_end : far == 2 ? corner_3 : corner_2;
        node.origin.rule_state |= mark << (2 * end);
      }
    }
    return node;
  }

  /// The child at end 0 or 1 of the refinement edge. In 2-D the leaves follow a Sierpinski curve.
  KOKKOS_INLINE_FUNCTION static Node<D> child(const Node<D>& parent, Index parent_index, int end,
                                              Index midpoint) {
    Node<D> node{{}, parent_index, none, {parent.origin.root, 0, 0, 0}};
    node.origin.depth = parent.origin.depth + 1;

    // The parent's corners that the child keeps, its own refinement edge first.
    Tuple<int, D> kept{{end, 2}};
    if constexpr (D == 3) {
      const unsigned state = parent.origin.rule_state;
      const unsigned mark = omitted(state, end);
      kept[0] = mark == the_end ? 2 : end;
      kept[1] = mark == corner_3 ? 2 : 3;
      kept[2] = mark == the_end ? end : mark == corner_2 ? 2 : 3;

      // Marked edges leave out the midpoint, except on the new face of a flagged planar parent.
      const bool planar = mark != the_end && mark == omitted(state, 1 - end);
      const unsigned new_face = planar && (state & flagged) != 0 ? corner_2 : corner_3;
      node.origin.rule_state = corner_3 << (2 * end) | new_face << (2 * (1 - end)) |
                               (planar && (state & flagged) == 0 ? flagged : 0);
    }
    if (end == 1) {
      const int first = kept[0];
      kept[0] = kept[1];
      kept[1] = first;
    }

    for (int k = 0; k < D; ++k) {
      node.vertices[k] = parent.vertices[kept[k]];
      const unsigned outer = kept[k] == end ? Origin::inner : parent.origin.root_facet(kept[k]);
      node.origin.facets |= outer << (3 * k);
    }
    node.vertices[D] = midpoint;
    node.origin.facets |= parent.origin.root_facet(1 - end) << (3 * D);
    return node;
  }
};

}  // namespace coppice::detail
