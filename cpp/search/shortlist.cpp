#include "search/shortlist.h"

#include <algorithm>
#include <numeric>
#include <type_traits>

namespace kinsplit {
namespace {

constexpr int kLongest = 8192;  // half a gigabyte of kinships

std::vector<int> cheapest(const Transfer& whole, const Seats& plan, std::vector<double> cost) {
  for (const int klass : plan) cost[klass] = -kInfinity;
  for (const auto& companions : whole.companions) {
    for (const int klass : companions) cost[klass] = -kInfinity;
  }
  std::vector<int> kept(whole.classes());
  std::iota(kept.begin(), kept.end(), 0);
  std::ranges::stable_sort(kept, {}, [&](int klass) { return cost[klass]; });
  kept.resize(Shortlist::length_for(whole));
  std::ranges::sort(kept);
  return kept;
}

}  // namespace

int Shortlist::length_for(const Transfer& whole) {
  std::size_t length = 1000 + 2 * whole.site_of_seat.size();
  for (const auto& companions : whole.companions) length += companions.size();
  return length <= kLongest && 3 * length <= whole.first.size() ? static_cast<int>(length) : 0;
}

Shortlist::Shortlist(const Transfer& whole, const Seats& plan, const std::vector<double>& costs,
                     Control& control)
    : kept_(cheapest(whole, plan, costs)), table_(kept_.size() * kept_.size()), transfer_(whole) {
  const std::size_t classes = transfer_.classes();
  // Every list by class ends in that index: [class], [site, class] or [kind, class].
  const auto cut_down = [&](auto& values) {
    std::remove_reference_t<decltype(values)> rest;
    for (std::size_t start = 0; start < values.size(); start += classes) {
      for (const int klass : kept_) rest.push_back(values[start + klass]);
    }
    values = std::move(rest);
  };
  for (auto* values : {&transfer_.first, &transfer_.size, &transfer_.kind, &transfer_.room}) {
    cut_down(*values);
  }
  cut_down(transfer_.own);
  cut_down(transfer_.between);
  cut_down(transfer_.amounts);
  for (Group& group : transfer_.groups) cut_down(group.towards);
  for (auto& companions : transfer_.companions) companions = from_whole(companions);

  transfer_.kinship->block(transfer_.first, transfer_.first, table_.data(), control);
  for (std::size_t c = 0; c < kept_.size(); ++c)
    table_[c * kept_.size() + c] = transfer_.between[c];
  transfer_.table = table_.data();
}

Seats Shortlist::from_whole(Seats seats) const {
  for (int& klass : seats) {
    klass = static_cast<int>(std::ranges::lower_bound(kept_, klass) - kept_.begin());
  }
  return seats;
}

Seats Shortlist::to_whole(Seats seats) const {
  for (int& klass : seats) klass = kept_[klass];
  return seats;
}

}  // namespace kinsplit
