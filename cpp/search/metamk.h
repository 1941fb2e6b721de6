#pragma once

#include "search/transfer.h"

namespace kinsplit {

// The greedy procedure of Allen et al. 2010, section 4.1, for one site and equal weighting. The
// `forced` classes move first. Returns too few seats if it was stopped or ran out of candidates.
Seats metamk(const Transfer& transfer, const Seats& forced, Control& control);

}  // namespace kinsplit
