#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "proof/model.h"

namespace kinsplit {

// The best plan known to any thread.
class Incumbent {
 public:
  struct Found {
    int model;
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

  // `z` must have passed the model's tighten().
  void offer(const Model& model, const std::vector<double>& z) {
    const double value = model.value(z);
    if (value >= cutoff()) return;
    const std::scoped_lock lock(guard_);
    if (value >= cutoff()) return;
    cutoff_ = value - tolerance_;
    found_ = {model.number, model.settled};
    for (int j = 1; j < model.order(); ++j) found_.z[model.original[j]] += z[j];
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
