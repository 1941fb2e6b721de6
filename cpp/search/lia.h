#pragma once

#include <cstdint>
#include <unordered_map>

#include "search/transfer.h"

namespace kinsplit {

struct Census {
  Answer best;
  std::unordered_map<double, std::int64_t> reached;  // how many restarts ended at each value
};

// The local improvement algorithm of Allen et al. 2010, from `restarts` random plans. `feasible` is
// any plan that keeps the rules.
Census local_improvement(const Transfer& transfer, const Seats& feasible, std::int64_t restarts,
                         std::uint64_t seed, Control& control);

// A plan that keeps the rules, or none if `attempts` repairs of random plans all fail.
Seats repair(const Transfer& transfer, int attempts, Control& control);

}  // namespace kinsplit
