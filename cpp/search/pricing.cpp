#include "search/pricing.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

// Where no more swaps of a slot are in doubt, admitting one costs less than fetching the row.
constexpr int kFewInDoubt = 2;

int count_below(const double* prices, double ceiling, int size) {
  return vectorised([=] {
    std::int64_t count = 0;
    for (int j = 0; j < size; ++j) count += prices[j] < ceiling ? 1 : 0;
    return static_cast<int>(count);
  });
}

double least_price(const double* prices, int size) {
  return vectorised([=] { return least_of<double>(size, [&](int j) { return prices[j]; }); });
}

// The positions of the `count` lowest values, of those that are finite.
std::vector<int> lowest(const std::vector<double>& values, int count) {
  std::vector<std::pair<double, int>> heap;  // its front is the highest that is kept
  double ceiling = count > 0 ? kInfinity : -kInfinity;
  for (int klass = 0; klass < std::ssize(values); ++klass) {
    if (values[klass] >= ceiling) continue;
    heap.emplace_back(values[klass], klass);
    std::ranges::push_heap(heap);
    if (std::ssize(heap) <= count) continue;
    std::ranges::pop_heap(heap);
    heap.pop_back();
    ceiling = heap.front().first;
  }
  std::vector<int> classes(heap.size());
  std::ranges::transform(heap, classes.begin(), &std::pair<double, int>::second);
  return classes;
}

std::size_t lanes_per_plan(const ProblemData& whole) {
  return static_cast<std::size_t>(whole.sites()) * whole.sex_classes;
}

}  // namespace

Pricing::Pricing(const CandidatePool& pool, const Control& control)
    : pool_(pool),
      whole_(pool.whole()),
      allocation_(
          whole_, control,
          static_cast<std::size_t>(CandidatePool::kShareForRows *
                                   static_cast<double>(whole_.spare_bytes) / control.threads())),
      masks_(lanes_per_plan(whole_), std::vector<double>(whole_.classes(), kInfinity)),
      prices_(whole_.classes()) {
  for (int site = 0; site < whole_.sites(); ++site) {
    for (int klass = 0; klass < whole_.classes(); ++klass) {
      if (!whole_.may_go(klass, site)) continue;
      masks_[site * whole_.sex_classes + whole_.sex_class[klass]][klass] = 0;
    }
  }
}

int Pricing::batch_size(const ProblemData& whole) {
  return static_cast<int>(
      std::max<std::size_t>(whole.kinship->sums_at_once() / lanes_per_plan(whole), 1));
}

void Pricing::update_masks() {
  Selection newcomers(pool_.size() - masked_members_);
  std::iota(newcomers.begin(), newcomers.end(), masked_members_);
  for (const int klass : pool_.to_whole(newcomers)) {
    for (auto& mask : masks_) mask[klass] = kInfinity;
  }
  masked_members_ = pool_.size();
}

void Pricing::load(std::span<const Selection> plans) {
  update_masks();
  plans_ = plans;
  const std::size_t lanes = lanes_per_plan(whole_);
  const std::size_t classes = whole_.classes();
  std::vector<std::vector<int>> sets(plans.size() * lanes);
  for (std::size_t plan = 0; plan < plans.size(); ++plan) {
    for (int slot = 0; slot < whole_.slots(); ++slot) {
      const int klass = plans[plan][slot];
      const int lane = whole_.site_of_slot[slot] * whole_.sex_classes + whole_.sex_class[klass];
      sets[plan * lanes + lane].push_back(klass);
    }
  }
  sums_.resize(std::max(sums_.size(), sets.size() * classes));
  whole_.kinship->sum_rows(sets, whole_.representative, sums_.data(), scratch_);
  for (std::size_t set = 0; set < sets.size(); ++set) {
    for (const int klass : sets[set]) {
      sums_[set * classes + klass] += whole_.sib_kinship[klass] - whole_.self_kinship[klass];
    }
  }
}

void Pricing::select(int plan) {
  allocation_.reset_from_sums(plans_[plan],
                              &sums_[plan * lanes_per_plan(whole_) * whole_.classes()]);
}

std::vector<int> Pricing::cheapest(int plan, int count) {
  select(plan);
  std::vector<int> classes;
  const int lanes = static_cast<int>(masks_.size());
  for (int lane = 0; lane < lanes; ++lane) {
    const int sex = lane % whole_.sex_classes;
    allocation_.write_prices(lane / whole_.sex_classes, sex, sex, masks_[lane].data(),
                             prices_.data());
    std::ranges::copy(lowest(prices_, (count + lane) / lanes), std::back_inserter(classes));
  }
  return classes;
}

// Writes the prices for each site and pair of sex classes, and visits the slots that they are for.
template <class Visit>
void Pricing::for_each_kind_of_swap(int plan, const Visit& visit) {
  select(plan);
  const Selection& selection = plans_[plan];
  const Selection members = pool_.from_whole(selection);
  std::vector<Slot> slots;
  const int sexes = whole_.sex_classes;
  for (int site = 0; site < whole_.sites(); ++site) {
    count_conflicts(members, selection, site);
    for (int pair = 0; pair < sexes * sexes; ++pair) {
      const int leaving_sex = pair / sexes;
      const int entering_sex = pair % sexes;
      slots.clear();
      for (int slot = 0; slot < whole_.slots(); ++slot) {
        if (whole_.site_of_slot[slot] != site || whole_.sex_class[selection[slot]] != leaving_sex ||
            allocation_.filter(slot).closed) {
          continue;
        }
        const Replacement terms = allocation_.replacement(slot, entering_sex);
        slots.push_back({slot, selection[slot], &pool_.neighbours(members[slot]), terms.factor,
                         -whole_.least_gain / 2 - terms.constant});
      }
      if (slots.empty()) continue;
      allocation_.write_prices(site, leaving_sex, entering_sex,
                               masks_[site * sexes + entering_sex].data(), prices_.data());
      visit(slots);
    }
  }
}

std::vector<int> Pricing::candidates(int plan) {
  found_.clear();
  for_each_kind_of_swap(plan, [&](std::vector<Slot>& slots) {
    for (const int klass : found_) prices_[klass] = kInfinity;
    const double least = least_price(prices_.data(), whole_.classes());
    for (const Slot& slot : slots) look_at_neighbours(slot, least);
    std::erase_if(slots, [&](const Slot& slot) {
      return least - slot.factor * slot.neighbours->rest >= slot.ceiling;
    });
    look_at_the_rest(slots);
  });
  return found_;
}

std::vector<int> Pricing::runners_up(int plan, int count) {
  const int each = count / whole_.slots() + 1;
  std::vector<double> loss(whole_.classes(), kInfinity);
  std::vector<double> rival_loss = loss;
  std::vector<double> listed;
  for_each_kind_of_swap(plan, [&](const std::vector<Slot>& slots) {
    const auto loss_of = [&](const Slot& slot, int klass, double kinship) {
      return prices_[klass] - slot.factor * kinship - slot.ceiling;
    };
    const auto note = [&](std::vector<double>& losses, const Slot& slot, int klass,
                          double kinship) {
      const double its_loss = loss_of(slot, klass, kinship);
      if (its_loss < losses[klass] && allowed(slot, klass, kinship)) losses[klass] = its_loss;
    };
    // A class that is in no list would best replace the animal that is missed least.
    const Slot& weakest = *std::ranges::max_element(slots, {}, &Slot::ceiling);
    for (int klass = 0; klass < whole_.classes(); ++klass)
      note(loss, weakest, klass, weakest.neighbours->least);
    for (const Slot& slot : slots) {
      const auto& entries = slot.neighbours->entries;
      listed.clear();
      for (const auto [kinship, klass] : entries) {
        note(loss, slot, klass, kinship);
        listed.push_back(loss_of(slot, klass, kinship));
      }
      for (const int k : lowest(listed, each))
        note(rival_loss, slot, entries[k].klass, entries[k].kinship);
    }
  });
  std::vector<int> classes = lowest(loss, count);
  for (const int klass : classes) rival_loss[klass] = kInfinity;
  std::ranges::copy(lowest(rival_loss, count), std::back_inserter(classes));
  return classes;
}

void Pricing::count_conflicts(const Selection& members, const Selection& selection, int site) {
  // The lists' kinships were rounded up, so only those well above the cap are sure to be above it.
  sure_conflict_ = whole_.pair_cap[site] + 1e-6 * whole_.largest;
  if (sure_conflict_ == kInfinity) return;
  conflicts_.assign(whole_.classes(), 0);
  for (int slot = 0; slot < whole_.slots(); ++slot) {
    if (whole_.site_of_slot[slot] != site) continue;
    const NeighbourList& list = pool_.neighbours(members[slot]);
    if (list.rest > sure_conflict_) {
      add_conflicts(conflicts_.data(), allocation_.row(selection[slot]), sure_conflict_, 1,
                    whole_.classes());
      continue;
    }
    for (const NeighbourList::Entry& entry : list.entries) {
      if (entry.kinship <= sure_conflict_) break;
      ++conflicts_[entry.klass];
    }
  }
}

// False only if the rules surely forbid the swap. `kinship` is no less than the true one, and a
// higher one leaves the source a lower mean kinship.
bool Pricing::allowed(const Slot& slot, int entering, double kinship) const {
  // The slot's own animal leaves, so its conflict does not count.
  const double forgiven = kinship > whole_.pair_cap[whole_.site_of_slot[slot.index]] ? 1 : 0;
  if (sure_conflict_ < kInfinity && conflicts_[entering] > forgiven) return false;
  return allocation_.violation_change({slot.index, entering}, kinship) <= 0;
}

void Pricing::take(int klass) {
  found_.push_back(klass);
  prices_[klass] = kInfinity;
}

void Pricing::look_at_neighbours(const Slot& slot, double least_price) {
  int best = -1;
  double ceiling = slot.ceiling;
  for (const NeighbourList::Entry& entry : slot.neighbours->entries) {
    const double relief = slot.factor * entry.kinship;
    if (least_price - relief >= ceiling) break;
    const double cost = prices_[entry.klass] - relief;
    if (cost >= ceiling || !allowed(slot, entry.klass, entry.kinship)) continue;
    best = entry.klass;
    ceiling = cost;
  }
  if (best >= 0) take(best);
}

// The classes that are not in a slot's list are taken to be as closely related as they can be.
void Pricing::look_at_the_rest(std::span<const Slot> slots) {
  if (slots.empty()) return;
  const auto highest_price = [](const Slot& slot) {
    return slot.ceiling + slot.factor * slot.neighbours->rest;
  };
  double highest = -kInfinity;
  for (const Slot& slot : slots) highest = std::max(highest, highest_price(slot));
  cheap_.clear();
  for (int klass = 0; klass < whole_.classes(); ++klass) {
    if (prices_[klass] < highest) cheap_.push_back(klass);
  }
  if (sure_conflict_ < kInfinity) std::erase_if(cheap_, [&](int e) { return conflicts_[e] > 1; });
  const int size = static_cast<int>(cheap_.size());
  const auto gathered = [&](const double* values) {
    std::vector<double> part(size);
    for (int j = 0; j < size; ++j) part[j] = values[cheap_[j]];
    return part;
  };
  std::vector<double> prices = gathered(prices_.data());
  const std::vector<double> conflicts =
      sure_conflict_ < kInfinity ? gathered(conflicts_.data()) : std::vector<double>();
  std::vector<double> kinships(size);
  std::map<const double*, std::vector<double>> amounts;
  for (const Slot& slot : slots) {
    SwapFilter filter = allocation_.filter(slot.index);
    for (int k = 0; k < filter.range_count; ++k) {
      std::vector<double>& part = amounts[filter.ranges[k].amounts];
      if (part.empty()) part = gathered(filter.ranges[k].amounts);
      filter.ranges[k].amounts = part.data();
    }
    if (!conflicts.empty()) filter.conflicts = conflicts.data();
    const auto best_swap = [&] {
      int best =
          cheapest_passing(filter, prices.data(), kinships.data(), slot.factor, slot.ceiling, size);
      if (best == size || allowed(slot, cheap_[best], kinships[best])) return best;
      best = size;
      double ceiling = slot.ceiling;
      for (int j = 0; j < size; ++j) {
        const double cost = prices[j] - slot.factor * kinships[j];
        if (cost >= ceiling || !allowed(slot, cheap_[j], kinships[j])) continue;
        best = j;
        ceiling = cost;
      }
      return best;
    };
    std::ranges::fill(kinships, slot.neighbours->rest);
    int best = best_swap();
    if (best == size) continue;
    const double least = slot.neighbours->least;
    const bool sure =
        prices[best] - slot.factor * least < slot.ceiling && allowed(slot, cheap_[best], least);
    if (!sure && count_below(prices.data(), highest_price(slot), size) > kFewInDoubt) {
      kinships = gathered(allocation_.row(slot.klass));
      best = best_swap();
      if (best == size) continue;
    }
    take(cheap_[best]);
    prices[best] = kInfinity;
  }
}

}  // namespace kinsplit
