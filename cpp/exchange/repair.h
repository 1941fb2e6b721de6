#pragma once

#include "exchange/tally.h"
#include "support/random.h"

namespace kinsplit {

// Fills the tally with random moves, and then adds and undoes moves until the linear rules and the
// caps on pairs hold. False if they still do not after a number of steps that suits the problem.
bool draw_plan(const ExchangeData& data, Tally& tally, Random& random, const Control& control);

}  // namespace kinsplit
