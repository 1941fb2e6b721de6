#include "search/row_index.h"

#include <algorithm>

namespace kinsplit {

RowIndex::RowIndex(const ProblemData& problem) : rows(problem.rows.size()) {
  constexpr std::size_t kMaxWide = 16;
  constexpr std::size_t kLeastShare = 32;  // a wide row covers one class in so many
  if (rows.empty()) return;
  for (int klass = 0; klass < problem.classes(); ++klass) {
    for (const auto [row, value] : problem.amounts[klass]) {
      rows[row].classes.push_back(klass);
      rows[row].least = std::min(rows[row].least, value);
      rows[row].most = std::max(rows[row].most, value);
    }
  }
  for (int row = 0; row < std::ssize(rows) && wide.size() < kMaxWide; ++row) {
    if (kLeastShare * rows[row].classes.size() < problem.representative.size()) continue;
    wide.push_back(row);
    rows[row].amounts.resize(problem.classes());
    for (const int klass : rows[row].classes) rows[row].amounts[klass] = problem.amount(row, klass);
  }
}

}  // namespace kinsplit
