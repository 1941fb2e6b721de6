#include "search/metamk.h"

#include <algorithm>

#include "search/row_cache.h"
#include "support/vectorise.h"

namespace kinsplit {

Selection metamk(const ProblemData& problem, const Selection& forced, Control& control) {
  const int classes = problem.classes();
  const GroupData& site = problem.groups[0];
  const GroupData& source = problem.groups[problem.source()];
  RowCache rows(problem, 0);
  std::vector<int> left = problem.class_size;
  std::vector<double> with_moved(classes);  // summed kinship with those who have moved
  std::vector<double> cost(classes);
  Selection selection;
  const auto move = [&](int klass) {
    selection.push_back(klass);
    --left[klass];
    add_multiple(with_moved.data(), rows[klass], 1, classes);
    control.advance(1);
  };
  const auto with_source = [&](int klass) {
    return source.kinship_sums[klass] - with_moved[klass];
  };

  for (const int klass : forced) move(klass);
  while (std::ssize(selection) < problem.slots() && !control.stopped()) {
    // The two groups' mean kinship if one more moved, less what is the same whoever that is.
    const auto weight = [&](const GroupData& group) {
      const double members =
          group.sums.count[0] + group.sign * (static_cast<double>(selection.size()) + 1);
      return group.weight / (members * members);
    };
    const double site_weight = weight(site);
    const double source_weight = weight(source);
    for (int c = 0; c < classes; ++c) {
      cost[c] = left[c] > 0 && problem.may_go(c, 0)
                    ? site_weight * (problem.self_kinship[c] +
                                     2 * (site.kinship_sums[c] + with_moved[c])) +
                          source_weight * (problem.self_kinship[c] - 2 * with_source(c))
                    : kInfinity;
    }
    const double least = std::ranges::min(cost);
    if (least == kInfinity) break;
    // Of equals, the one with the highest mean kinship in the source goes; then the first.
    const double rounding = 1e-14 * problem.largest * source.sums.count[0];
    int chosen = -1;
    for (int c = 0; c < classes; ++c) {
      if (cost[c] > least + problem.least_gain) continue;
      if (chosen < 0 || with_source(c) > with_source(chosen) + rounding) chosen = c;
    }
    move(chosen);
  }
  return selection;
}

}  // namespace kinsplit
