#pragma once

#include <vector>

#include "search/problem_data.h"
#include "support/buffer.h"

namespace kinsplit {

// The classes that are most closely related to one class, the closest first.
struct NeighbourList {
  struct Entry {
    float kinship;  // rounded up
    int klass;
  };
  std::vector<Entry> entries;
  double rest = 0;   // no other class has a higher kinship with it
  double least = 0;  // and none a lower
};

// A large problem cut down to the classes that have proved worth moving. Most never are, and
// without them the rows of B are short and stay in cache. Members are numbered in the order of
// admission.
class CandidatePool {
 public:
  // Of the problem's spare memory, the part that the pool leaves for caches of whole rows.
  static constexpr double kShareForRows = 0.3;

  explicit CandidatePool(const ProblemData& whole);

  // Adds these classes of the whole problem, where they are not members yet. False if there is no
  // memory for them, or if the work was stopped: the pool is then of no further use.
  bool admit(std::vector<int> classes, Control& control);

  const ProblemData& whole() const { return whole_; }
  const ProblemData& problem() const { return problem_; }
  int size() const { return static_cast<int>(members_.size()); }
  bool contains(int klass) const { return member_of_[klass] != kOutside; }
  // Among the classes of the whole problem.
  const NeighbourList& neighbours(int member) const { return neighbours_[member]; }

  Selection from_whole(Selection selection) const;  // all of whose classes must be members
  Selection to_whole(Selection selection) const;

 private:
  static constexpr int kOutside = -1;

  bool reserve(int known);
  void add_rows(int known, Control& control);
  void restate();

  const ProblemData& whole_;
  std::vector<int> members_;    // their classes in the whole problem
  std::vector<int> member_of_;  // by class of the whole problem
  std::vector<NeighbourList> neighbours_;
  Buffer<double> table_;
  std::size_t capacity_ = 0;
  ProblemData problem_;
};

}  // namespace kinsplit
