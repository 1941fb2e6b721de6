#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "proof/incumbent.h"
#include "proof/relaxation.h"

namespace kinsplit {

// Branch and bound on the relaxation, lowest bound first, on all threads. It can be stopped and
// run again, and its bound holds at any moment.
class Prover {
 public:
  // `value` is that of the best plan known, or anything that no plan is above.
  Prover(const Lapack& lapack, double value, double tolerance)
      : lapack_(lapack), incumbent_(value, tolerance) {}

  // The plans to consider are those of all the programs added.
  void add(QuadraticProgram program);
  void run(Control& control);

  Incumbent& incumbent() { return incumbent_; }
  bool closed() const;
  // No plan is below the lesser of this and the incumbent's cutoff.
  double bound() const;

 private:
  struct Subproblem {
    std::unique_ptr<Relaxation> relaxation;
    double bound = -kInfinity;
    int rounds = 0;  // of iterations, since the first program
    int stalls = 0;  // rounds in a row that gained little
  };

  bool take(Subproblem& subproblem, const Control& control);
  // Works on a subproblem for one round, and returns what is left of it: nothing, itself or two
  // children.
  std::vector<Subproblem> advance(Subproblem subproblem, Eigensolver& eigensolver,
                                  const Control& control);
  void add_part(const Subproblem& whole, Box box, std::vector<Subproblem>& parts);

  Lapack lapack_;
  Incumbent incumbent_;
  int programs_ = 0;
  std::atomic<int> idle_threads_ = 0;  // with no subproblem of their own; a tree may borrow them
  std::multimap<double, Subproblem> waiting_;
  std::multiset<double> active_;  // the bounds of the subproblems that threads are working on
  mutable std::mutex guard_;
  std::condition_variable changed_;
};

}  // namespace kinsplit
