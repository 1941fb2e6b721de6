#include "search/pooled_search.h"

#include <algorithm>
#include <atomic>

#include "search/descent.h"

namespace kinsplit {
namespace {

std::vector<int> joined(const std::vector<std::vector<int>>& lists) {
  std::vector<int> all;
  for (const auto& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

}  // namespace

PooledSearch::PooledSearch(const ProblemData& whole, const Selection& feasible, std::uint64_t seed,
                           Control& control)
    : pool_(whole),
      control_(control),
      seed_(seed),
      random_(seed, ~std::uint64_t{0}),
      pricings_(control.threads()) {
  admit(joined({feasible, joined(whole.companions), random_classes()}));
  feasible_ = pool_.from_whole(feasible);
}

Selection PooledSearch::random_classes() {
  Selection classes(pool_.whole().slots());
  for (int& klass : classes) klass = random_.below(pool_.whole().classes());
  return classes;
}

std::vector<Selection> PooledSearch::in_whole(std::span<const Restart> restarts) const {
  std::vector<Selection> plans;
  plans.reserve(restarts.size());
  for (const Restart& restart : restarts) plans.push_back(pool_.to_whole(restart.selection));
  return plans;
}

void PooledSearch::admit(std::vector<int> classes) {
  if (classes.empty() || !usable()) return;
  usable_ = pool_.admit(std::move(classes), control_);
  if (usable_)
    quantized_ = QuantizedProblem::make(pool_.problem(), control_, std::move(quantized_));
}

// For each plan, the outside classes that `choose` takes from a Pricing that has it loaded.
template <class Choose>
std::vector<std::vector<int>> PooledSearch::price(std::span<const Selection> plans,
                                                  const Choose& choose) {
  std::vector<std::vector<int>> chosen(plans.size());
  if (pool_.size() == pool_.whole().classes()) return chosen;
  const std::size_t batch = Pricing::batch_size(pool_.whole());
  std::atomic<int> thread = 0;
  control_.parallel_for(static_cast<std::int64_t>((plans.size() + batch - 1) / batch), [&] {
    std::unique_ptr<Pricing>& own = pricings_[thread++];
    if (!own) own = std::make_unique<Pricing>(pool_, control_);
    return [&, pricing = own.get()](std::size_t task) {
      const std::size_t first = task * batch;
      const int count = static_cast<int>(std::min(batch, plans.size() - first));
      pricing->load(plans.subspan(first, count));
      for (int k = 0; k < count; ++k) chosen[first + k] = choose(*pricing, k);
    };
  });
  return chosen;
}

std::vector<Restart> PooledSearch::run_round(std::vector<Restart>& restarts) {
  descend(restarts);
  if (!usable()) return {};
  const auto candidates = price(
      in_whole(restarts), [](Pricing& pricing, int plan) { return pricing.candidates(plan); });
  if (!usable()) return {};

  std::vector<Restart> finished;
  std::vector<Restart> going_on;
  for (std::size_t k = 0; k < restarts.size(); ++k) {
    (candidates[k].empty() ? finished : going_on).push_back(std::move(restarts[k]));
  }
  restarts = std::move(going_on);
  admit(joined(candidates));
  return finished;
}

void PooledSearch::widen(std::span<const Restart> restarts, int count) {
  constexpr int kPlans = 8;  // of each kind: enough for variety, and one pass over a pedigree
  const int third = count / 3;
  if (restarts.empty() || third < kPlans || !usable()) return;
  const auto plans = in_whole(restarts.first(std::min<std::size_t>(restarts.size(), kPlans)));
  const int each = third / static_cast<int>(plans.size());
  std::vector<int> entering = joined(
      price(plans, [&](Pricing& pricing, int plan) { return pricing.runners_up(plan, each); }));
  std::vector<Selection> groups(kPlans);
  std::ranges::generate(groups, [&] { return random_classes(); });
  const auto additions = price(
      groups, [&](Pricing& pricing, int group) { return pricing.cheapest(group, third / kPlans); });
  admit(joined({std::move(entering), joined(additions)}));
}

void PooledSearch::descend(std::vector<Restart>& restarts) {
  if (!usable()) return;
  control_.parallel_for(std::ssize(restarts), [&] {
    return [&, descent = Descent(pool_.problem(), quantized_.get(), feasible_, control_,
                                 /*staged=*/true)](std::int64_t task) mutable {
      Restart& restart = restarts[task];
      Random random(seed_, restart.number);
      const double objective =
          restart.selection.empty() ? descent.from_random(random) : descent.from(restart.selection);
      if (control_.stopped()) return;
      restart.selection = descent.selection();
      restart.objective = objective;
      control_.record(objective);
    };
  });
}

}  // namespace kinsplit
