#include "proof/convex_node.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kStepsPerCheck = 3;
constexpr int kMaxChecks = 300;
constexpr std::int64_t kPositionBits = 0xffff;

// An integer that sorts as `value` does, with the position in its last bits, so that one vector
// minimum finds both. Only the choice of a step rests on it, never a bound.
std::int64_t sort_key(double value, std::int64_t position) {
  const auto bits = std::bit_cast<std::int64_t>(value);
  const std::int64_t ordered = bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits;
  return (ordered & ~kPositionBits) | position;
}

}  // namespace

ConvexNode::ConvexNode(const QuadraticProgram& program, const Minorant& minorant,
                       const double* guess)
    : program_(&program),
      minorant_(&minorant),
      box_(program.box()),
      size_(program.order() - 1),
      entries_(padded()),
      columns_(kColumns * entries_.size()),
      to_choose_(program.total),
      value_(minorant.convex[0][0]) {
  std::fill_n(column(kRaising), padded(), kInfinity);
  std::fill_n(column(kLowering), padded(), kInfinity);
  for (int position = 0; position < size_; ++position) {
    entries_[position] = position + 1;
    column(kHigh)[position] = program.upper[position + 1];
  }
  add_to_gradient(minorant.convex[0], 2);
  for (int position = 0; position < size_; ++position) {
    const double y = guess[position + 1];
    move(position, y > 0 ? std::min(y, column(kHigh)[position]) : 0);
  }
}

int ConvexNode::position_of(int entry) const {
  const auto found = std::find(entries_.begin(), entries_.begin() + size_, entry);
  return found == entries_.begin() + size_ ? -1 : static_cast<int>(found - entries_.begin());
}

KINSPLIT_INLINE double ConvexNode::square_term(int position) const {
  const double square = minorant_->squares[entries_[position]];
  const double y = point(position);
  const double from = square < 0 ? column(kLow)[position] : std::floor(y);
  const double to = square < 0 ? column(kHigh)[position] : from + 1;
  return square * ((from + to) * y - from * to);
}

KINSPLIT_INLINE void ConvexNode::set_point(int position, double y) {
  const double square = minorant_->squares[entries_[position]];
  const double low = column(kLow)[position];
  const double high = column(kHigh)[position];
  const double above = square < 0 ? low + high : 2 * std::floor(y) + 1;
  const double below = square < 0 ? low + high : 2 * std::ceil(y) - 1;
  column(kPoint)[position] = y;
  column(kRaising)[position] = y < high ? square * above : kInfinity;
  column(kLowering)[position] = y > low ? -square * below : kInfinity;
}

KINSPLIT_INLINE void ConvexNode::add_to_gradient(const double* row, double factor) {
  double* gradient = column(kGradient);
  const std::int64_t* entries = entries_.data();
  const int size = padded();
  KINSPLIT_SIMD
  for (int k = 0; k < size; ++k) gradient[k] += factor * row[entries[k]];
}

KINSPLIT_INLINE void ConvexNode::move(int position, double y) {
  const double change = y - point(position);
  value_ -= square_term(position);
  set_point(position, y);
  value_ += square_term(position);
  if (change == 0) return;
  const double* row = minorant_->convex[entries_[position]];
  value_ += change * (column(kGradient)[position] + change * row[entries_[position]]);
  add_to_gradient(row, 2 * change);
}

void ConvexNode::raise_low(int position, double low) {
  vectorised([=, this] {
    double& current = column(kLow)[position];
    const double raised = low - current;
    const double* products = minorant_->products[entries_[position]];
    double above_low = 0;
    for (int k = 0; k < size_; ++k)
      above_low += products[entries_[k]] * (point(k) - column(kLow)[k]);
    value_ += 2 * raised * above_low - square_term(position);
    add_to_gradient(products, 2 * raised);
    to_choose_ -= raised;
    box_.low[entries_[position]] = current = low;
    value_ += square_term(position);
    move(position, std::max(point(position), low));
  });
}

void ConvexNode::lower_high(int position, double high) {
  vectorised([=, this] {
    value_ -= square_term(position);
    box_.high[entries_[position]] = column(kHigh)[position] = high;
    value_ += square_term(position);
    move(position, std::min(point(position), high));
  });
}

bool ConvexNode::apply_constraints() {
  Box tight = box_;
  if (!program_->tighten(tight)) return false;
  for (int position = 0; position < size_; ++position) {
    const auto j = entries_[position];
    if (tight.low[j] > box_.low[j]) raise_low(position, tight.low[j]);
    if (tight.high[j] < box_.high[j]) lower_high(position, tight.high[j]);
  }
  return true;
}

bool ConvexNode::propagate() {
  double capacity = 0;
  for (int k = 0; k < size_; ++k) capacity += column(kHigh)[k] - column(kLow)[k];
  const bool plain = program_->constraints.empty() && program_->conflicts.empty();
  if (!(plain && to_choose_ > 0 && capacity > to_choose_) && !apply_constraints()) return false;
  restore_total();
  return true;
}

KINSPLIT_INLINE void ConvexNode::drop_fixed() {
  for (int position = size_ - 1; position >= 0; --position) {
    if (column(kLow)[position] < column(kHigh)[position]) continue;
    entries_[position] = entries_[--size_];
    for (const Column which : {kPoint, kGradient, kRaising, kLowering, kLow, kHigh}) {
      column(which)[position] = column(which)[size_];
      // What is past the end still passes through the vector loops, and must count for nothing.
      column(which)[size_] = which == kRaising || which == kLowering ? kInfinity : 0;
    }
  }
}

KINSPLIT_INLINE ConvexNode::Pair ConvexNode::best_pair() const {
  const double* gradient = column(kGradient);
  const double* raising = column(kRaising);
  const double* lowering = column(kLowering);
  const std::int64_t size = padded();
  std::int64_t up = sort_key(kInfinity, 0);
  std::int64_t down = up;
  for (std::int64_t k = 0; k < size; ++k) {
    const double reduced = gradient[k] - multiplier_;
    up = std::min(up, sort_key(raising[k] + reduced, k));
    down = std::min(down, sort_key(lowering[k] - reduced, k));
  }
  return {static_cast<int>(up & kPositionBits), static_cast<int>(down & kPositionBits)};
}

void ConvexNode::restore_total() {
  vectorised([=, this] {
    drop_fixed();
    double missing = to_choose_;
    for (int k = 0; k < size_; ++k) missing -= point(k) - column(kLow)[k];
    while (size_ > 0 && std::abs(missing) > 1e-13) {
      const Pair pair = best_pair();
      const int position = missing > 0 ? pair.up : pair.down;
      if (column(missing > 0 ? kRaising : kLowering)[position] == kInfinity) return;
      const double y = point(position);
      const double to = std::clamp(y + missing, std::ceil(y) - 1, std::floor(y) + 1);
      if (to == y) return;  // what is missing is below the rounding of y
      missing -= to - y;
      move(position, to);
    }
  });
}

// Moves as much as pays from the costliest count to the cheapest. False at the minimum.
KINSPLIT_INLINE bool ConvexNode::step() {
  const auto [up, down] = best_pair();
  double* gradient = column(kGradient);
  const double cost = gradient[up] + column(kRaising)[up];
  const double saving = gradient[down] - column(kLowering)[down];
  if (std::isinf(cost) || std::isinf(saving)) return false;
  multiplier_ = (cost + saving) / 2;
  const double gain = saving - cost;
  if (gain <= 1e-13) return false;

  const double* raised = minorant_->convex[entries_[up]];
  const double* lowered = minorant_->convex[entries_[down]];
  const double curvature =
      raised[entries_[up]] + lowered[entries_[down]] - 2 * raised[entries_[down]];
  const double top = std::floor(point(up)) + 1;
  const double bottom = std::ceil(point(down)) - 1;
  const double max_up = top - point(up);
  const double max_down = point(down) - bottom;
  double length = std::min(max_up, max_down);
  if (2 * curvature * length > gain) length = gain / (2 * curvature);

  value_ -= length * (gain - length * curvature);
  // Integers are met exactly, since the slopes change there.
  set_point(up, length == max_up ? top : std::min(point(up) + length, top));
  set_point(down, length == max_down ? bottom : std::max(point(down) - length, bottom));
  const std::int64_t* entries = entries_.data();
  const int size = padded();
  KINSPLIT_SIMD
  for (int k = 0; k < size; ++k)
    gradient[k] += 2 * length * (raised[entries[k]] - lowered[entries[k]]);
  return true;
}

// How far the tangent at y can fall within the box, when sum(y) = total is dualised.
KINSPLIT_INLINE double ConvexNode::dual_gap() const {
  const double* gradient = column(kGradient);
  const double* raising = column(kRaising);
  const double* lowering = column(kLowering);
  const double* y = column(kPoint);
  const double* low = column(kLow);
  const double* high = column(kHigh);
  const int size = padded();
  double fall = 0;
  KINSPLIT_SIMD_WITH(reduction(+ : fall))
  for (int k = 0; k < size; ++k) {
    const double up = multiplier_ - gradient[k] - raising[k];
    const double down = gradient[k] - multiplier_ - lowering[k];
    fall += (up > 0 ? up : 0) * (high[k] - y[k]) + (down > 0 ? down : 0) * (y[k] - low[k]);
  }
  return fall;
}

double ConvexNode::bound(double cutoff, double tolerance) {
  return vectorised([=, this] {
    for (int check = 1;; ++check) {
      bool moving = true;
      for (int k = 0; k < kStepsPerCheck && moving; ++k) moving = step();
      const double gap = dual_gap();
      if (value_ - gap >= cutoff || gap <= tolerance * (cutoff - value_) || !moving ||
          check == kMaxChecks) {
        return value_ - gap;
      }
    }
  });
}

bool ConvexNode::fix_by_reduced_cost(double slack) {
  // Every test rests on the same tangent, so none may be acted on until all are in.
  bool removed = false;
  for (int k = 0; k < size_; ++k) {
    const double y = point(k);
    const double reduced = column(kGradient)[k] - multiplier_;
    const double below = static_cast<int>(y);
    const double above = y > below ? below + 1 : below;
    if (y < column(kHigh)[k] && (column(kRaising)[k] + reduced) * (below + 1 - y) >= slack) {
      box_.high[entries_[k]] = below;
      removed = true;
    } else if (y > column(kLow)[k] && (column(kLowering)[k] - reduced) * (y + 1 - above) >= slack) {
      box_.low[entries_[k]] = above;
      removed = true;
    }
  }
  for (int k = 0; removed && k < size_; ++k) {
    if (box_.high[entries_[k]] < column(kHigh)[k]) lower_high(k, box_.high[entries_[k]]);
    if (box_.low[entries_[k]] > column(kLow)[k]) raise_low(k, box_.low[entries_[k]]);
  }
  return removed;
}

}  // namespace kinsplit
