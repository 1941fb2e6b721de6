#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <vector>

#include "proof/quadratic_program.h"

namespace kinsplit {

// The best plan known to any thread.
class Incumbent {
 public:
  struct Found {
    int program;
    std::vector<double> z;
  };

  // A plan must beat `value` by more than `tolerance` to be of interest.
  Incumbent(double value, double tolerance) : cutoff_(value - tolerance), tolerance_(tolerance) {}

  // Nodes whose bound is at least this hold nothing of interest.
  double cutoff() const { return cutoff_.load(std::memory_order_relaxed); }

  // Tells of a plan that was found elsewhere.
  void lower_to(double value) {
    const std::scoped_lock lock(guard_);
    cutoff_ = std::min(cutoff(), value - tolerance_);
  }

  // `z` must have passed the program's tighten().
  void offer(const QuadraticProgram& program, const std::vector<double>& z) {
    const double value = program.value(z);
    if (value >= cutoff()) return;
    const std::scoped_lock lock(guard_);
    if (value >= cutoff()) return;
    cutoff_ = value - tolerance_;
    found_ = {program.number, program.fixed_part};
    for (int j = 1; j < program.order(); ++j) found_.z[program.original[j]] += z[j];
  }

  // The best plan that was offered; its `z` is empty if there was none.
  Found found() const {
    const std::scoped_lock lock(guard_);
    return found_;
  }

 private:
  std::atomic<double> cutoff_;
  double tolerance_;
  Found found_{};
  mutable std::mutex guard_;
};

}  // namespace kinsplit
