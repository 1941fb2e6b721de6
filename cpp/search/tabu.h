#pragma once

#include <cstdint>

#include "search/problem_data.h"

namespace kinsplit {

// Iterated tabu search: independent chains that share out `iterations` moves, until those are used
// or the work is stopped. `feasible` is any plan that keeps the rules. With `warm_start`, every
// other chain begins there. With `pooled`, the chains run in a pool of candidates.
SearchResult tabu_search(const ProblemData& problem, const Selection& feasible,
                         std::int64_t iterations, std::uint64_t seed, bool warm_start, bool pooled,
                         Control& control);

}  // namespace kinsplit
