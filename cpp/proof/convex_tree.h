#pragma once

#include <cstdint>
#include <deque>

#include "proof/convex_node.h"
#include "proof/incumbent.h"

namespace kinsplit {

// Branch and bound under one minorant. Its nodes take microseconds, but their bounds grow stale
// far from the box that the minorant was made for.
class ConvexTree {
 public:
  ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
             const Control& control);

  // A lower bound on the plans of interest in the model, and the box that holds them all.
  double bound() const { return bound_; }
  const Box& box() const { return path_.front().box(); }
  bool closed() const { return bound_ >= incumbent_.cutoff(); }

  // Tries each count one step from either end, and narrows the box where that fails.
  void probe();
  // Searches depth first. If `nodes` are not enough, the box may still have narrowed.
  void search(std::int64_t nodes);
  std::int64_t nodes_left() const { return nodes_left_; }

 private:
  // Narrows the node as far as its bound allows, and returns that: infinite if it holds nothing.
  double settle(ConvexNode& node, double roughness);
  bool close(std::size_t depth);
  ConvexNode& child_of(std::size_t depth);

  const Model& model_;
  Minorant minorant_;
  Incumbent& incumbent_;
  const Control& control_;
  std::deque<ConvexNode> path_;  // kept between nodes, for the sake of its memory
  double bound_;
  std::int64_t nodes_left_ = 0;
};

}  // namespace kinsplit
