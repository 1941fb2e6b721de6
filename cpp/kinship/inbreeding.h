#pragma once

#include <vector>

#include "kinship/pedigree.h"
#include "support/control.h"

namespace kinsplit {

// The two diagonals of K = T D T', by node, with a last zero for Pedigree::unknown(). An
// uncertain parent's self-kinship may be left at 0 unless it is the parent of an animal.
struct Diagonals {
  std::vector<double> self_kinship;  // of K: (1 + inbreeding) / 2 for an animal
  std::vector<double> variance;      // of D: what Mendelian sampling adds
  bool variance_is_given = false;
};

Diagonals find_diagonals(const Pedigree& pedigree, Control& control);

// The diagonal of T W T', where W has these variances by node, and 0 for each uncertain parent.
std::vector<double> self_kinships_under(const Pedigree& pedigree, std::vector<double> variance,
                                        Control& control);

}  // namespace kinsplit
