#pragma once

#include <cstdint>

#include "search/local_search.h"

namespace kinsplit {

// One thread's iterated tabu search. What it does is set by the problem and the random numbers
// alone, so that it repeats on any number of threads.
class TabuChain {
 public:
  // The moves after which a fresh chain is a better use of time.
  static std::int64_t length_for(const Transfer& transfer);

  TabuChain(const Transfer& transfer, Control& control);

  // `feasible` keeps the rules. The chain starts there, or else (`afresh`) from a random plan.
  Answer run(const Seats& feasible, bool afresh, std::int64_t moves, Random random);

 private:
  bool keep(Answer& best) const;
  Move next_move();
  Answer explore(Random& random);

  const Transfer& transfer_;
  Control& control_;
  LocalSearch search_;

  int most_hold_;  // moves for which an animal that came in must stay
  int most_bar_;   // moves for which a class that went out may not return
  int most_kick_;
  int patience_;  // moves without a better plan, before a kick
  int seats_per_move_;

  int next_seat_ = 0;
  std::int64_t moves_left_ = 0;
};

}  // namespace kinsplit
