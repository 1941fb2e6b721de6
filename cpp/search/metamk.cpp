#include "search/metamk.h"

#include <algorithm>

#include "search/row_cache.h"
#include "support/vectors.h"

namespace kinsplit {

Seats metamk(const Transfer& transfer, const Seats& forced, Control& control) {
  const int classes = transfer.classes();
  const Group& site = transfer.groups[0];
  const Group& source = transfer.groups[transfer.source()];
  RowCache rows(transfer, 0);
  std::vector<int> left = transfer.size;
  std::vector<double> with_moved(classes);  // summed kinship with those who have moved
  std::vector<double> cost(classes);
  Seats seats;
  const auto move = [&](int klass) {
    seats.push_back(klass);
    --left[klass];
    add_multiple(with_moved.data(), rows[klass], 1, classes);
    control.advance(1);
  };
  const auto with_source = [&](int klass) { return source.towards[klass] - with_moved[klass]; };

  for (const int klass : forced) move(klass);
  while (std::ssize(seats) < transfer.seats() && !control.stopped()) {
    // The two groups' mean kinship if one more moved, less what is the same whoever that is.
    const auto weight = [&](const Group& group) {
      const double members =
          group.tally.count[0] + group.sign * (static_cast<double>(seats.size()) + 1);
      return group.weight / (members * members);
    };
    const double site_weight = weight(site);
    const double source_weight = weight(source);
    for (int c = 0; c < classes; ++c) {
      cost[c] = left[c] > 0 && transfer.may_go(c, 0)
                    ? site_weight * (transfer.own[c] + 2 * (site.towards[c] + with_moved[c])) +
                          source_weight * (transfer.own[c] - 2 * with_source(c))
                    : kInfinity;
    }
    const double least = std::ranges::min(cost);
    if (least == kInfinity) break;
    // Of equals, the one with the highest mean kinship in the source goes; then the first.
    const double rounding = 1e-14 * transfer.largest * source.tally.count[0];
    int chosen = -1;
    for (int c = 0; c < classes; ++c) {
      if (cost[c] > least + transfer.least_gain) continue;
      if (chosen < 0 || with_source(c) > with_source(chosen) + rounding) chosen = c;
    }
    move(chosen);
  }
  return seats;
}

}  // namespace kinsplit
