#pragma once

#include <cstdint>

#include "search/transfer.h"

namespace kinsplit {

// Iterated tabu search: independent chains that share out `iterations` moves, until those are used
// or the work is stopped. `feasible` is any plan that keeps the rules.
Answer tabu_search(const Transfer& transfer, const Seats& feasible, std::int64_t iterations,
                   std::uint64_t seed, Control& control);

}  // namespace kinsplit
