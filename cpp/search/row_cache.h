#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "search/problem_data.h"

namespace kinsplit {

// One thread's access to the rows of B. Without a table, the rows used last are kept.
class RowCache {
 public:
  RowCache(const ProblemData& problem, std::size_t bytes)
      : problem_(problem),
        capacity_(std::max<std::size_t>(1, bytes / (sizeof(double) * problem.classes()))),
        entry_of_(problem.table != nullptr ? 0 : problem.classes(), kAbsent) {}

  // Valid until the next call.
  const double* operator[](int klass) {
    if (problem_.table != nullptr) return problem_.table + klass * problem_.table_stride;
    if (entry_of_[klass] == kAbsent) load(klass);
    Entry& entry = entries_[entry_of_[klass]];
    entry.last_use = ++clock_;
    return entry.row.data();
  }

 private:
  static constexpr int kAbsent = -1;

  struct Entry {
    std::vector<double> row;
    int klass;
    std::int64_t last_use;
  };

  void load(int klass) {
    if (entries_.size() < capacity_) {
      entries_.push_back({std::vector<double>(problem_.classes()), klass, -1});
    }
    const auto oldest = std::ranges::min_element(entries_, {}, &Entry::last_use);
    entry_of_[oldest->klass] = kAbsent;
    entry_of_[klass] = static_cast<int>(oldest - entries_.begin());
    oldest->klass = klass;
    problem_.kinship->fill({&problem_.representative[klass], 1}, problem_.representative,
                           oldest->row.data(), scratch_);
    oldest->row[klass] = problem_.sib_kinship[klass];
  }

  const ProblemData& problem_;
  std::size_t capacity_;
  std::vector<int> entry_of_;
  std::vector<Entry> entries_;
  std::vector<double> scratch_;
  std::int64_t clock_ = 0;
};

}  // namespace kinsplit
