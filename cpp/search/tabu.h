#pragma once

#include <cstdint>

#include "search/problem_data.h"

namespace kinsplit {

// Iterated tabu search: independent chains that share out `iterations` moves, until those are used
// or the work is stopped. `feasible` is any plan that keeps the rules.
SearchResult tabu_search(const ProblemData& problem, const Selection& feasible,
                         std::int64_t iterations, std::uint64_t seed, Control& control);

}  // namespace kinsplit
