#pragma once

#include <span>
#include <vector>

namespace kinsplit {

// An animal, or an uncertain parent: one of two candidates, with their probabilities as shares.
struct Node {
  int sire;  // Pedigree::unknown() if there is none
  int dam;
  double sire_share;
  double dam_share;
};

// The living and their ancestors. Parents come before their offspring, and nodes without offspring
// come last, so that most passes can leave them out.
//
// T is the inverse of (I - parent shares): T_ik is the expected part of i's genes that came from k.
class Pedigree {
 public:
  // Parents are positions in the same arrays, or -1. `blend` is NaN for an animal, and otherwise
  // the probability of the node's first candidate. Throws if a living animal descends from a loop.
  Pedigree(std::span<const int> sire, std::span<const int> dam, std::span<const double> blend,
           std::span<const int> living);

  int size() const { return static_cast<int>(nodes_.size()); }
  int unknown() const { return size(); }
  int parent_count() const { return parent_count_; }
  const Node& operator[](int node) const { return nodes_[node]; }
  bool is_uncertain_parent(int node) const { return is_uncertain_parent_[node] != 0; }

  const std::vector<int>& living() const { return living_; }          // each animal's node
  const std::vector<int>& position() const { return position_; }      // in the arrays given
  const std::vector<int>& generation() const { return generation_; }  // 0 without parents

  // In place, over all nodes: values = T values, and values = T' values. With `squared`, each
  // share is squared, which gives a lower bound on the entrywise square of T.
  void pass_down(double* values, bool squared) const;
  void pass_up(double* values, bool squared) const;

 private:
  std::vector<Node> nodes_;
  std::vector<char> is_uncertain_parent_;
  std::vector<int> living_;
  std::vector<int> position_;
  std::vector<int> generation_;
  int parent_count_ = 0;
};

}  // namespace kinsplit
