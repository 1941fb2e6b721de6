#include "search/tabu.h"

#include <algorithm>
#include <memory>
#include <mutex>

#include "search/candidate_list.h"
#include "search/tabu_chain.h"

namespace kinsplit {
namespace {

constexpr std::int64_t kMaxChains = 16;  // in one candidate list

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

// Descents in the whole problem take turns with chains in a candidate list. That is drawn around
// the best plan and a new local optimum, or the search would never leave the first plan's
// surroundings.
SearchResult run_in_candidate_lists(const ProblemData& problem, const Selection& feasible,
                                    std::int64_t moves, std::uint64_t seed, Control& control) {
  LocalSearch search(problem, control, problem.spare_bytes / 2);  // half is for the candidate list
  Random random(seed, 0);
  SearchResult best;
  std::vector<double> costs(problem.classes(), kInfinity);
  const auto descend = [&] {
    search.descend();
    best.consider(search.allocation().selection(), search.allocation().objective(), 0);
    for (int slot = 0; slot < problem.slots() && moves > 0 && !control.stopped(); ++slot) {
      search.neighbourhood().lower_entry_costs(slot, costs);
    }
  };
  for (std::int64_t chains = 2; moves > 0; chains = std::min(2 * chains, kMaxChains)) {
    if (!search.start(feasible, random)) break;
    descend();
    if (control.stopped()) break;
    const CandidateList candidates(problem, best.selection, costs, control);
    const std::int64_t now = std::min(moves, chains * TabuChain::length_for(problem));
    moves -= now;
    const SearchResult found =
        run_chains(candidates.problem(), candidates.from_whole(best.selection), true, now,
                   random.next(), control);
    best.consider(candidates.to_whole(found.selection), found.objective, 0);
    if (!search.neighbourhood().reset(best.selection)) break;
    std::ranges::fill(costs, kInfinity);
    descend();
  }
  return best;
}

}  // namespace

SearchResult tabu_search(const ProblemData& problem, const Selection& feasible,
                         std::int64_t iterations, std::uint64_t seed, Control& control) {
  return CandidateList::length_for(problem) > 0
             ? run_in_candidate_lists(problem, feasible, iterations, seed, control)
             : run_chains(problem, feasible, false, iterations, seed, control);
}

}  // namespace kinsplit
