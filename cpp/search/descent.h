#pragma once

#include <memory>

#include "search/local_search.h"
#include "search/quantized_descent.h"

namespace kinsplit {

// One thread's descents to local optima, in fixed point where the problem has that form.
class Descent {
 public:
  // `quantized` may be null. `feasible` is any plan that keeps the rules. A `staged` descent
  // tries no other swaps until those within a sex class and with the source are used up.
  Descent(const ProblemData& problem, const QuantizedProblem* quantized, const Selection& feasible,
          const Control& control, bool staged = false)
      : feasible_(feasible), staged_(staged && (problem.sites() > 1 || problem.sex_classes > 1)) {
    if (quantized != nullptr) {
      quantized_ = std::make_unique<QuantizedDescent>(*quantized, control);
    } else {
      general_ =
          std::make_unique<LocalSearch>(problem, control, problem.spare_bytes / control.threads());
    }
  }

  // Each returns the objective at the end, which means nothing if the work was stopped.
  double from_random(Random& random) {
    return quantized_ ? quantized_->run(random) : descend(general_->start(feasible_, random));
  }
  double from(const Selection& start) {
    return quantized_ ? quantized_->run(start) : descend(general_->neighbourhood().reset(start));
  }

  const Selection& selection() const {
    return quantized_ ? quantized_->selection() : general_->allocation().selection();
  }

 private:
  double descend(bool started) {
    if (started && staged_) general_->descend_by_simple_swaps();
    if (started) general_->descend();
    return general_->allocation().objective();
  }

  const Selection& feasible_;
  bool staged_;
  std::unique_ptr<QuantizedDescent> quantized_;
  std::unique_ptr<LocalSearch> general_;
};

}  // namespace kinsplit
