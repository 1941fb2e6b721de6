#include "search/tabu.h"

#include <algorithm>
#include <iterator>
#include <memory>
#include <mutex>
#include <utility>

#include "search/pooled_search.h"
#include "search/tabu_chain.h"

namespace kinsplit {
namespace {

constexpr std::int64_t kMaxChains = 16;  // between two changes to a pool

// Shares the moves out among chains. With `warm_start`, every other chain starts from `feasible`.
SearchResult run_chains(const ProblemData& problem, const Selection& feasible, bool warm_start,
                        std::int64_t moves, std::uint64_t seed, Control& control) {
  const std::int64_t chains = (moves - 1) / TabuChain::length_for(problem) + 1;
  SearchResult best;
  std::mutex guard;
  control.parallel_for(chains, [&] {
    return [&, chain = std::make_unique<TabuChain>(problem, control)](std::int64_t number) {
      const std::int64_t share = moves / chains + (number < moves % chains ? 1 : 0);
      const bool random_start = !warm_start || number % 2 == 1;
      const SearchResult found = chain->run(feasible, random_start, share, Random(seed, number));
      const std::scoped_lock lock(guard);
      best.consider(found.selection, found.objective, number);
    };
  });
  return best;
}

// Local optima of the whole problem take turns with chains in the pool that they have taught. New
// ones come from random starts, or the search would never leave the first plan's surroundings.
// Returns early, with some of `moves` left, if the pool grows too wide or has no memory.
void run_in_pool(const ProblemData& problem, const Selection& feasible, std::int64_t& moves,
                 Random& random, SearchResult& best, Control& control) {
  PooledSearch search(problem, feasible, random.next(), control);
  const CandidatePool& pool = search.pool();
  std::int64_t number = 0;
  // From the best plan so far and from random ones. Returns their local optima, the best first.
  const auto descend = [&](std::int64_t random_starts) {
    std::vector<Restart> open{
        {number++, pool.from_whole(best.selection.empty() ? feasible : best.selection)}};
    while (std::ssize(open) <= random_starts) open.push_back({.number = number++, .selection = {}});
    std::vector<Restart> optima;
    while (search.usable() && !open.empty()) {
      std::ranges::move(search.run_round(open), std::back_inserter(optima));
      for (const auto* some : {&optima, &open}) {
        for (const Restart& restart : *some)
          best.consider(pool.to_whole(restart.selection), restart.objective, 0);
      }
    }
    std::ranges::stable_sort(optima, {}, &Restart::objective);
    return optima;
  };
  if (!search.usable()) return;
  descend(0);
  const int step = 400 + problem.slots();  // the most that a widening admits
  for (int k = 0; k < 2; ++k) search.widen(descend(7), step);
  const int widest = pool.size() + 3 * step;  // moves are slow beyond this, so a new pool is begun
  for (std::int64_t chains = 2; moves > 0 && search.usable();
       chains = std::min(2 * chains, kMaxChains)) {
    const std::vector<Restart> optima = descend(2 * chains);
    search.widen(std::span(optima).first(std::min<std::size_t>(optima.size(), 1)), step);
    if (!search.usable()) return;
    const std::int64_t now = std::min(moves, chains * TabuChain::length_for(problem));
    moves -= now;
    const SearchResult found = run_chains(pool.problem(), pool.from_whole(best.selection), true,
                                          now, random.next(), control);
    best.consider(pool.to_whole(found.selection), found.objective, 0);
    descend(0);
    if (pool.size() > widest) return;
  }
}

}  // namespace

SearchResult tabu_search(const ProblemData& problem, const Selection& feasible,
                         std::int64_t iterations, std::uint64_t seed, bool warm_start, bool pooled,
                         Control& control) {
  if (!pooled) return run_chains(problem, feasible, warm_start, iterations, seed, control);
  Random random(seed, 0);
  SearchResult best;
  const auto start = [&] { return best.selection.empty() ? feasible : best.selection; };
  for (std::int64_t before = 0; iterations > 0 && iterations != before && !control.stopped();) {
    before = iterations;
    run_in_pool(problem, start(), iterations, random, best, control);
  }
  if (iterations > 0 && !control.stopped()) {  // there is no memory for a pool
    const SearchResult found = run_chains(problem, start(), true, iterations, seed, control);
    best.consider(found.selection, found.objective, 0);
  }
  return best;
}

}  // namespace kinsplit
