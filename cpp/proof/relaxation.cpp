#include "proof/relaxation.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kDualStep = 0.9;  // Peaceman-Rachford takes two of these per iteration
constexpr int kSweeps = 2;         // over the cuts per iteration; their multipliers carry over
constexpr int kMaxPeriod = 5;      // iterations between eigendecompositions
constexpr int kCutsPerCount = 2;   // that one renewal may add

// ADMM's penalty, for an objective scaled like kinships. The fewer who move, the smaller Y is.
double penalty_for(double total) {
  return std::clamp(0.22 * std::pow(30 / total, 1.25), 0.05, 3.0);
}

// The nearest point to (count, square) in the hull of (k, k^2) for integer k from 0 to `upper`. The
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

Relaxation::Relaxation(QuadraticProgram program)
    : program_(std::move(program)),
      moments_(program_.order()),
      dual_(program_.order()),
      cuts_(inequality_cuts(program_)),
      penalty_(penalty_for(program_.total)) {
  std::erase_if(cuts_, [](const Cut& cut) { return cut.is_empty(); });
  find_face();
}

Relaxation::Relaxation(const Relaxation& wider, const Restriction& restriction)
    : program_(restriction(wider.program_)),
      moments_(restriction.moments(wider.moments_)),
      dual_(restriction(wider.dual_)),
      cap_multiplier_(wider.cap_multiplier_),
      iterations_(wider.iterations_),
      penalty_(wider.penalty_) {
  for (const Cut& cut : wider.cuts_) {
    if (Cut rest = cut.restricted(restriction); !rest.is_empty()) cuts_.push_back(std::move(rest));
  }
  find_face();
}

void Relaxation::find_face() {
  std::vector<double> normal(program_.order(), 1);
  normal[0] = -program_.total;
  face_.add(normal);
  for (const auto& [form, low, high] : program_.constraints) {
    if (low != high) continue;
    std::ranges::fill(normal, 0);
    normal[0] = -low;
    for (const auto [j, value] : form) normal[j] = value;
    face_.add(normal);
  }
}

void Relaxation::project_on_box(const SymmetricMatrix& point) {
  std::ranges::transform(point.entries(), moments_[0], [](double x) { return x > 0 ? x : 0; });
  moments_[0][0] = 1;
  for (int j = 1; j < program_.order(); ++j) {
    const auto [count, square] =
        nearest_on_parabola_hull(point[j][0], point[j][j], program_.upper[j]);
    moments_[0][j] = moments_[j][0] = count;
    moments_[j][j] = square;
  }
  for (int i = 1; i < std::ssize(program_.conflicts); ++i) {
    for (const int j : program_.conflicts[i]) moments_[i][j] = 0;
  }
}

// Dual coordinate ascent (Hildreth's method), with the box as one block.
void Relaxation::project_on_polyhedron(SymmetricMatrix& point) {
  const SymmetricMatrix& cap = program_.cap;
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

// Counts spread evenly, and a dual that takes the whole objective for convex. From zero, the dual
// would need a hundred iterations just to reach the objective's level.
void Relaxation::start() {
  const int order = program_.order();
  const double capacity = std::reduce(program_.upper.begin() + 1, program_.upper.end());
  std::vector<double> even(order, 1);
  for (int j = 1; j < order; ++j) even[j] = program_.upper[j] * program_.total / capacity;
  for (int i = 0; i < order; ++i) add_multiple(moments_[i], even.data(), even[i], order);
  add(dual_, program_.objective, -1);
  dual_[0][0] += inner(program_.objective, moments_);
}

void Relaxation::iterate(int iterations, Eigensolver& eigensolver, const Control& control) {
  SymmetricMatrix semidefinite;
  SymmetricMatrix point;
  if (iterations_ == 0) start();
  const auto step_dual = [&] {
    add(dual_, moments_, kDualStep * penalty_);
    add(dual_, semidefinite, -kDualStep * penalty_);
  };
  for (int iteration = 0; iteration < iterations && !control.stopped(); ++iteration) {
    semidefinite = moments_;
    add(semidefinite, dual_, 1 / penalty_);
    face_.project(semidefinite);
    // The eigenvectors change quickly at first, and slowly later.
    const int period = std::min(kMaxPeriod, 1 + iterations_++ / 6);
    if (iteration % period == 0) {
      eigensolver.keep_positive_part(semidefinite);
    } else {
      eigensolver.keep_positive_part_nearby(semidefinite);
    }
    step_dual();

    point = semidefinite;
    add(point, program_.objective, -1 / penalty_);
    add(point, dual_, -1 / penalty_);
    project_on_polyhedron(point);
    step_dual();
  }
}

void Relaxation::renew_cuts(const Control& control) {
  std::erase_if(cuts_, [](const Cut& cut) { return cut.multiplier == 0; });
  for (const auto& found :
       {inequality_cuts(program_),
        violated_cuts(program_, moments_, kCutsPerCount * program_.order(), control)}) {
    for (const Cut& cut : found) {
      if (!cut.is_empty() && std::ranges::find(cuts_, cut) == cuts_.end()) cuts_.push_back(cut);
    }
  }
}

// A cut's multiplier is kept as a step in Y; the penalty turns it into a Lagrange multiplier.
SymmetricMatrix Relaxation::lagrangian() const {
  SymmetricMatrix result = program_.objective;
  for (const Cut& cut : cuts_) {
    cut.add_to(result, -penalty_ * cut.multiplier);
    result[0][0] -= penalty_ * cut.multiplier * cut.corner();
  }
  if (!program_.cap.empty()) add(result, program_.cap, penalty_ * cap_multiplier_);
  return result;
}

}  // namespace kinsplit
