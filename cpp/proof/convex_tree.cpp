#include "proof/convex_tree.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace kinsplit {
namespace {

constexpr double kRootRoughness = 0.01;
constexpr double kNodeRoughness = 0.5;
constexpr std::int64_t kNodesPerReport = 100;

}  // namespace

ConvexTree::ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
                       const Control& control)
    : model_(relaxation.model()),
      minorant_(std::make_shared<Minorant>(std::move(minorant))),
      incumbent_(incumbent),
      control_(control),
      path_{ConvexNode(model_, *minorant_, relaxation.moments()[0])} {
  for (int j = 0; j < model_.order(); ++j) {
    up_.push_back({.mean = 0.3 * std::abs(minorant_->convex[j][j])});
  }
  down_ = up_;
  bound_ = settle(path_.front(), kRootRoughness);
}

ConvexTree::ConvexTree(const ConvexTree& whole, const ConvexNode& top)
    : model_(whole.model_),
      minorant_(whole.minorant_),
      incumbent_(whole.incumbent_),
      control_(whole.control_),
      path_{top},
      up_(whole.up_),
      down_(whole.down_) {}

double ConvexTree::settle(ConvexNode& node, double roughness) {
  const auto has_choices = [&] {
    if (!node.tidy()) return false;
    if (node.free_counts() == 0) incumbent_.offer(model_, node.box().low);
    return node.free_counts() > 0;
  };
  const double cutoff = incumbent_.cutoff();
  last_value_ = cutoff;
  if (!has_choices()) return kInfinity;
  const double bound = node.bound(cutoff, roughness);
  if (!std::isfinite(bound)) return -kInfinity;  // an overflow proves nothing
  last_value_ = node.value();
  if (bound >= cutoff) return kInfinity;
  return node.remove_dear_values(cutoff - bound) && !has_choices() ? kInfinity : bound;
}

ConvexNode& ConvexTree::child_of(std::size_t depth) {
  if (path_.size() == depth + 1) return path_.emplace_back(path_[depth]);
  return path_[depth + 1] = path_[depth];
}

void ConvexTree::Rise::add(double rise, double distance) {
  if (distance >= 0.05) mean += (std::max(rise, 0.0) / distance - mean) / ++samples;
}

void ConvexTree::dive() {
  if (closed()) return;
  ConvexNode& node = child_of(0);
  do {
    int nearest = 0;
    const auto above_low = [&](int k) { return node.point(k) - node.box().low[node.entry(k)]; };
    for (int place = 1; place < node.free_counts(); ++place) {
      if (above_low(place) > above_low(nearest)) nearest = place;
    }
    node.raise_low(nearest, node.box().low[node.entry(nearest)] + 1);
  } while (!control_.stopped() && settle(node, kRootRoughness) < kInfinity);
}

void ConvexTree::probe() {
  for (int entry = 1; entry < model_.order() && !control_.stopped(); ++entry) probe_count(entry);
}

void ConvexTree::probe_count(int entry) {
  ConvexNode& node = path_.front();
  for (const int step : {+1, +2, -1}) {
    const int place = closed() ? -1 : node.place_of(entry);
    if (place < 0) return;
    const double tried = std::round(node.point(place)) + step;
    if (tried < box().low[entry] || tried > box().high[entry]) continue;
    ConvexNode& child = child_of(0);
    step > 0 ? child.raise_low(place, tried) : child.lower_high(place, tried);
    const bool of_use = settle(child, kNodeRoughness) < kInfinity;
    if (step != +2) {
      Rise& rise = step > 0 ? up_[entry] : down_[entry];
      rise.add(last_value_ - node.value(), std::abs(tried - node.point(place)));
    }
    if (of_use) continue;
    step > 0 ? node.lower_high(place, tried - 1) : node.raise_low(place, tried + 1);
    bound_ = std::max(bound_, settle(node, kRootRoughness));
  }
}

void ConvexTree::search(double nodes, std::atomic<int>& idle_threads) {
  if (closed()) return;
  child_of(0);  // a search that gives up leaves its top node holding only part of the box
  Effort effort(nodes, idle_threads);
  if (close(1, 1, effort) && effort.finish()) bound_ = kInfinity;
}

int ConvexTree::choose_branch(const ConvexNode& node) const {
  int chosen = 0;
  double best = -1;
  for (int place = 0; place < node.free_counts(); ++place) {
    const int entry = node.entry(place);
    const double y = node.point(place);
    const double fraction = y - static_cast<int>(y);
    // The product of the two halves' likely rises; where every count is whole, a chosen one.
    const double worth =
        fraction * down_[entry].mean * (1 - fraction) * up_[entry].mean + 1e-12 * y;
    if (worth > best) {
      best = worth;
      chosen = place;
    }
  }
  return chosen;
}

bool ConvexTree::worth_going_on(Effort& effort) {
  if (nodes_ >= kNodesPerReport) {
    effort.report(std::exchange(nodes_, 0), std::exchange(share_closed_, 0));
    if (effort.wants_help()) hand_over_a_half(effort);
  }
  return !effort.given_up() && !control_.stopped();
}

// The half that waits nearest the top is likely to be the largest.
void ConvexTree::hand_over_a_half(Effort& effort) {
  for (std::size_t depth = 0; depth < waiting_.size(); ++depth) {
    if (const auto share = std::exchange(waiting_[depth], std::nullopt)) {
      effort.delegate([part = ConvexTree(*this, path_[depth]), share = *share, &effort]() mutable {
        const bool closed = part.close(0, share, effort);
        effort.report(part.nodes_, part.share_closed_);
        return closed;
      });
      return;
    }
  }
}

// The upper half goes a level down; the lower half goes on in the same node.
bool ConvexTree::close(std::size_t depth, double share, Effort& effort) {
  ConvexNode& node = path_[depth];
  if (waiting_.size() <= depth) waiting_.resize(depth + 1);
  while (worth_going_on(effort)) {
    nodes_ += 2;
    const int place = choose_branch(node);
    const int entry = node.entry(place);
    const double y = node.point(place);
    const double value = node.value();
    const double below = std::min(std::floor(y), node.box().high[entry] - 1);

    ConvexNode& upper = child_of(depth);
    upper.raise_low(place, below + 1);
    const double upper_bound = settle(upper, kNodeRoughness);
    up_[entry].add(last_value_ - value, below + 1 - y);
    node.lower_high(place, below);
    const double lower_bound = settle(node, kNodeRoughness);
    down_[entry].add(last_value_ - value, y - below);

    if (const double cutoff = incumbent_.cutoff(); upper_bound < cutoff) {
      // A subtree's size grows about as the cube of its distance from the cutoff.
      const double ratio = std::max(cutoff - lower_bound, 0.0) / (cutoff - upper_bound);
      const double upper_share = share / (1 + ratio * ratio * ratio);
      share -= upper_share;
      const bool waits = lower_bound < cutoff;
      if (waits) waiting_[depth] = share;
      if (!close(depth + 1, upper_share, effort)) return false;
      if (waits && !std::exchange(waiting_[depth], std::nullopt)) return true;  // handed over
    }
    if (lower_bound >= incumbent_.cutoff()) {
      share_closed_ += share;
      return true;
    }
  }
  return false;
}

}  // namespace kinsplit
