#pragma once

#include "search/problem_data.h"

namespace kinsplit {

// The greedy procedure of Allen et al. 2010, section 4.1, for one site and equal weighting. The
// `forced` classes move first. Returns a short selection if it was stopped or ran out of
// candidates.
Selection metamk(const ProblemData& problem, const Selection& forced, Control& control);

}  // namespace kinsplit
