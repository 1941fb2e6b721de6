#pragma once

#include <span>
#include <vector>

#include "exchange/exchange_data.h"

namespace kinsplit {

struct FractionalMoves {
  std::vector<double> made;         // by move
  std::vector<double> multipliers;  // by row
  std::vector<double> head_prices;  // [group, sex class]: the multipliers of the head counts
};

// Roughly minimises a convex function under the objective, over fractions of moves, for one split.
// That function has `slack`, by class, taken from K's diagonal and counted as linear. `gains` is
// [group, sex class], and only the rows that are `priced` count. The result only suggests a bound,
// which Python then works out for itself.
void relax_moves(const ExchangeData& data, std::span<const int> gains,
                 std::span<const double> slack, std::span<const char> priced, int most_sweeps,
                 FractionalMoves& state, const Control& control);

}  // namespace kinsplit
