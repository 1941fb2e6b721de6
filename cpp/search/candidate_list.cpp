#include "search/candidate_list.h"

#include <algorithm>
#include <numeric>
#include <type_traits>
#include <utility>

namespace kinsplit {
namespace {

constexpr int kMaxLength = 8192;  // half a gigabyte of kinships

std::vector<int> cheapest(const ProblemData& whole, const Selection& plan,
                          std::vector<double> cost) {
  for (const int klass : plan) cost[klass] = -kInfinity;
  for (const auto& companions : whole.companions) {
    for (const int klass : companions) cost[klass] = -kInfinity;
  }
  std::vector<int> kept(whole.classes());
  std::iota(kept.begin(), kept.end(), 0);
  std::ranges::stable_sort(kept, {}, [&](int klass) { return cost[klass]; });
  kept.resize(CandidateList::length_for(whole));
  std::ranges::sort(kept);
  return kept;
}

}  // namespace

int CandidateList::length_for(const ProblemData& whole) {
  std::size_t length = 1000 + 2 * whole.site_of_slot.size();
  for (const auto& companions : whole.companions) length += companions.size();
  return length <= kMaxLength && 3 * length <= whole.representative.size()
             ? static_cast<int>(length)
             : 0;
}

CandidateList::CandidateList(const ProblemData& whole, const Selection& plan,
                             const std::vector<double>& costs, Control& control)
    : kept_(cheapest(whole, plan, costs)), table_(kept_.size() * kept_.size()), problem_(whole) {
  const std::size_t classes = problem_.classes();
  // Every list by class ends in that index: [class], [site, class] or [sex class, class].
  const auto cut_down = [&](auto& values) {
    std::remove_reference_t<decltype(values)> rest;
    for (std::size_t start = 0; start < values.size(); start += classes) {
      for (const int klass : kept_) rest.push_back(values[start + klass]);
    }
    values = std::move(rest);
  };
  for (auto* values : {&problem_.representative, &problem_.class_size, &problem_.sex_class,
                       &problem_.upper_bound}) {
    cut_down(*values);
  }
  cut_down(problem_.self_kinship);
  cut_down(problem_.sib_kinship);
  cut_down(problem_.amounts);
  for (GroupData& group : problem_.groups) cut_down(group.kinship_sums);
  for (auto& companions : problem_.companions) companions = from_whole(companions);

  problem_.kinship->block(problem_.representative, problem_.representative, table_.data(), control);
  for (std::size_t c = 0; c < kept_.size(); ++c)
    table_[c * kept_.size() + c] = problem_.sib_kinship[c];
  problem_.table = table_.data();
}

Selection CandidateList::from_whole(Selection selection) const {
  for (int& klass : selection) {
    klass = static_cast<int>(std::ranges::lower_bound(kept_, klass) - kept_.begin());
  }
  return selection;
}

Selection CandidateList::to_whole(Selection selection) const {
  for (int& klass : selection) klass = kept_[klass];
  return selection;
}

}  // namespace kinsplit
