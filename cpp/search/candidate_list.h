#pragma once

#include <vector>

#include "search/problem_data.h"
#include "support/buffer.h"

namespace kinsplit {

// A large problem cut down to the classes in some good plans and those that come nearest to
// entering them. Most animals are never worth moving, and without them the rows are short and stay
// in cache.
class CandidateList {
 public:
  // How many classes to keep, or 0 where the problem is too small to gain by it.
  static int length_for(const ProblemData& whole);

  // Keeps the plan's classes, all companions, and then those with the least `costs`. Of no use if
  // the work was stopped meanwhile.
  CandidateList(const ProblemData& whole, const Selection& plan, const std::vector<double>& costs,
                Control& control);

  const ProblemData& problem() const { return problem_; }
  Selection from_whole(Selection selection) const;  // all of whose classes must have been kept
  Selection to_whole(Selection selection) const;

 private:
  std::vector<int> kept_;  // classes of the whole problem, in order
  Buffer<double> table_;
  ProblemData problem_;
};

}  // namespace kinsplit
