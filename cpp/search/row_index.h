#pragma once

#include <vector>

#include "search/problem_data.h"

namespace kinsplit {

// The rules' amounts by row, where ProblemData has them by class.
struct RowIndex {
  struct Entry {
    std::vector<int> classes;     // those with an amount
    std::vector<double> amounts;  // of every class, for the few rows that cover many; else empty
    double least = 0;             // of the amounts, and 0
    double most = 0;
  };

  explicit RowIndex(const ProblemData& problem);

  std::vector<Entry> rows;
  std::vector<int> wide;  // the rows that have `amounts`
};

}  // namespace kinsplit
