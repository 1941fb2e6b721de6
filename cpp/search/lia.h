#pragma once

#include <cstdint>
#include <unordered_map>

#include "search/problem_data.h"

namespace kinsplit {

struct LocalOptima {
  SearchResult best;
  std::unordered_map<double, std::int64_t> reached;  // how many restarts ended at each value
};

struct LiaOptions {
  std::int64_t restarts = 1;
  std::uint64_t seed = 0;
  bool warm_start = false;         // the first restart begins at `feasible`, and not at random
  bool first_improvement = false;  // take the first better neighbour, and not a slot's best
  bool pooled = false;             // descend in a pool of candidates
};

// The local improvement algorithm of Allen et al. 2010. `feasible` is any plan that keeps the
// rules. If the work is stopped before any restart ends, `best` may be a plan that is no local
// optimum.
LocalOptima local_improvement(const ProblemData& problem, const Selection& feasible,
                              const LiaOptions& options, Control& control);

// A plan that keeps the rules, or none if `attempts` repairs of random plans all fail.
Selection repair(const ProblemData& problem, int attempts, Control& control);

}  // namespace kinsplit
