#pragma once

#include <cstdint>

#include "search/local_search.h"

namespace kinsplit {

// One thread's iterated tabu search. What it does is set by the problem and the random numbers
// alone, so that it repeats on any number of threads.
class TabuChain {
 public:
  // The moves after which a fresh chain is a better use of time.
  static std::int64_t length_for(const ProblemData& problem);

  TabuChain(const ProblemData& problem, Control& control);

  // `feasible` keeps the rules. The chain starts there, unless `random_start` is set.
  SearchResult run(const Selection& feasible, bool random_start, std::int64_t moves, Random random);

 private:
  bool keep(SearchResult& best) const;
  Move next_move();
  SearchResult explore(Random& random);

  const ProblemData& problem_;
  Control& control_;
  LocalSearch search_;

  int max_slot_tenure_;   // moves for which an animal that came in must stay
  int max_class_tenure_;  // moves for which a class that went out may not return
  int max_perturbation_;
  int patience_;  // moves without a better plan, before a perturbation
  int slots_per_move_;

  int next_slot_ = 0;
  std::int64_t moves_left_ = 0;
};

}  // namespace kinsplit
