#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "proof/convex_node.h"
#include "proof/incumbent.h"
#include "proof/node_budget.h"

namespace kinsplit {

// Branch and bound under one minorant. Its nodes take microseconds, but their bounds grow stale
// far from the box that the minorant was made for.
class ConvexTree {
 public:
  ConvexTree(const Relaxation& relaxation, Minorant minorant, Incumbent& incumbent,
             const Control& control);

  // A lower bound on the plans of interest in the program, and a box that holds them all.
  double bound() const { return bound_; }
  const Box& box() const { return root().box(); }
  bool closed() const { return bound_ >= incumbent_.cutoff(); }

  // Looks for a better plan by rounding up the largest count, again and again.
  void dive();
  // Tries each count a step from where the root has it, and narrows the box where that fails.
  void probe();
  // Searches depth first, for as long as it seems that about `nodes` more will close the tree.
  // Threads that are idle take parts of it.
  void search(double nodes, std::atomic<int>& idle_threads);

 private:
  // The mean rise in a node's value per unit by which a count is pushed.
  struct PseudoCost {
    double mean;
    double samples = 1;
    void add(double rise, double distance);
  };

  // The part of another tree that lies under one of its nodes.
  ConvexTree(const ConvexTree& whole, const ConvexNode& top);

  const ConvexNode& root() const { return path_.front(); }
  ConvexNode& child_of(std::size_t depth);
  // Narrows the node as far as its bound allows, and returns that: infinite if it holds nothing.
  double evaluate(ConvexNode& node, double tolerance);
  void probe_count(int entry);
  int choose_branch(const ConvexNode& node) const;
  bool should_continue(NodeBudget& budget);
  void delegate_child(NodeBudget& budget);
  bool close(std::size_t depth, double share, NodeBudget& budget);

  const QuadraticProgram& program_;
  std::shared_ptr<const Minorant> minorant_;
  Incumbent& incumbent_;
  const Control& control_;
  std::deque<ConvexNode> path_;  // kept between nodes, for the sake of its memory
  double bound_ = -kInfinity;
  double last_value_ = 0;  // of the node last evaluated, before it was narrowed

  std::vector<PseudoCost> up_;
  std::vector<PseudoCost> down_;
  // By depth: the share of the tree in the lower child that waits there, if one does.
  std::vector<std::optional<double>> waiting_;
  std::int64_t nodes_ = 0;  // these two since the last report
  double share_closed_ = 0;
};

}  // namespace kinsplit
