#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "proof/convex_node.h"
#include "proof/incumbent.h"

namespace kinsplit {

// Branch and bound under one minorant. Its nodes take microseconds, but their bounds grow stale
// far from the box that the minorant was made for.
class ConvexTree {
 public:
  ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
             const Control& control);

  // A lower bound on the plans of interest in the model, and a box that holds them all.
  double bound() const { return bound_; }
  const Box& box() const { return root().box(); }
  bool closed() const { return bound_ >= incumbent_.cutoff(); }

  // Looks for a better plan by rounding up the largest count, again and again.
  void dive();
  // Tries each count a step from where the root has it, and narrows the box where that fails.
  void probe();
  // Searches depth first, for as long as it seems that about `nodes` more will close the tree.
  void search(double nodes);

 private:
  // The mean rise in a node's value per unit by which a count is pushed (its pseudo-cost).
  struct Rise {
    double mean;
    double samples = 1;
    void add(double rise, double distance);
  };

  const ConvexNode& root() const { return path_.front(); }
  ConvexNode& child_of(std::size_t depth);
  // Narrows the node as far as its bound allows, and returns that: infinite if it holds nothing.
  double settle(ConvexNode& node, double roughness);
  void probe_count(int entry);
  int choose_branch(const ConvexNode& node) const;
  bool worth_going_on();
  bool close(std::size_t depth, double share);

  const Model& model_;
  Minorant minorant_;
  Incumbent& incumbent_;
  const Control& control_;
  std::deque<ConvexNode> path_;  // kept between nodes, for the sake of its memory
  double bound_ = -kInfinity;
  double last_value_ = 0;  // of the node last settled, before it was narrowed

  std::vector<Rise> up_;
  std::vector<Rise> down_;
  std::int64_t nodes_ = 0;
  double allowance_ = 0;
  std::int64_t next_look_ = 0;
  double share_at_last_look_ = 0;
  double share_closed_ = 0;  // a guess, from 0 to 1
};

}  // namespace kinsplit
