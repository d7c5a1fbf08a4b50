#include <coppice/mesh/element/polynomials.hpp>

#include <coppice/mesh/element/lattice.hpp>

#include <algorithm>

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

// t^n times the Jacobi polynomial with the weight (1 - s)^a (1 + s)^b, at s = x / t.
Jet scaled_jacobi(int n, int a, int b, const Jet& x, const Jet& t) {
  Jet before{1, 0};
  if (n == 0) return before;
  Jet now = (x * (a + b + 2) + t * (a - b)) * 0.5;
  for (int k = 2; k <= n; ++k) {
    const double c = 2 * k + a + b;
    const Jet next = (x * (c * (c - 2)) + t * (a * a - b * b)) * now * (c - 1) -
                     t * t * before * (2 * (k + a - 1) * (k + b - 1) * c);
    before = now;
    now = next * (1 / (2 * k * (k + a + b) * (c - 2)));
  }
  return now;
}

// In [0, 1], ascending. Newton's method divides by the roots that it has, and so finds the next.
std::vector<double> jacobi_roots(int n, int a, int b) {
  std::vector<double> roots;
  while (static_cast<int>(roots.size()) < n) {
    double x = 0;
    for (double step = 1; std::abs(step) > 1e-15; x -= step) {
      const Jet p = scaled_jacobi(n, a, b, {2 * x - 1, 2}, {1, 0});
      double poles = 0;
      for (const double root : roots) poles += 1 / (x - root);
      step = p.value / (p.slope - p.value * poles);
    }
    roots.push_back(x);
  }
  return roots;
}

// The matrix of function(a point's coordinates, column).
template <class Function>
HostMatrix at_points(const HostMatrix& points, int count, int along, const Function& function) {
  return HostMatrix::of(points.rows(), count, [&](int q, int column) {
    std::array<Jet, 4> at{};
    for (int k = 0; k < points.columns(); ++k) at[k].value = points(q, k);
    at[0].slope = -1;
    at[along].slope += 1;
    const Jet result = function(at, column);
    return along == 0 ? result.value : result.slope;
  });
}

}  // namespace

std::vector<std::array<int, 4>> node_indices(int dimension, int degree) {
  std::vector<std::array<int, 4>> indices;
  for_nodes<3>(degree, [&](int position, const NodeIndex<3>& index) {
    if (position >= node_count(dimension, degree)) return;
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
    const double slope = scaled_jacobi(count, dimension - 1, 0, {2 * height - 1, 2}, {1, 0}).slope;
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
  const int dimension = points.columns() - 1;
  auto indices = node_indices(dimension, degree);
  std::stable_sort(indices.begin(), indices.end(),
                   [](const auto& a, const auto& b) { return a[0] > b[0]; });
  return at_points(points, node_count(dimension, degree), along, [&](const auto& at, int mode) {
    Jet product{1, 0};
    Jet sum = at[0];
    double square = 1;
    for (int d = 1, so_far = 0; d <= dimension; sum = sum + at[d++]) {
      const int n = indices[mode][d];
      product = product * scaled_jacobi(n, 2 * so_far + d - 1, 0, at[d] - sum, at[d] + sum);
      so_far += n;
      square *= (2.0 * so_far + d) / d;
    }
    return product * std::sqrt(square);
  });
}

HostMatrix projection_on_modes(const QuadratureRule& rule, int degree) {
  const HostMatrix modes = orthonormal_modes(rule.points, degree);
  return HostMatrix::of(modes.columns(), modes.rows(),
                        [&](int mode, int q) { return modes(q, mode) * rule.weights[q]; });
}

HostMatrix hierarchical_basis(const HostMatrix& points, int degree, int along) {
  const int dimension = points.columns() - 1;
  const auto indices = node_indices(dimension, degree);
  return at_points(points, node_count(dimension, degree), along, [&](const auto& at, int node) {
    Jet product{1, 0};
    Jet sum{0, 0};
    int so_far = 0;
    for (int k = 0; k <= dimension; ++k) {
      if (indices[node][k] == 0) continue;
      const int n = so_far == 0 ? 0 : indices[node][k] - 1;
      product = product * at[k] * scaled_jacobi(n, 2 * so_far - 1, 1, at[k] - sum, at[k] + sum);
      sum = sum + at[k];
      so_far += n + 1;
    }
    return product;
  });
}

HostMatrix on_facet(const HostMatrix& points, int facet) {
  return HostMatrix::of(points.rows(), points.columns() + 1, [&](int q, int k) {
    return k == facet ? 0 : points(q, k < facet ? k : k - 1);
  });
}

}  // namespace coppice::detail
