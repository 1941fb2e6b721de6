#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "search/candidate_pool.h"
#include "search/pricing.h"
#include "search/quantized_problem.h"
#include "support/random.h"

namespace kinsplit {

// A descent that is under way in a pool.
struct Restart {
  std::int64_t number = 0;
  Selection selection;  // of the pool's members; empty until its start is drawn
  double objective = kInfinity;
};

// Descents in a pool of candidates, which learns from them who is worth moving.
//
// A round takes each restart to a local optimum of the pool and checks it against the classes
// outside. Those that might improve it are admitted, and it goes on in the next round. The pool
// changes only between rounds, so a seed gives the same plans on any number of threads.
class PooledSearch {
 public:
  // `feasible` is any plan that keeps the rules.
  PooledSearch(const ProblemData& whole, const Selection& feasible, std::uint64_t seed,
               Control& control);

  // False once the pool has run out of memory, or the work was stopped.
  bool usable() const { return usable_ && !control_.stopped(); }
  const CandidatePool& pool() const { return pool_; }

  // Moves the restarts that have reached a local optimum of the whole problem to the result.
  std::vector<Restart> run_round(std::vector<Restart>& restarts);
  // Admits up to `count` classes that improve on no plan so far, but may lead to better ones: the
  // best substitutes in these plans, and the best additions to random groups.
  void widen(std::span<const Restart> restarts, int count);

 private:
  void admit(std::vector<int> classes);
  std::vector<Selection> in_whole(std::span<const Restart> restarts) const;
  Selection random_classes();
  void descend(std::vector<Restart>& restarts);
  template <class Choose>
  std::vector<std::vector<int>> price(std::span<const Selection> plans, const Choose& choose);

  CandidatePool pool_;
  Control& control_;
  std::uint64_t seed_;
  Random random_;  // for what the pool admits; each restart has its own
  Selection feasible_;
  bool usable_ = true;
  std::unique_ptr<QuantizedProblem> quantized_;
  std::vector<std::unique_ptr<Pricing>> pricings_;  // one for each thread, kept for their memory
};

}  // namespace kinsplit
