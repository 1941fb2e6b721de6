#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "search/transfer.h"

namespace kinsplit {

// One thread's access to the rows of B. Without a table, the rows used last are kept.
class RowCache {
 public:
  RowCache(const Transfer& transfer, std::size_t bytes)
      : transfer_(transfer),
        capacity_(std::max<std::size_t>(1, bytes / (sizeof(double) * transfer.classes()))),
        slot_of_(transfer.table != nullptr ? 0 : transfer.classes(), kAbsent) {}

  // Valid until the next call.
  const double* operator[](int klass) {
    const std::size_t classes = transfer_.classes();
    if (transfer_.table != nullptr) return transfer_.table + klass * classes;
    if (slot_of_[klass] == kAbsent) load(klass);
    Slot& slot = slots_[slot_of_[klass]];
    slot.last_use = ++clock_;
    return slot.row.data();
  }

 private:
  static constexpr int kAbsent = -1;

  struct Slot {
    std::vector<double> row;
    int klass;
    std::int64_t last_use;
  };

  void load(int klass) {
    if (slots_.size() < capacity_) {
      slots_.push_back({std::vector<double>(transfer_.classes()), klass, -1});
    }
    const auto oldest = std::ranges::min_element(slots_, {}, &Slot::last_use);
    slot_of_[oldest->klass] = kAbsent;
    slot_of_[klass] = static_cast<int>(oldest - slots_.begin());
    oldest->klass = klass;
    transfer_.kinship->fill({&transfer_.first[klass], 1}, transfer_.first, oldest->row.data(),
                            scratch_);
    oldest->row[klass] = transfer_.between[klass];
  }

  const Transfer& transfer_;
  std::size_t capacity_;
  std::vector<int> slot_of_;
  std::vector<Slot> slots_;
  std::vector<double> scratch_;
  std::int64_t clock_ = 0;
};

}  // namespace kinsplit
