#pragma once

#include <array>

namespace kinsplit {

// Some of what the rules demand of a class that is to enter one slot, in a form that vector code
// can test. It lets through every class that the rules allow, and perhaps some that they do not.
struct SwapFilter {
  static constexpr int kMaxRanges = 2;

  struct Range {
    const double* amounts;  // by class
    double low;
    double high;
  };

  std::array<Range, kMaxRanges> ranges{};
  int range_count = 0;
  // By class: how many at the site are too closely related to it, the slot's own animal included.
  const double* conflicts = nullptr;
  double pair_cap = 0;
  bool closed = false;  // no class can enter
};

// Of the classes that pass the filter, the first with the least price - factor * row. The answer is
// `size` if that is not below `ceiling`.
int cheapest_passing(const SwapFilter& filter, const double* price, const double* row,
                     double factor, double ceiling, int size);

// Adds `step` to the conflicts of each class whose kinship in `row` is above the cap.
void add_conflicts(double* conflicts, const double* row, double cap, double step, int size);

}  // namespace kinsplit
