#pragma once

#include <cstdint>
#include <unordered_map>

#include "search/problem_data.h"

namespace kinsplit {

struct LocalOptima {
  SearchResult best;
  std::unordered_map<double, std::int64_t> reached;  // how many restarts ended at each value
};

// The local improvement algorithm of Allen et al. 2010, from `restarts` random plans. `feasible` is
// any plan that keeps the rules.
LocalOptima local_improvement(const ProblemData& problem, const Selection& feasible,
                              std::int64_t restarts, std::uint64_t seed, Control& control);

// A plan that keeps the rules, or none if `attempts` repairs of random plans all fail.
Selection repair(const ProblemData& problem, int attempts, Control& control);

}  // namespace kinsplit
