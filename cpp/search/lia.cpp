#include "search/lia.h"

#include <atomic>
#include <cmath>
#include <mutex>

#include "search/descent.h"
#include "search/pooled_search.h"

namespace kinsplit {
namespace {

constexpr std::int64_t kMaxRound = 128;  // restarts at a time in a pool

// The paper's own descent, which looks from the first slot again after every swap.
class FirstImprovement {
 public:
  FirstImprovement(const ProblemData& problem, const Selection& feasible, Control& control)
      : search_(problem, control, problem.spare_bytes / control.threads()),
        feasible_(feasible),
        control_(control) {}

  double from_random(Random& random) { return descend(search_.start(feasible_, random)); }
  double from(const Selection& start) { return descend(search_.neighbourhood().reset(start)); }
  const Selection& selection() const { return search_.allocation().selection(); }

 private:
  double descend(bool started) {
    for (bool improved = started; improved; improved = search_.take_first_improvement()) {
      control_.record(search_.allocation().objective());
    }
    return search_.allocation().objective();
  }

  LocalSearch search_;
  const Selection& feasible_;
  Control& control_;
};

void add_to(LocalOptima& optima, const Selection& selection, double objective,
            std::int64_t number) {
  optima.best.consider(selection, objective, number);
  ++optima.reached[objective];
}

// The restarts that are still to be run: some that have a start, and a range that draw their own.
struct Backlog {
  std::vector<Restart> started;
  std::int64_t next = 0;
  std::int64_t end = 0;
};

template <class MakeDescent>
void run_in_whole(const Backlog& backlog, std::uint64_t seed, const MakeDescent& make_descent,
                  LocalOptima& optima, Control& control) {
  const std::int64_t started = std::ssize(backlog.started);
  const std::int64_t count = started + backlog.end - backlog.next;
  // Restarts can take a microsecond, so threads claim them in batches.
  const std::int64_t batch = std::clamp<std::int64_t>(count / 64 / control.threads(), 1, 256);
  std::atomic<std::int64_t> next = 0;
  std::mutex guard;
  control.on_threads(count, [&] {
    auto descent = make_descent();
    LocalOptima local;
    for (std::int64_t first = 0; !control.stopped() && (first = next.fetch_add(batch)) < count;) {
      const std::int64_t end = first + std::min(batch, count - first);
      for (std::int64_t task = first; task < end; ++task) {
        const std::int64_t number =
            task < started ? backlog.started[task].number : backlog.next + task - started;
        Random random(seed, number);
        const double objective = task < started ? descent.from(backlog.started[task].selection)
                                                : descent.from_random(random);
        if (control.stopped()) break;
        control.record(objective);
        add_to(local, descent.selection(), objective, number);
      }
      control.advance(end - first);
    }
    const std::scoped_lock lock(guard);
    optima.best.consider(local.best.selection, local.best.objective, local.best.stream);
    for (const auto& [objective, times] : local.reached) optima.reached[objective] += times;
  });
}

// A pool of only those who improved on some plan would lead most restarts to the same end. At this
// size, the local optima of real and simulated studbooks are as varied as without a pool.
int least_pool(const ProblemData& problem, std::int64_t restarts_done) {
  const double full = std::max(1400, 5 * problem.slots());
  return static_cast<int>(std::min(100 * std::sqrt(restarts_done), full));
}

// Leaves in the backlog whatever the pool has no memory or no time for.
void run_in_pool(const ProblemData& problem, const Selection& feasible, std::uint64_t seed,
                 Backlog& backlog, LocalOptima& optima, Control& control) {
  PooledSearch search(problem, feasible, seed, control);
  if (!search.usable()) return;
  std::vector<Restart>& open = backlog.started;
  for (Restart& restart : open) restart.selection = search.pool().from_whole(restart.selection);
  std::int64_t done = 0;
  while (search.usable() && done < backlog.end) {
    // A young pool has much to learn, and few restarts teach it as well as many.
    const std::int64_t round = std::clamp<std::int64_t>(done, 1, kMaxRound);
    while (std::ssize(open) < round && backlog.next < backlog.end) {
      open.push_back({.number = backlog.next++, .selection = {}});
    }
    const std::vector<Restart> finished = search.run_round(open);
    for (const Restart& restart : finished) {
      add_to(optima, search.pool().to_whole(restart.selection), restart.objective, restart.number);
      control.advance(1);
      ++done;
    }
    if (backlog.next == backlog.end) continue;
    search.widen(finished, least_pool(problem, done) - search.pool().size());
  }
  for (Restart& restart : open) restart.selection = search.pool().to_whole(restart.selection);
}

}  // namespace

LocalOptima local_improvement(const ProblemData& problem, const Selection& feasible,
                              const LiaOptions& options, Control& control) {
  Backlog backlog{.started = {}, .next = 0, .end = options.restarts};
  if (options.warm_start) backlog.started.push_back({backlog.next++, feasible});
  LocalOptima optima;
  if (options.first_improvement) {
    const auto make = [&] { return FirstImprovement(problem, feasible, control); };
    run_in_whole(backlog, options.seed, make, optima, control);
    return optima;
  }
  if (options.pooled) run_in_pool(problem, feasible, options.seed, backlog, optima, control);
  if (!control.stopped() && (!backlog.started.empty() || backlog.next < backlog.end)) {
    const auto quantized = QuantizedProblem::make(problem, control);
    const auto make = [&] { return Descent(problem, quantized.get(), feasible, control); };
    if (!control.stopped()) run_in_whole(backlog, options.seed, make, optima, control);
  }
  if (optima.reached.empty()) {
    for (const Restart& restart : backlog.started) {
      optima.best.consider(restart.selection, restart.objective, restart.number);
    }
  }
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
