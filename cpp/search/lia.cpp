#include "search/lia.h"

#include <atomic>
#include <mutex>

#include "search/local_search.h"
#include "search/quantized_descent.h"

namespace kinsplit {

LocalOptima local_improvement(const ProblemData& problem, const Selection& feasible,
                              std::int64_t restarts, std::uint64_t seed, Control& control) {
  const auto quantized = QuantizedProblem::make(problem, control);
  // Restarts can take a microsecond, so threads claim them in batches.
  const std::int64_t batch = std::clamp<std::int64_t>(restarts / 64 / control.threads(), 1, 256);
  std::atomic<std::int64_t> next = 0;
  LocalOptima optima;
  std::mutex guard;

  const auto take_restarts = [&](const Selection& selection, const auto& restart) {
    LocalOptima local;
    for (std::int64_t first = 0;
         !control.stopped() && (first = next.fetch_add(batch)) < restarts;) {
      const std::int64_t end = first + std::min(batch, restarts - first);
      for (std::int64_t number = first; number < end; ++number) {
        Random random(seed, number);
        const double objective = restart(random);
        if (control.stopped()) break;
        local.best.consider(selection, objective, number);
        ++local.reached[objective];
      }
      control.advance(end - first);
    }
    const std::scoped_lock lock(guard);
    optima.best.consider(local.best.selection, local.best.objective, local.best.stream);
    for (const auto& [objective, count] : local.reached) optima.reached[objective] += count;
  };

  if (control.stopped()) return optima;
  control.on_threads(restarts, [&] {
    if (quantized) {
      QuantizedDescent descent(*quantized, control);
      take_restarts(descent.selection(), [&](Random& random) { return descent.run(random); });
    } else {
      LocalSearch search(problem, control, problem.spare_bytes / control.threads());
      take_restarts(search.allocation().selection(), [&](Random& random) {
        if (search.start(feasible, random)) search.descend();
        return search.allocation().objective();
      });
    }
  });
  return optima;
}

Selection repair(const ProblemData& problem, int attempts, Control& control) {
  LocalSearch search(problem, control, problem.spare_bytes);
  for (int attempt = 0; attempt < attempts && !control.stopped(); ++attempt) {
    Random random(0, attempt);
    if (search.start_at_random(random)) return search.allocation().selection();
  }
  return {};
}

}  // namespace kinsplit
