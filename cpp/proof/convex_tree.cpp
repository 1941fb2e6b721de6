#include "proof/convex_tree.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace kinsplit {
namespace {

constexpr double kRootTolerance = 0.01;
constexpr double kNodeTolerance = 0.5;
constexpr std::int64_t kNodesPerReport = 100;

}  // namespace

ConvexTree::ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
                       const Control& control)
    : program_(relaxation.program()),
      minorant_(std::make_shared<Minorant>(std::move(minorant))),
      incumbent_(incumbent),
      control_(control),
      path_{ConvexNode(program_, *minorant_, relaxation.moments()[0])} {
  for (int j = 0; j < program_.order(); ++j) {
    up_.push_back({.mean = 0.3 * std::abs(minorant_->convex[j][j])});
  }
  down_ = up_;
  bound_ = evaluate(path_.front(), kRootTolerance);
}

ConvexTree::ConvexTree(const ConvexTree& whole, const ConvexNode& top)
    : program_(whole.program_),
      minorant_(whole.minorant_),
      incumbent_(whole.incumbent_),
      control_(whole.control_),
      path_{top},
      up_(whole.up_),
      down_(whole.down_) {}

double ConvexTree::evaluate(ConvexNode& node, double tolerance) {
  const auto has_choices = [&] {
    if (!node.propagate()) return false;
    if (node.free_counts() == 0) incumbent_.offer(program_, node.box().low);
    return node.free_counts() > 0;
  };
  const double cutoff = incumbent_.cutoff();
  last_value_ = cutoff;
  if (!has_choices()) return kInfinity;
  const double bound = node.bound(cutoff, tolerance);
  if (!std::isfinite(bound)) return -kInfinity;  // an overflow proves nothing
  last_value_ = node.value();
  if (bound >= cutoff) return kInfinity;
  return node.fix_by_reduced_cost(cutoff - bound) && !has_choices() ? kInfinity : bound;
}

ConvexNode& ConvexTree::child_of(std::size_t depth) {
  if (path_.size() == depth + 1) return path_.emplace_back(path_[depth]);
  return path_[depth + 1] = path_[depth];
}

void ConvexTree::PseudoCost::add(double rise, double distance) {
  if (distance >= 0.05) mean += (std::max(rise, 0.0) / distance - mean) / ++samples;
}

void ConvexTree::dive() {
  if (closed()) return;
  ConvexNode& node = child_of(0);
  do {
    int nearest = 0;
    const auto above_low = [&](int k) { return node.point(k) - node.box().low[node.entry(k)]; };
    for (int position = 1; position < node.free_counts(); ++position) {
      if (above_low(position) > above_low(nearest)) nearest = position;
    }
    node.raise_low(nearest, node.box().low[node.entry(nearest)] + 1);
  } while (!control_.stopped() && evaluate(node, kRootTolerance) < kInfinity);
}

void ConvexTree::probe() {
  for (int entry = 1; entry < program_.order() && !control_.stopped(); ++entry) probe_count(entry);
}

void ConvexTree::probe_count(int entry) {
  ConvexNode& node = path_.front();
  for (const int step : {+1, +2, -1}) {
    const int position = closed() ? -1 : node.position_of(entry);
    if (position < 0) return;
    const double tried = std::round(node.point(position)) + step;
    if (tried < box().low[entry] || tried > box().high[entry]) continue;
    ConvexNode& child = child_of(0);
    step > 0 ? child.raise_low(position, tried) : child.lower_high(position, tried);
    const bool open = evaluate(child, kNodeTolerance) < kInfinity;
    if (step != +2) {
      PseudoCost& rise = step > 0 ? up_[entry] : down_[entry];
      rise.add(last_value_ - node.value(), std::abs(tried - node.point(position)));
    }
    if (open) continue;
    step > 0 ? node.lower_high(position, tried - 1) : node.raise_low(position, tried + 1);
    bound_ = std::max(bound_, evaluate(node, kRootTolerance));
  }
}

void ConvexTree::search(double nodes, std::atomic<int>& idle_threads) {
  if (closed()) return;
  child_of(0);  // a search that gives up leaves its top node holding only part of the box
  NodeBudget budget(nodes, idle_threads);
  if (close(1, 1, budget) && budget.finish()) bound_ = kInfinity;
}

int ConvexTree::choose_branch(const ConvexNode& node) const {
  int chosen = 0;
  double best = -1;
  for (int position = 0; position < node.free_counts(); ++position) {
    const int entry = node.entry(position);
    const double y = node.point(position);
    const double fraction = y - static_cast<int>(y);
    // The product of the two children's likely rises; if no count is fractional, the largest.
    const double worth =
        fraction * down_[entry].mean * (1 - fraction) * up_[entry].mean + 1e-12 * y;
    if (worth > best) {
      best = worth;
      chosen = position;
    }
  }
  return chosen;
}

bool ConvexTree::should_continue(NodeBudget& budget) {
  if (nodes_ >= kNodesPerReport) {
    budget.report(std::exchange(nodes_, 0), std::exchange(share_closed_, 0));
    if (budget.wants_help()) delegate_child(budget);
  }
  return !budget.given_up() && !control_.stopped();
}

// The child that waits nearest the top is likely to be the largest.
void ConvexTree::delegate_child(NodeBudget& budget) {
  for (std::size_t depth = 0; depth < waiting_.size(); ++depth) {
    if (const auto share = std::exchange(waiting_[depth], std::nullopt)) {
      budget.delegate([part = ConvexTree(*this, path_[depth]), share = *share, &budget]() mutable {
        const bool closed = part.close(0, share, budget);
        budget.report(part.nodes_, part.share_closed_);
        return closed;
      });
      return;
    }
  }
}

// The upper child goes a level down; the lower child goes on in the same node.
bool ConvexTree::close(std::size_t depth, double share, NodeBudget& budget) {
  ConvexNode& node = path_[depth];
  if (waiting_.size() <= depth) waiting_.resize(depth + 1);
  while (should_continue(budget)) {
    nodes_ += 2;
    const int position = choose_branch(node);
    const int entry = node.entry(position);
    const double y = node.point(position);
    const double value = node.value();
    const double below = std::min(std::floor(y), node.box().high[entry] - 1);

    ConvexNode& upper = child_of(depth);
    upper.raise_low(position, below + 1);
    const double upper_bound = evaluate(upper, kNodeTolerance);
    up_[entry].add(last_value_ - value, below + 1 - y);
    node.lower_high(position, below);
    const double lower_bound = evaluate(node, kNodeTolerance);
    down_[entry].add(last_value_ - value, y - below);

    if (const double cutoff = incumbent_.cutoff(); upper_bound < cutoff) {
      // A subtree's size grows about as the cube of its distance from the cutoff.
      const double ratio = std::max(cutoff - lower_bound, 0.0) / (cutoff - upper_bound);
      const double upper_share = share / (1 + ratio * ratio * ratio);
      share -= upper_share;
      const bool waits = lower_bound < cutoff;
      if (waits) waiting_[depth] = share;
      if (!close(depth + 1, upper_share, budget)) return false;
      if (waits && !std::exchange(waiting_[depth], std::nullopt)) return true;  // delegated
    }
    if (lower_bound >= incumbent_.cutoff()) {
      share_closed_ += share;
      return true;
    }
  }
  return false;
}

}  // namespace kinsplit
