#include "search/swap_filter.h"

#include "support/control.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

template <int Ranges, bool Conflicts>
int cheapest(const SwapFilter& filter, const double* price, const double* row, double factor,
             double ceiling, int size) {
  return vectorised([=, &filter] {
    const SwapFilter::Range first = filter.ranges[0];
    const SwapFilter::Range second = filter.ranges[1];
    const double* conflicts = filter.conflicts;
    const double cap = filter.pair_cap;
    const auto within = [](const SwapFilter::Range& range, int j, double cost) {
      cost = range.amounts[j] < range.low ? kInfinity : cost;
      return range.amounts[j] > range.high ? kInfinity : cost;
    };
    const auto cost = [=](int j) {
      double value = price[j] - factor * row[j];
      if constexpr (Ranges > 0) value = within(first, j, value);
      if constexpr (Ranges > 1) value = within(second, j, value);
      if constexpr (Conflicts) {
        value = conflicts[j] > (row[j] > cap ? 1.0 : 0.0) ? kInfinity : value;
      }
      return value;
    };
    const double least = least_of<double>(size, cost);
    return least < ceiling ? first_where(size, [&](int j) { return cost(j) <= least; }) : size;
  });
}

void add_above(double* counts, const double* row, double cap, double step, int size) {
  vectorised([=] {
    for (int j = 0; j < size; ++j) counts[j] += row[j] > cap ? step : 0;
  });
}

}  // namespace

void add_conflicts(double* conflicts, const double* row, double cap, double step, int size) {
  add_above(conflicts, row, cap, step, size);
}

int cheapest_passing(const SwapFilter& filter, const double* price, const double* row,
                     double factor, double ceiling, int size) {
  if (filter.closed) return size;
  const auto run = [&](auto* plain, auto* with_conflicts) {
    return (filter.conflicts == nullptr ? plain : with_conflicts)(filter, price, row, factor,
                                                                  ceiling, size);
  };
  if (filter.range_count == 0) return run(cheapest<0, false>, cheapest<0, true>);
  if (filter.range_count == 1) return run(cheapest<1, false>, cheapest<1, true>);
  return run(cheapest<2, false>, cheapest<2, true>);
}

}  // namespace kinsplit
