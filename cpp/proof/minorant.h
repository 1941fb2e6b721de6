#pragma once

#include <vector>

#include "proof/relaxation.h"

namespace kinsplit {

// At every feasible z the objective is at least
//
//   z'(convex)z + the sum over i != j of products[i][j] n_i n_j + the sum of squares[i] n_i^2,
//
// where the first part is convex along sum(n) = total, and products[i][j] >= 0 unless i and j
// conflict.
struct Minorant {
  SymmetricMatrix convex;
  SymmetricMatrix products;
  std::vector<double> squares;
};

// Every proof rests on this function. The relaxation's dual only steers it: any dual gives a valid
// minorant, and a good one gives a tight minorant.
Minorant make_minorant(const Relaxation& relaxation, Eigensolver& eigensolver);

}  // namespace kinsplit
