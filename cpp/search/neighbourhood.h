#pragma once

#include <vector>

#include "search/allocation.h"

namespace kinsplit {

// A swap and what it would change. Of two, the one that breaks the rules less is the better, and
// then the one with the lower objective.
struct Move {
  Swap swap{.slot = -1};
  double violation = 0;
  double objective = kInfinity;

  bool found() const { return swap.slot >= 0; }
};

// Finds the best swaps of an allocation.
class Neighbourhood {
 public:
  explicit Neighbourhood(Allocation& allocation);

  // Replaces `best` if the slot has a better swap. Slots before `first_other` are not tried as
  // partners, so that a pass over all slots can meet each pair once.
  void improve(int slot, Move& best, int first_other = 0);
  // The same, for one sex class of the source. `row` is that of the slot's class.
  void improve_from_source(int slot, int entering_sex, const double* row, Move& best);
  // Replaces `best` if the swap is allowed and better. `kinship` is B between its two classes.
  void consider(const Swap& swap, double kinship, Move& best) const;
  // The slot's first swap, in order of class, that keeps the rules and gains `least_gain` or more.
  Move first_better(int slot, double least_gain);

  void apply(const Swap& swap);
  bool reset(const Selection& selection);  // also undoes every forbid() and fix()

  // A forbidden class may not come from the source, nor a fixed slot's animal leave it.
  void forbid(int klass, bool forbidden);
  void fix(int slot, bool fixed) { fixed_[slot] = static_cast<char>(fixed); }
  bool fixed(int slot) const { return fixed_[slot] != 0; }

 private:
  struct Prices {
    std::vector<double> values;
    std::int64_t version = -1;
  };

  bool only_objective_counts(const Move& best) const;
  double* prices(int site, int leaving_sex, int entering_sex);
  void update_masks(int klass);

  Allocation& allocation_;
  const ProblemData& problem_;
  std::vector<char> forbidden_;
  std::vector<char> fixed_;
  std::vector<std::vector<double>> masks_;  // [site, sex class][class]: infinite if it cannot enter
  std::vector<Prices> prices_;              // [site, leaving sex class, entering sex class]
  std::vector<double> site_swap_changes_;   // by slot
  std::int64_t version_ = 0;
};

}  // namespace kinsplit
