#pragma once

#include <vector>

#include "search/screen.h"
#include "support/random.h"

namespace kinsplit {

// One thread's restarts of the local improvement algorithm on a Screen.
class ScreenedDescent {
 public:
  ScreenedDescent(const Screen& screen, const Control& control);

  // From a random plan to a local optimum of the true objective, whose value it returns.
  double run(Random& random);
  const Seats& seats() const { return seats_; }

 private:
  template <class Rows, bool Stratified>
  friend class Descent;

  const Screen& screen_;
  const Control& control_;
  Seats seats_;
  std::vector<const std::int32_t*> outside_;  // by seat: its stratum's mask
  std::vector<std::vector<int>> urns_;        // by stratum: the classes of its animals
  std::vector<int> draws_;
  std::vector<int> left_;  // by class: animals still in the source
  Buffer<std::int32_t> u_;
  std::vector<std::int32_t> best_change_;  // by seat, in ticks, when it was last scanned

  // The true u, for the few classes that need it.
  std::vector<double> true_u_;
  std::vector<int> known_;
  std::vector<char> is_known_;
};

}  // namespace kinsplit
