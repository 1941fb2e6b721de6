#include "proof/minorant.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kEquationWeight = 3;

// What the dual says is not convex, as far as its signs are safe.
SymmetricMatrix nonconvex_part(const SymmetricMatrix& lagrangian, const Relaxation& relaxation) {
  const auto entry = [&](int i, int j) { return lagrangian[i][j] + relaxation.dual()[i][j]; };
  SymmetricMatrix nonconvex(lagrangian.order());
  for (int i = 0; i < nonconvex.order(); ++i) {
    for (int j = 0; j <= i; ++j) {
      nonconvex[i][j] = nonconvex[j][i] =
          j == 0 || j == i ? entry(i, j) : std::max(entry(i, j), 0.0);
    }
  }
  const auto& conflicts = relaxation.program().conflicts;
  for (int i = 1; i < std::ssize(conflicts); ++i) {
    for (const int j : conflicts[i]) nonconvex[i][j] = nonconvex[j][i] = entry(i, j);
  }
  return nonconvex;
}

// How much must be added to the diagonal to make the matrix convex along sum(n) = total.
double convexity_shift(SymmetricMatrix matrix, Eigensolver& eigensolver) {
  for (int j = 0; j < matrix.order(); ++j) matrix[0][j] = matrix[j][0] = 0;
  std::vector<double> ones(matrix.order(), 1);
  ones[0] = 0;
  OrthonormalBasis total;
  total.add(ones);
  total.project(matrix);
  return -std::min(eigensolver.eigenvalue_lower_bound(std::move(matrix)), 0.0);
}

// A bound on the size of any term of z'(matrix)z.
double largest_term(const SymmetricMatrix& matrix, double total) {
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
  SymmetricMatrix convex = relaxation.lagrangian();
  SymmetricMatrix nonconvex = nonconvex_part(convex, relaxation);
  add(convex, nonconvex, -1);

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

  const double total = relaxation.program().total;
  const double rounding =
      1e-13 * std::max(largest_term(convex, total), largest_term(nonconvex, total));
  const double shift = convexity_shift(convex, eigensolver);
  std::vector<double> squares(order);
  convex[0][0] += std::exchange(nonconvex[0][0], 0) - rounding;
  for (int j = 1; j < order; ++j) {
    convex[0][j] += std::exchange(nonconvex[0][j], 0);
    convex[j][0] += std::exchange(nonconvex[j][0], 0);
    convex[j][j] += shift;
    squares[j] = std::exchange(nonconvex[j][j], 0) - shift;
  }
  return {std::move(convex), std::move(nonconvex), std::move(squares)};
}

}  // namespace kinsplit
