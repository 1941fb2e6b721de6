#include "exchange/placement.h"

#include <algorithm>
#include <numeric>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

double mean_kinship(const GroupSums& sums, const Shares& w) {
  return w[0] * w[0] * sums.sum[0][0] + 2 * w[0] * w[1] * sums.sum[0][1] +
         w[1] * w[1] * sums.sum[1][1];
}

}  // namespace

Shares shares_for(const std::array<int, kMaxSexClasses>& counts) {
  const int present = (counts[0] > 0) + (counts[1] > 0);
  return {counts[0] > 0 ? 1.0 / (present * counts[0]) : 0,
          counts[1] > 0 ? 1.0 / (present * counts[1]) : 0};
}

std::vector<double> first_kinship_sums(const ExchangeData& data) {
  const ProblemData& problem = *data.problem;
  std::vector<double> sums;
  for (const GroupData& group : problem.groups) {
    sums.insert(sums.end(), group.kinship_sums.begin(), group.kinship_sums.end());
  }
  for (int klass = 0; klass < problem.classes(); ++klass) {
    if (data.origin[klass] < 0) continue;
    const int row = data.origin[klass] * problem.sex_classes + problem.sex_class[klass];
    sums[data.place(row, klass)] -= problem.self_kinship[klass] - problem.sib_kinship[klass];
  }
  return sums;
}

Placement::Placement(const ExchangeData& data, const Control& control)
    : data_(data),
      problem_(*data.problem),
      kinships_(problem_, problem_.spare_bytes / control.threads()),
      tally_(data, kinships_),
      first_sums_(first_kinship_sums(data)),
      sums_(data.groups()),
      terms_(data.groups()) {
  reset({});
}

void Placement::reset(Selection plan) {
  tally_.clear();
  kinship_sums_ = first_sums_;
  for (int group = 0; group < data_.groups(); ++group) {
    sums_[group] = problem_.groups[group].sums;
    terms_[group] = term(group, shares_for(sums_[group].count));
  }
  std::ranges::sort(plan);  // so that a plan's objective does not depend on how it was reached
  for (const int move : plan) add(move);
}

void Placement::add(int move) {
  tally_.add(move);
  shift(data_.from(move), data_.moves[move].klass, -1);
  shift(data_.to(move), data_.moves[move].klass, +1);
}

void Placement::remove(int move) {
  tally_.remove(move);
  shift(data_.to(move), data_.moves[move].klass, -1);
  shift(data_.from(move), data_.moves[move].klass, +1);
}

void Placement::shift(int group, int klass, int step) {
  count(sums_[group], klass, step, kinship_sums_of(group, klass));
  terms_[group] = term(group, shares_for(sums_[group].count));
  add_multiple(&kinship_sums_[offset(group, problem_.sex_class[klass])], kinships_[klass], step,
               problem_.classes());
}

Shares Placement::kinship_sums_of(int group, int klass) const {
  return {kinship_sums(group, 0)[klass],
          problem_.sex_classes > 1 ? kinship_sums(group, 1)[klass] : 0};
}

// One that leaves is in its own kinship sum, and at its kinship with a sib.
void Placement::count(GroupSums& sums, int klass, int step, const Shares& kinship_sums) const {
  const int sex = problem_.sex_class[klass];
  const double self = problem_.self_kinship[klass];
  sums.count[sex] += step;
  sums.sum[sex][sex] +=
      2 * step * kinship_sums[sex] + (step > 0 ? self : 2 * problem_.sib_kinship[klass] - self);
  sums.sum[0][1] += step * kinship_sums[1 - sex];
}

double Placement::objective() const { return std::accumulate(terms_.begin(), terms_.end(), 0.0); }

double Placement::term(int group, const Shares& shares) const {
  return problem_.groups[group].weight * mean_kinship(sums_[group], shares);
}

double Placement::mean_kinship_after(int group, std::span<const Shift> shifts) {
  GroupSums sums = sums_[group];
  const auto step_of = [&](const Shift& one) { return (one.to == group) - (one.from == group); };
  for (std::size_t k = 0; k < shifts.size(); ++k) {
    const int step = step_of(shifts[k]);
    if (step == 0) continue;
    Shares with_group = kinship_sums_of(group, shifts[k].klass);
    if (const int first = shifts[0].klass; k == 1 && step_of(shifts[0]) != 0) {
      with_group[problem_.sex_class[first]] +=
          step_of(shifts[0]) * kinships_[first][shifts[1].klass];
    }
    count(sums, shifts[k].klass, step, with_group);
  }
  return mean_kinship(sums, shares_for(sums.count));
}

double Placement::rise(const std::array<Shift, 2>& shifts) {
  const std::array groups{shifts[0].from, shifts[0].to, shifts[1].from, shifts[1].to};
  double sum = 0;
  for (auto group = groups.begin(); group != groups.end(); ++group) {
    if (std::find(groups.begin(), group, *group) != group) continue;
    sum += problem_.groups[*group].weight * mean_kinship_after(*group, shifts) - terms_[*group];
  }
  return sum;
}

double Placement::violation(std::span<const int> added) {
  const double sum = tally_.violation(added);
  const int source = problem_.source();
  if (problem_.source_cap == kInfinity || size(source) == std::ssize(added)) return sum;
  std::array<Shift, 2> shifts;
  for (std::size_t k = 0; k < added.size(); ++k) {
    shifts[k] = {data_.moves[added[k]].klass, data_.from(added[k]), data_.to(added[k])};
  }
  const double excess =
      mean_kinship_after(source, {shifts.data(), added.size()}) - problem_.source_cap;
  return excess > 0 ? sum + std::min(excess / problem_.largest, 1.0) : sum;
}

}  // namespace kinsplit
