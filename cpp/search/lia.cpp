#include "search/lia.h"

#include <atomic>
#include <mutex>

#include "search/local_search.h"
#include "search/screened_descent.h"

namespace kinsplit {

Census local_improvement(const Transfer& transfer, const Seats& feasible, std::int64_t restarts,
                         std::uint64_t seed, Control& control) {
  const auto screen = Screen::make(transfer, control);
  // Restarts can take a microsecond, so threads claim them in batches.
  const std::int64_t batch = std::clamp<std::int64_t>(restarts / 64 / control.threads(), 1, 256);
  std::atomic<std::int64_t> next = 0;
  Census census;
  std::mutex guard;

  const auto take_restarts = [&](const Seats& seats, const auto& restart) {
    Census own;
    for (std::int64_t first = 0;
         !control.stopped() && (first = next.fetch_add(batch)) < restarts;) {
      const std::int64_t end = first + std::min(batch, restarts - first);
      for (std::int64_t number = first; number < end; ++number) {
        Random random(seed, number);
        const double objective = restart(random);
        if (control.stopped()) break;
        own.best.consider(seats, objective, number);
        ++own.reached[objective];
      }
      control.advance(end - first);
    }
    const std::scoped_lock lock(guard);
    census.best.consider(own.best.seats, own.best.objective, own.best.stream);
    for (const auto& [objective, count] : own.reached) census.reached[objective] += count;
  };

  if (control.stopped()) return census;
  control.on_threads(restarts, [&] {
    if (screen) {
      ScreenedDescent descent(*screen, control);
      take_restarts(descent.seats(), [&](Random& random) { return descent.run(random); });
    } else {
      LocalSearch search(transfer, control, transfer.spare_bytes / control.threads());
      take_restarts(search.allocation().seats(), [&](Random& random) {
        if (search.start(feasible, random)) search.descend();
        return search.allocation().objective();
      });
    }
  });
  return census;
}

Seats repair(const Transfer& transfer, int attempts, Control& control) {
  LocalSearch search(transfer, control, transfer.spare_bytes);
  for (int attempt = 0; attempt < attempts && !control.stopped(); ++attempt) {
    Random random(0, attempt);
    if (search.start_at_random(random)) return search.allocation().seats();
  }
  return {};
}

}  // namespace kinsplit
