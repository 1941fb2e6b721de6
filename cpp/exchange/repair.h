#pragma once

#include "exchange/tally.h"
#include "support/random.h"

namespace kinsplit {

// Fills the tally with random moves, and then adds and undoes moves until the linear rules and the
// caps on pairs hold. False if they still do not after a number of steps that suits the problem.
// A `full` plan has as many moves as the repair can keep in it.
bool draw_plan(const ExchangeData& data, Tally& tally, bool full, Random& random,
               const Control& control);

}  // namespace kinsplit
