#include "proof/minorant.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/vectors.h"

namespace kinsplit {
namespace {

constexpr double kEquationWeight = 3;

// What the dual says is not convex, as far as its signs are safe.
Square not_convex(const Square& lagrangian, const Relaxation& relaxation) {
  const auto entry = [&](int i, int j) { return lagrangian[i][j] + relaxation.dual()[i][j]; };
  Square aside(lagrangian.order());
  for (int i = 0; i < aside.order(); ++i) {
    for (int j = 0; j <= i; ++j) {
      aside[i][j] = aside[j][i] = j == 0 || j == i ? entry(i, j) : std::max(entry(i, j), 0.0);
    }
  }
  const auto& clashes = relaxation.model().clashes;
  for (int i = 1; i < std::ssize(clashes); ++i) {
    for (const int j : clashes[i]) aside[i][j] = aside[j][i] = entry(i, j);
  }
  return aside;
}

// How much must be added to the diagonal to make the matrix convex along sum(n) = total.
double convexity_shift(Square matrix, Eigensolver& eigensolver) {
  for (int j = 0; j < matrix.order(); ++j) matrix[0][j] = matrix[j][0] = 0;
  std::vector<double> ones(matrix.order(), 1);
  ones[0] = 0;
  Normals total;
  total.add(ones);
  total.project(matrix);
  return -std::min(eigensolver.eigenvalue_floor(std::move(matrix)), 0.0);
}

// A bound on the size of any term of z'(matrix)z.
double largest_term(const Square& matrix, double total) {
  const auto most = [&](int entry) { return entry == 0 ? 1 : total; };
  double largest = 0;
  for (int i = 0; i < matrix.order(); ++i) {
    for (int j = 0; j <= i; ++j)
      largest = std::max(largest, std::abs(matrix[i][j]) * most(i) * most(j));
  }
  return largest;
}

}  // namespace

// No step after the first changes the value at a feasible z.
Minorant make_minorant(const Relaxation& relaxation, Eigensolver& eigensolver) {
  Square convex = relaxation.lagrangian();
  Square aside = not_convex(convex, relaxation);
  add(convex, aside, -1);

  // Feasible z lie in the face, so the rest may be projected on it, and the square of an equation
  // added, which keeps a node's point near it. The first is sum(n) = total, which nodes keep
  // exactly.
  const int order = convex.order();
  relaxation.face().project(convex);
  const auto& equations = relaxation.face().basis();
  for (auto unit = equations.begin() + 1; unit != equations.end(); ++unit) {
    for (int i = 0; i < order; ++i)
      add_multiple(convex[i], unit->data(), kEquationWeight * (*unit)[i], order);
  }

  const double total = relaxation.model().total;
  const double rounding = 1e-13 * std::max(largest_term(convex, total), largest_term(aside, total));
  const double shift = convexity_shift(convex, eigensolver);
  std::vector<double> squares(order);
  convex[0][0] += std::exchange(aside[0][0], 0) - rounding;
  for (int j = 1; j < order; ++j) {
    convex[0][j] += std::exchange(aside[0][j], 0);
    convex[j][0] += std::exchange(aside[j][0], 0);
    convex[j][j] += shift;
    squares[j] = std::exchange(aside[j][j], 0) - shift;
  }
  return {std::move(convex), std::move(aside), std::move(squares)};
}

}  // namespace kinsplit
