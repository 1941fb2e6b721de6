#include "proof/relaxation.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/tune.h"
#include "support/vectors.h"

namespace kinsplit {
namespace {

#define kPenalty tune("PEN", 0.3)  // ADMM's, for an objective scaled like kinships
#define kDualStep tune("STEP", 0.9)  // Peaceman-Rachford takes two of these per iteration
#define kSweeps tune("SWEEPS", 2)      // over the cuts per iteration; their multipliers carry over
#define kEquationWeight tune("EQW", 3)

void add(Square& target, const Square& source, double factor) {
  add_multiple(target[0], source[0], factor, target.order() * target.order());
}

double inner(const Square& a, const Square& b) {
  return std::inner_product(a.entries().begin(), a.entries().end(), b[0], 0.0);
}

// The nearest point to (count, square) in the hull of (k, k^2) for whole k from 0 to `upper`. The
// count stands in the matrix twice, so it weighs double.
std::pair<double, double> nearest_on_parabola_hull(double count, double square, double upper) {
  const double below = std::floor(count);
  if (square <= upper * count && square >= (2 * below + 1) * count - below * (below + 1)) {
    return {count, square};
  }
  std::pair<double, double> nearest;
  double least = kInfinity;
  const auto try_edge = [&](double from, double to) {
    const double slope = from + to;
    const double along = (2 * count + slope * (square + from * to)) / (2 + slope * slope);
    const double x = std::clamp(along, from, to);
    const double y = slope * x - from * to;
    const double distance = 2 * (x - count) * (x - count) + (y - square) * (y - square);
    if (distance < least) {
      least = distance;
      nearest = {x, y};
    }
  };
  if (upper > 1) try_edge(0, upper);
  for (int k = 0; k < upper; ++k) try_edge(k, k + 1);
  return nearest;
}

}  // namespace

Relaxation::Relaxation(Model model)
    : model_(std::move(model)),
      moments_(model_.order()),
      dual_(model_.order()),
      cuts_(inequality_cuts(model_)) {
  std::erase_if(cuts_, [](const Cut& cut) { return cut.is_empty(); });
  find_face();
}

Relaxation::Relaxation(const Relaxation& wider, const Restriction& restriction)
    : model_(restriction(wider.model_)),
      moments_(restriction.moments(wider.moments_)),
      dual_(restriction(wider.dual_)),
      cap_multiplier_(wider.cap_multiplier_), age_(wider.age_) {
  for (const Cut& cut : wider.cuts_) {
    if (Cut rest = cut.restricted(restriction); !rest.is_empty()) cuts_.push_back(std::move(rest));
  }
  find_face();
}

void Relaxation::find_face() {
  std::vector<double> normal(model_.order(), 1);
  normal[0] = -model_.total;
  face_.add(normal);
  for (const auto& [form, low, high] : model_.constraints) {
    if (low != high) continue;
    std::ranges::fill(normal, 0);
    normal[0] = -low;
    for (const auto [j, value] : form) normal[j] = value;
    face_.add(normal);
  }
}

void Relaxation::project_on_box(const Square& point) {
  std::ranges::transform(point.entries(), moments_[0], [](double x) { return x > 0 ? x : 0; });
  moments_[0][0] = 1;
  for (int j = 1; j < model_.order(); ++j) {
    const auto [count, square] = nearest_on_parabola_hull(point[j][0], point[j][j], model_.upper[j]);
    moments_[0][j] = moments_[j][0] = count;
    moments_[j][j] = square;
  }
  for (int i = 1; i < std::ssize(model_.clashes); ++i) {
    for (const int j : model_.clashes[i]) moments_[i][j] = 0;
  }
}

// Dual coordinate ascent (Hildreth's method), with the box as one block.
void Relaxation::project_on_polyhedron(Square& point) {
  const Square& cap = model_.cap;
  for (const Cut& cut : cuts_) {
    if (cut.multiplier > 0) cut.add_to(point, cut.multiplier);
  }
  if (!cap.empty()) add(point, cap, -cap_multiplier_);
  project_on_box(point);
  if (cuts_.empty() && cap.empty()) return;

  const double cap_length = cap.empty() ? 0 : inner(cap, cap) - cap[0][0] * cap[0][0];
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Cut& cut : cuts_) {
      const double step = std::max(-cut.multiplier, -cut.at(moments_) / cut.squared_length());
      if (step == 0) continue;
      cut.multiplier += step;
      cut.add_to(moments_, step);
      cut.add_to(point, step);
    }
    if (cap_length > 1e-12) {
      const double step = std::max(-cap_multiplier_, inner(cap, moments_) / cap_length);
      cap_multiplier_ += step;
      add(point, cap, -step);
    }
    project_on_box(point);
  }
}

void Relaxation::iterate(int iterations, Eigensolver& eigensolver, const Control& control) {
  Square semidefinite;
  Square point;
  if (age_ == 0 && tune("INIT", 1) > 0) {
    // Start from counts spread evenly, and a dual that takes the whole objective for convex.
    const int order = model_.order();
    const double places = std::reduce(model_.upper.begin() + 1, model_.upper.end());
    std::vector<double> even(order, 1);
    for (int j = 1; j < order; ++j) even[j] = model_.upper[j] * model_.total / places;
    for (int i = 0; i < order; ++i) add_multiple(moments_[i], even.data(), even[i], order);
    add(dual_, model_.objective, -1);
    dual_[0][0] += inner(model_.objective, moments_);
    if (tune("INIT", 1) == 2) face_.project(dual_);
  }
  const auto step_dual = [&] {
    add(dual_, moments_, kDualStep * kPenalty);
    add(dual_, semidefinite, -kDualStep * kPenalty);
  };
  for (int iteration = 0; iteration < iterations && !control.stopped(); ++iteration) {
    semidefinite = moments_;
    add(semidefinite, dual_, 1 / kPenalty);
    face_.project(semidefinite);
    const int period = std::min<int>(tune("PERIOD", 5), 1 + age_++ / tune("RAMP", 10));
    if (iteration % period == 0) {
      eigensolver.keep_positive_part(semidefinite);
    } else {
      eigensolver.keep_positive_part_nearby(semidefinite);
    }
    step_dual();

    point = semidefinite;
    add(point, model_.objective, -1 / kPenalty);
    add(point, dual_, -1 / kPenalty);
    project_on_polyhedron(point);
    step_dual();
  }
  if (semidefinite.empty()) return;
  add(semidefinite, moments_, -1);
  residual = std::sqrt(inner(semidefinite, semidefinite));
}

double Relaxation::primal() const { return inner(model_.objective, moments_); }

void Relaxation::renew_cuts() {
  std::erase_if(cuts_, [](const Cut& cut) { return cut.multiplier == 0; });
  for (const auto& found :
       {inequality_cuts(model_), broken_cuts(model_, moments_, tune("NCUT", 3) * model_.order())}) {
    for (const Cut& cut : found) {
      if (!cut.is_empty() && std::ranges::find(cuts_, cut) == cuts_.end()) cuts_.push_back(cut);
    }
  }
}

// Each step below keeps the value at every feasible z, or lowers it.
Minorant Relaxation::minorant(Eigensolver& eigensolver) const {
  const int order = model_.order();
  // 1. Take away multiples of what is never negative.
  Square convex = model_.objective;
  for (const Cut& cut : cuts_) {
    cut.add_to(convex, -kPenalty * cut.multiplier);
    convex[0][0] -= kPenalty * cut.multiplier * cut.corner();
  }
  if (!model_.cap.empty()) add(convex, model_.cap, kPenalty * cap_multiplier_);

  // 2. Set aside what the dual says is not convex, as far as its signs are safe.
  Square aside(order);
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double entry = convex[i][j] + dual_[i][j];
      aside[i][j] = aside[j][i] = j == 0 || j == i ? entry : std::max(entry, 0.0);
    }
  }
  for (int i = 1; i < std::ssize(model_.clashes); ++i) {
    for (const int j : model_.clashes[i]) {
      if (j < i) aside[i][j] = aside[j][i] = convex[i][j] + dual_[i][j];
    }
  }
  add(convex, aside, -1);

  // 3. Feasible z lie in the face, so the rest may be projected on it and any square of an
  // equation added. That keeps a node's relaxed counts near the equations.
  face_.project(convex);
  for (const auto& unit : face_.basis()) {
    if (&unit == &face_.basis().front()) continue;  // sum(n) = total, which nodes keep exactly
    for (int i = 0; i < order; ++i) add_multiple(convex[i], unit.data(), kEquationWeight * unit[i], order);
  }

  // 4. Move as much from the squares to the rest as makes it convex along sum(n) = total.
  Square along_total = convex;
  Normals directions;
  std::vector<double> normal(order, 1);
  directions.add(normal);
  std::fill(normal.begin() + 1, normal.end(), 0);
  directions.add(normal);
  for (int j = 0; j < order; ++j) along_total[0][j] = along_total[j][0] = 0;
  directions.project(along_total);
  const double shift = -std::min(eigensolver.eigenvalue_floor(std::move(along_total)), 0.0);

  std::vector<double> squares(order);
  double largest = 0;
  for (int j = 0; j < order; ++j) {
    for (int k = 0; k <= j; ++k) {
      const double size = std::max(std::abs(convex[j][k]), std::abs(aside[j][k]));
      const auto most = [&](int entry) { return entry == 0 ? 1 : model_.total; };
      largest = std::max(largest, size * most(j) * most(k));
    }
  }
  convex[0][0] += std::exchange(aside[0][0], 0);
  for (int j = 1; j < order; ++j) {
    convex[0][j] = convex[j][0] += std::exchange(aside[j][0], 0);
    aside[0][j] = 0;
    convex[j][j] += shift;
    squares[j] = std::exchange(aside[j][j], 0) - shift;
  }
  convex[0][0] -= 1e-13 * largest;  // more than all the rounding above and in the tree
  return {std::move(convex), std::move(aside), std::move(squares)};
}

}  // namespace kinsplit
