#pragma once

#include <vector>

#include "search/quantized_problem.h"
#include "support/random.h"

namespace kinsplit {

// One thread's restarts of the local improvement algorithm on a QuantizedProblem.
class QuantizedDescent {
 public:
  QuantizedDescent(const QuantizedProblem& quantized, const Control& control);

  // From a random plan to a local optimum of the exact objective, whose value it returns.
  double run(Random& random);
  // The same, from a plan that keeps the rules.
  double run(const Selection& start);
  const Selection& selection() const { return selection_; }

 private:
  template <class Rows, bool Stratified>
  friend class FixedPointDescent;

  void draw(Random& random);
  double descend();

  const QuantizedProblem& quantized_;
  const Control& control_;
  Selection selection_;
  std::vector<const std::int32_t*> outside_;  // by slot: its stratum's mask
  std::vector<std::vector<int>> pools_;       // by stratum: the classes of its animals
  std::vector<int> draws_;
  std::vector<int> left_;  // by class: animals still in the source
  Buffer<std::int32_t> u_;
  std::vector<std::int32_t> best_change_;  // by slot, in fixed point, when it was last scanned

  // The exact u, for the few classes that need it.
  std::vector<double> exact_u_;
  std::vector<int> known_;
  std::vector<char> is_known_;
};

}  // namespace kinsplit
