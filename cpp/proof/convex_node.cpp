#include "proof/convex_node.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kStepsPerCheck = 3;
constexpr int kMostChecks = 300;
constexpr std::int64_t kPlaceBits = 0xffff;

// A whole number that sorts as `value` does, with the place in its last bits, so that one vector
// minimum finds both. Only the choice of a step rests on it, never a bound.
std::int64_t sort_key(double value, std::int64_t place) {
  const auto bits = std::bit_cast<std::int64_t>(value);
  const std::int64_t ordered = bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits;
  return (ordered & ~kPlaceBits) | place;
}

}  // namespace

ConvexNode::ConvexNode(const Model& model, const Minorant& minorant, const double* guess)
    : model_(&model),
      minorant_(&minorant),
      box_(model.box()),
      size_(model.order() - 1),
      entries_(padded()),
      columns_(kColumns * entries_.size()),
      to_place_(model.total),
      value_(minorant.convex[0][0]) {
  std::fill_n(column(kRaising), padded(), kInfinity);
  std::fill_n(column(kLowering), padded(), kInfinity);
  for (int place = 0; place < size_; ++place) {
    entries_[place] = place + 1;
    column(kHigh)[place] = model.upper[place + 1];
  }
  add_to_gradient(minorant.convex[0], 2);
  for (int place = 0; place < size_; ++place) {
    const double y = guess[place + 1];
    move(place, y > 0 ? std::min(y, column(kHigh)[place]) : 0);
  }
}

int ConvexNode::place_of(int entry) const {
  const auto found = std::find(entries_.begin(), entries_.begin() + size_, entry);
  return found == entries_.begin() + size_ ? -1 : static_cast<int>(found - entries_.begin());
}

inline double ConvexNode::square_term(int place) const {
  const double square = minorant_->squares[entries_[place]];
  const double y = point(place);
  const double from = square < 0 ? column(kLow)[place] : std::floor(y);
  const double to = square < 0 ? column(kHigh)[place] : from + 1;
  return square * ((from + to) * y - from * to);
}

inline void ConvexNode::set_point(int place, double y) {
  const double square = minorant_->squares[entries_[place]];
  const double low = column(kLow)[place];
  const double high = column(kHigh)[place];
  const double above = square < 0 ? low + high : 2 * std::floor(y) + 1;
  const double below = square < 0 ? low + high : 2 * std::ceil(y) - 1;
  column(kPoint)[place] = y;
  column(kRaising)[place] = y < high ? square * above : kInfinity;
  column(kLowering)[place] = y > low ? -square * below : kInfinity;
}

inline void ConvexNode::add_to_gradient(const double* row, double factor) {
  double* gradient = column(kGradient);
  const std::int64_t* entries = entries_.data();
  const int size = padded();
#pragma omp simd
  for (int k = 0; k < size; ++k) gradient[k] += factor * row[entries[k]];
}

inline void ConvexNode::move(int place, double y) {
  const double change = y - point(place);
  value_ -= square_term(place);
  set_point(place, y);
  value_ += square_term(place);
  if (change == 0) return;
  const double* row = minorant_->convex[entries_[place]];
  value_ += change * (column(kGradient)[place] + change * row[entries_[place]]);
  add_to_gradient(row, 2 * change);
}

KINSPLIT_VECTORISED void ConvexNode::raise_low(int place, double low) {
  double& current = column(kLow)[place];
  const double raised = low - current;
  const double* products = minorant_->products[entries_[place]];
  double above_low = 0;
  for (int k = 0; k < size_; ++k) above_low += products[entries_[k]] * (point(k) - column(kLow)[k]);
  value_ += 2 * raised * above_low - square_term(place);
  add_to_gradient(products, 2 * raised);
  to_place_ -= raised;
  box_.low[entries_[place]] = current = low;
  value_ += square_term(place);
  move(place, std::max(point(place), low));
}

KINSPLIT_VECTORISED void ConvexNode::lower_high(int place, double high) {
  value_ -= square_term(place);
  box_.high[entries_[place]] = column(kHigh)[place] = high;
  value_ += square_term(place);
  move(place, std::min(point(place), high));
}

bool ConvexNode::apply_constraints() {
  Box tight = box_;
  if (!model_->tighten(tight)) return false;
  for (int place = 0; place < size_; ++place) {
    const auto j = entries_[place];
    if (tight.low[j] > box_.low[j]) raise_low(place, tight.low[j]);
    if (tight.high[j] < box_.high[j]) lower_high(place, tight.high[j]);
  }
  return true;
}

bool ConvexNode::tidy() {
  double places = 0;
  for (int k = 0; k < size_; ++k) places += column(kHigh)[k] - column(kLow)[k];
  const bool plain = model_->constraints.empty() && model_->clashes.empty();
  if (!(plain && to_place_ > 0 && places > to_place_) && !apply_constraints()) return false;
  restore_total();
  return true;
}

inline void ConvexNode::drop_fixed() {
  for (int place = size_ - 1; place >= 0; --place) {
    if (column(kLow)[place] < column(kHigh)[place]) continue;
    entries_[place] = entries_[--size_];
    for (const Column which : {kPoint, kGradient, kRaising, kLowering, kLow, kHigh}) {
      column(which)[place] = column(which)[size_];
      // What is past the end still passes through the vector loops, and must count for nothing.
      column(which)[size_] = which == kRaising || which == kLowering ? kInfinity : 0;
    }
  }
}

inline ConvexNode::Pair ConvexNode::best_pair() const {
  const double* gradient = column(kGradient);
  const double* raising = column(kRaising);
  const double* lowering = column(kLowering);
  const std::int64_t size = padded();
  std::int64_t up = sort_key(kInfinity, 0);
  std::int64_t down = up;
  for (std::int64_t k = 0; k < size; ++k) {
    const double reduced = gradient[k] - price_;
    up = std::min(up, sort_key(raising[k] + reduced, k));
    down = std::min(down, sort_key(lowering[k] - reduced, k));
  }
  return {static_cast<int>(up & kPlaceBits), static_cast<int>(down & kPlaceBits)};
}

KINSPLIT_VECTORISED void ConvexNode::restore_total() {
  drop_fixed();
  double missing = to_place_;
  for (int k = 0; k < size_; ++k) missing -= point(k) - column(kLow)[k];
  while (size_ > 0 && std::abs(missing) > 1e-13) {
    const Pair pair = best_pair();
    const int place = missing > 0 ? pair.up : pair.down;
    if (column(missing > 0 ? kRaising : kLowering)[place] == kInfinity) return;
    const double y = point(place);
    const double to = std::clamp(y + missing, std::ceil(y) - 1, std::floor(y) + 1);
    if (to == y) return;  // what is missing is below the rounding of y
    missing -= to - y;
    move(place, to);
  }
}

// Moves as much as pays from the dearest count to the cheapest. False at the minimum.
inline bool ConvexNode::step() {
  const auto [up, down] = best_pair();
  double* gradient = column(kGradient);
  const double cost = gradient[up] + column(kRaising)[up];
  const double refund = gradient[down] - column(kLowering)[down];
  if (std::isinf(cost) || std::isinf(refund)) return false;
  price_ = (cost + refund) / 2;
  const double gain = refund - cost;
  if (gain <= 1e-13) return false;

  const double* raised = minorant_->convex[entries_[up]];
  const double* lowered = minorant_->convex[entries_[down]];
  const double curvature =
      raised[entries_[up]] + lowered[entries_[down]] - 2 * raised[entries_[down]];
  const double top = std::floor(point(up)) + 1;
  const double bottom = std::ceil(point(down)) - 1;
  const double room_up = top - point(up);
  const double room_down = point(down) - bottom;
  double length = std::min(room_up, room_down);
  if (2 * curvature * length > gain) length = gain / (2 * curvature);

  value_ -= length * (gain - length * curvature);
  // Whole numbers are met exactly, since the slopes change there.
  set_point(up, length == room_up ? top : std::min(point(up) + length, top));
  set_point(down, length == room_down ? bottom : std::max(point(down) - length, bottom));
  const std::int64_t* entries = entries_.data();
  const int size = padded();
#pragma omp simd
  for (int k = 0; k < size; ++k)
    gradient[k] += 2 * length * (raised[entries[k]] - lowered[entries[k]]);
  return true;
}

// How far the tangent at y can fall within the box, when sum(y) = total is priced and not kept.
inline double ConvexNode::dual_gap() const {
  const double* gradient = column(kGradient);
  const double* raising = column(kRaising);
  const double* lowering = column(kLowering);
  const double* y = column(kPoint);
  const double* low = column(kLow);
  const double* high = column(kHigh);
  const int size = padded();
  double fall = 0;
#pragma omp simd reduction(+ : fall)
  for (int k = 0; k < size; ++k) {
    const double up = price_ - gradient[k] - raising[k];
    const double down = gradient[k] - price_ - lowering[k];
    fall += (up > 0 ? up : 0) * (high[k] - y[k]) + (down > 0 ? down : 0) * (y[k] - low[k]);
  }
  return fall;
}

KINSPLIT_VECTORISED double ConvexNode::bound(double cutoff, double roughness) {
  for (int check = 1;; ++check) {
    bool moving = true;
    for (int k = 0; k < kStepsPerCheck && moving; ++k) moving = step();
    const double gap = dual_gap();
    if (value_ - gap >= cutoff || gap <= roughness * (cutoff - value_) || !moving ||
        check == kMostChecks) {
      return value_ - gap;
    }
  }
}

bool ConvexNode::remove_dear_values(double slack) {
  // Every verdict rests on the same tangent, so none may be acted on until all are in.
  bool removed = false;
  for (int k = 0; k < size_; ++k) {
    const double y = point(k);
    const double reduced = column(kGradient)[k] - price_;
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
