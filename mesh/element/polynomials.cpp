#include <coppice/mesh/element/polynomials.hpp>

#include <coppice/mesh/element/lattice.hpp>

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

namespace coppice::detail {
namespace {

// A value and one of its derivatives.
struct Jet {
  double value;
  double slope;

  Jet operator+(const Jet& b) const { return {value + b.value, slope + b.slope}; }
  Jet operator-(const Jet& b) const { return {value - b.value, slope - b.slope}; }
  Jet operator*(const Jet& b) const { return {value * b.value, slope * b.value + value * b.slope}; }
  Jet operator*(double b) const { return {value * b, slope * b}; }
};

// t^n times the Jacobi polynomial with the weight (1 - s)^a (1 + s)^b, at s = x / t, follows from
// the two before it.
struct JacobiRecurrence {
  double of_x;
  double of_t;
  double of_before = 0;

  JacobiRecurrence(int n, int a, int b) : of_x(0.5 * (a + b + 2)), of_t(0.5 * (a - b)) {
    if (n == 1) return;
    const double c = 2 * n + a + b;
    const double scale = 1 / (2 * n * (n + a + b) * (c - 2));
    of_x = c * (c - 2) * (c - 1) * scale;
    of_t = (a * a - b * b) * (c - 1) * scale;
    of_before = 2 * (n + a - 1) * (n + b - 1) * c * scale;
  }

  Jet operator()(const Jet& x, const Jet& t, const Jet& last, const Jet& before) const {
    return (x * of_x + t * of_t) * last - t * t * before * of_before;
  }
};

Jet jacobi(int n, int a, int b, const Jet& x) {
  Jet before{0, 0};
  Jet last{1, 0};
  for (int k = 1; k <= n; ++k)
    before = std::exchange(last, JacobiRecurrence(k, a, b)(x, {1, 0}, last, before));
  return last;
}

// In [0, 1], ascending. Newton's method divides by the roots that it has, and so finds the next.
std::vector<double> jacobi_roots(int n, int a, int b) {
  std::vector<double> roots;
  while (static_cast<int>(roots.size()) < n) {
    double x = 0;
    for (double step = 1; std::abs(step) > 1e-15; x -= step) {
      const Jet p = jacobi(n, a, b, {2 * x - 1, 2});
      double poles = 0;
      for (const double root : roots) poles += 1 / (x - root);
      step = p.value / (p.slope - p.value * poles);
    }
    roots.push_back(x);
  }
  return roots;
}

// A function at all points.
using Jets = std::vector<Jet>;

// Builds the products of one Jacobi polynomial for each corner in turn, so that those which start
// alike share their first factors.
class Products {
 public:
  Products(const HostMatrix& points, int degree, int along)
      : dimension_(points.columns() - 1),
        degree_(degree),
        along_(along),
        result_(points.rows(), node_count(dimension_, degree)) {
    for (int k = 0; k <= dimension_; ++k) {
      Jets& own = coordinates_.emplace_back(points.rows());
      for (int q = 0; q < points.rows(); ++q)
        own[q] = {points(q, k), (k == along ? 1.0 : 0) - (k == 0 ? 1 : 0)};
    }
  }

  // Column i has the mode whose degrees are the index of node i for the corners 1 to D.
  HostMatrix modes() {
    add_modes(1, constant(1), coordinates_[0], 0, 1);
    return result_;
  }

  HostMatrix hierarchical() {
    add_hierarchical(0, constant(1), constant(0), 0);
    return result_;
  }

 private:
  [[nodiscard]] Jets constant(double value) const { return Jets(result_.rows(), {value, 0}); }

  // Calls visit(n, the first times polynomial n) for n up to the highest.
  void for_jacobi(int highest, int a, int b, const Jets& at, const Jets& sum, Jets first,
                  const std::function<void(int, const Jets&)>& visit) const {
    Jets before = constant(0);
    for (int n = 0; n <= highest; ++n) {
      if (n > 0) {
        const JacobiRecurrence next(n, a, b);
        for (std::size_t q = 0; q < at.size(); ++q)
          before[q] = next(at[q] - sum[q], at[q] + sum[q], first[q], before[q]);
        before.swap(first);
      }
      visit(n, first);
    }
  }

  template <class Combine>
  static Jets combined(Jets a, const Jets& b, const Combine& combine) {
    std::transform(a.begin(), a.end(), b.begin(), a.begin(), combine);
    return a;
  }

  void store(const Jets& product, double factor) {
    double* const column = &result_(0, node_position<3>(degree_, index_));
    for (std::size_t q = 0; q < product.size(); ++q)
      column[q] = factor * (along_ == 0 ? product[q].value : product[q].slope);
  }

  void add_modes(int d, const Jets& product, const Jets& sum, int so_far, double square) {
    if (d > dimension_) return store(product, std::sqrt(square));
    const Jets next_sum = combined(sum, coordinates_[d], std::plus());
    for_jacobi(degree_ - so_far, 2 * so_far + d - 1, 0, coordinates_[d], sum, product,
               [&](int n, const Jets& more) {
                 index_[d] = n;
                 add_modes(d + 1, more, next_sum, so_far + n,
                           square * (2.0 * (so_far + n) + d) / d);
               });
  }

  // The first corner of an entity has no Jacobi polynomial, and takes what is left of the degree.
  void add_hierarchical(int k, const Jets& product, const Jets& sum, int so_far) {
    if (k > dimension_) {
      if (so_far == 0) return;
      int first = 0;
      while (index_[first] == 0) ++first;
      index_[first] += degree_ - so_far;
      store(product, 1);
      index_[first] = 1;
      return;
    }
    index_[k] = 0;
    add_hierarchical(k + 1, product, sum, so_far);
    const Jets next_sum = combined(sum, coordinates_[k], std::plus());
    for_jacobi(so_far == 0 ? 0 : degree_ - so_far - 1, 2 * so_far - 1, 1, coordinates_[k], sum,
               combined(product, coordinates_[k], std::multiplies()), [&](int n, const Jets& more) {
                 index_[k] = n + 1;
                 add_hierarchical(k + 1, more, next_sum, so_far + n + 1);
               });
  }

  int dimension_;
  int degree_;
  int along_;
  HostMatrix result_;
  std::vector<Jets> coordinates_;
  NodeIndex<3> index_{};
};

}  // namespace

std::vector<std::array<int, 4>> node_indices(int dimension, int degree) {
  std::vector<std::array<int, 4>> indices;
  const int count = node_count(dimension, degree);
  indices.reserve(count);
  for_nodes<3>(degree, [&](int position, const NodeIndex<3>& index) {
    if (position >= count) return;
    indices.push_back({index[0], index[1], index[2], index[3]});
  });
  return indices;
}

std::vector<unsigned> node_entities(int dimension, int degree) {
  std::vector<unsigned> entities;
  for (const auto& [a, b, c, d] : node_indices(dimension, degree)) {
    entities.push_back(corners_around<3>({{a, b, c, d}}));
  }
  return entities;
}

HostMatrix lagrange_nodes(int dimension, int degree) {
  const auto indices = node_indices(dimension, degree);
  return HostMatrix::of(node_count(dimension, degree), dimension + 1,
                        [&](int i, int k) { return static_cast<double>(indices[i][k]) / degree; });
}

HostMatrix lobatto_nodes(int dimension, int degree) {
  const auto indices = node_indices(dimension, degree);
  std::vector<double> line = jacobi_roots(degree - 1, 1, 1);
  line.insert(line.begin(), 0);
  line.push_back(1);
  return HostMatrix::of(node_count(dimension, degree), dimension + 1, [&](int i, int k) {
    double lacking = 1;
    int corners = 0;
    for (const int index : indices[i]) {
      lacking -= line[index];
      corners += static_cast<int>(index > 0);
    }
    return indices[i][k] == 0 ? 0 : line[indices[i][k]] + lacking / corners;
  });
}

QuadratureRule gauss_rule(int dimension, int count) {
  if (dimension == 0) return {HostMatrix::identity(1), {1}};
  const QuadratureRule base = gauss_rule(dimension - 1, count);
  const std::vector<double> heights = jacobi_roots(count, dimension - 1, 0);
  QuadratureRule rule{{base.points.rows() * count, dimension + 1}, {}};
  for (const double height : heights) {
    const double slope = jacobi(count, dimension - 1, 0, {2 * height - 1, 2}).slope;
    for (int p = 0; p < base.points.rows(); ++p) {
      const auto q = static_cast<int>(rule.weights.size());
      for (int k = 0; k < dimension; ++k) rule.points(q, k) = (1 - height) * base.points(p, k);
      rule.points(q, dimension) = height;
      rule.weights.push_back(base.weights[p] * dimension / (height * (1 - height) * slope * slope));
    }
  }
  return rule;
}

HostMatrix orthonormal_modes(const HostMatrix& points, int degree, int along) {
  const auto indices = node_indices(points.columns() - 1, degree);
  std::vector<int> order(indices.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return indices[a][0] > indices[b][0]; });
  return Products(points, degree, along).modes().columns_at(order);
}

HostMatrix projection_on_modes(const QuadratureRule& rule, int degree) {
  const HostMatrix modes = orthonormal_modes(rule.points, degree);
  return HostMatrix::of(modes.columns(), modes.rows(),
                        [&](int mode, int q) { return modes(q, mode) * rule.weights[q]; });
}

HostMatrix hierarchical_basis(const HostMatrix& points, int degree, int along) {
  return Products(points, degree, along).hierarchical();
}

HostMatrix on_facet(const HostMatrix& points, int facet) {
  return HostMatrix::of(points.rows(), points.columns() + 1, [&](int q, int k) {
    return k == facet ? 0 : points(q, k < facet ? k : k - 1);
  });
}

}  // namespace coppice::detail
