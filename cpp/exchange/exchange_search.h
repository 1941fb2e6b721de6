#pragma once

#include <cstdint>
#include <optional>

#include "exchange/exchange_data.h"
#include "search/lia.h"

namespace kinsplit {

// The searches of search/, for plans that are lists of moves. `feasible` keeps the rules.

// A plan that keeps the rules, or none if `attempts` repairs of random plans all fail.
std::optional<Selection> repair_moves(const ExchangeData& data, int attempts, Control& control);

LocalOptima improve_moves(const ExchangeData& data, const Selection& feasible,
                          const LiaOptions& options, Control& control);

SearchResult tabu_search_moves(const ExchangeData& data, const Selection& feasible,
                               std::int64_t iterations, std::uint64_t seed, bool warm_start,
                               Control& control);

// From no moves, the best single move or swap, again and again. While rules are broken, it is the
// best of those that come nearer to keeping them. None if that never keeps them all.
std::optional<Selection> greedy_moves(const ExchangeData& data, Control& control);

}  // namespace kinsplit
