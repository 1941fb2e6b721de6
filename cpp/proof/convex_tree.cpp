#include "proof/convex_tree.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/tune.h"

namespace kinsplit {
namespace {

constexpr double kRootRoughness = 0.01;
#define kNodeRoughness tune("ROUGH", 0.5)

}  // namespace

ConvexTree::ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
                       const Control& control)
    : model_(relaxation.model()),
      minorant_(std::move(minorant)),
      incumbent_(incumbent),
      control_(control),
      path_{ConvexNode(model_, minorant_, relaxation.moments()[0])},
      bound_(settle(path_.front(), kRootRoughness)) {}

double ConvexTree::settle(ConvexNode& node, double roughness) {
  const auto has_choices = [&] {
    if (!node.tidy()) return false;
    if (node.free_counts() == 0) incumbent_.offer(model_, node.box().low);
    return node.free_counts() > 0;
  };
  if (!has_choices()) return kInfinity;
  const double cutoff = incumbent_.cutoff();
  const double bound = node.bound(cutoff, roughness);
  if (!std::isfinite(bound)) return -kInfinity;  // an overflow proves nothing
  if (bound >= cutoff) return kInfinity;
  return node.remove_dear_values(cutoff - bound) && !has_choices() ? kInfinity : bound;
}

ConvexNode& ConvexTree::child_of(std::size_t depth) {
  if (path_.size() == depth + 1) return path_.emplace_back(path_[depth]);
  return path_[depth + 1] = path_[depth];
}

void ConvexTree::probe() {
  ConvexNode& root = path_.front();
  for (int entry = 1; entry < model_.order() && !control_.stopped(); ++entry) {
    // Is there any use for the values above the nearest whole number, or failing that further up?
    for (int beyond = 1; beyond <= 2 && !closed(); ++beyond) {
      const int place = root.place_of(entry);
      if (place < 0) break;
      const double least = std::round(root.point(place)) + beyond;
      if (least > box().high[entry]) break;
      ConvexNode& child = child_of(0);
      child.raise_low(place, least);
      if (settle(child, kNodeRoughness) < kInfinity) continue;
      root.lower_high(place, least - 1);
      bound_ = std::max(bound_, settle(root, kRootRoughness));
    }
    // And for those below it?
    const int place = closed() ? -1 : root.place_of(entry);
    if (place < 0) continue;
    const double most = std::round(root.point(place)) - 1;
    if (most < box().low[entry]) continue;
    ConvexNode& child = child_of(0);
    child.lower_high(place, most);
    if (settle(child, kNodeRoughness) < kInfinity) continue;
    root.raise_low(place, most + 1);
    bound_ = std::max(bound_, settle(root, kRootRoughness));
  }
}

void ConvexTree::search(std::int64_t nodes) {
  nodes_left_ = nodes;
  if (!closed() && close(0)) bound_ = kInfinity;
}

// Takes one more of the count that is furthest above its low end; once that is ruled out, holds it
// there and goes on in the same node.
bool ConvexTree::close(std::size_t depth) {
  ConvexNode& node = path_[depth];
  while (nodes_left_ > 0 && !control_.stopped()) {
    nodes_left_ -= 2;
    const int place = node.furthest_above_low();
    const double low = node.box().low[node.entry(place)];
    ConvexNode& child = child_of(depth);
    child.raise_low(place, low + 1);
    if (settle(child, kNodeRoughness) < kInfinity && !close(depth + 1)) break;
    node.lower_high(place, low);
    if (settle(node, kNodeRoughness) == kInfinity) return true;
  }
  return false;
}

}  // namespace kinsplit
