#pragma once

#include "search/neighbourhood.h"
#include "support/random.h"

namespace kinsplit {

// One thread's means of finding, repairing and improving plans, under any rules.
class LocalSearch {
 public:
  LocalSearch(const ProblemData& problem, const Control& control, std::size_t cache_bytes);

  // Draws a random plan and repairs it until it keeps the rules. False if that fails.
  bool start_at_random(Random& random);
  // As start_at_random, but where that fails, wanders off from a plan known to keep the rules.
  // False only if the work was stopped.
  bool start(const Selection& feasible, Random& random);

  // Takes improving moves, of one animal or of a group of companions, until there is none.
  void descend();
  // The same, with only the swaps that are quickest to scan: with the source, within a sex class.
  void descend_by_simple_swaps();
  // Takes the first improving swap, in order of slot and then of class. False if there is none, and
  // no group of companions can move for the better either.
  bool take_first_improvement();
  // Makes `strength` random changes and repairs the result. False if it cannot be repaired.
  bool perturb(int strength, Random& random);

  const Allocation& allocation() const { return allocation_; }
  Neighbourhood& neighbourhood() { return neighbourhood_; }

 private:
  template <class Accept>
  void cycle(const Accept& accept);
  void repair_at_random(Random& random);
  bool repair(int max_breakouts);
  bool random_swap(Random& random, Swap& swap) const;
  int slot_of(int klass) const;
  bool shift_companions(const std::vector<int>& companions, int group);
  bool improve_companions();
  void apply(const Swap& swap);

  const ProblemData& problem_;
  const Control& control_;
  Allocation allocation_;
  Neighbourhood neighbourhood_;
  std::vector<Swap> undo_;  // takes back the swaps made since it was last cleared
};

}  // namespace kinsplit
