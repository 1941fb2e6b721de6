#include "search/allocation.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

// Any violation costs at least this, so that none can be taken for rounding.
constexpr double kLeastPenalty = 0.05;

void add_to_both(double* first, double* second, const double* row, double step, int size) {
  vectorised([=] {
    KINSPLIT_SIMD
    for (int j = 0; j < size; ++j) {
      first[j] += step * row[j];
      second[j] += step * row[j];
    }
  });
}

void add_difference_to_both(double* first, double* second, const double* in, const double* out,
                            int size) {
  vectorised([=] {
    KINSPLIT_SIMD
    for (int j = 0; j < size; ++j) {
      const double difference = in[j] - out[j];
      first[j] += difference;
      second[j] += difference;
    }
  });
}

// out = base + the sum of three rows, each times its factor.
void combine(double* out, const double* base, const std::array<const double*, 3>& rows,
             const std::array<double, 3>& factors, int size) {
  // Clang allows no structured binding in an OpenMP loop.
  const double* first = rows[0];
  const double* second = rows[1];
  const double* third = rows[2];
  const double a = factors[0];
  const double b = factors[1];
  const double c = factors[2];
  vectorised([=] {
    KINSPLIT_SIMD
    for (int j = 0; j < size; ++j) out[j] = base[j] + (a * first[j] + b * second[j] + c * third[j]);
  });
}

}  // namespace

Allocation::Allocation(const ProblemData& problem, const Control& control, std::size_t cache_bytes)
    : problem_(problem),
      control_(control),
      rows_(problem, cache_bytes),
      row_index_(problem),
      kinship_sums_(offset(problem.sites() + 1, 0)),
      group_sums_(problem.groups.size()),
      shares_(problem.groups.size()),
      mean_kinships_(problem.groups.size()),
      conflicts_with_(problem.sites()),
      row_unit_(problem.rows.size(), kInfinity) {
  for (const auto& amounts : problem.amounts) {
    for (const auto [row, value] : amounts) {
      row_unit_[row] = std::min(row_unit_[row], 1 / std::abs(value));
    }
  }
  std::ranges::replace(row_unit_, kInfinity, 1.0);
}

void Allocation::clear(const Selection& selection) {
  selection_ = selection;
  moved_.assign(problem_.classes(), 0);
  totals_.assign(problem_.rows.size(), 0);
  row_penalty_weight_.assign(problem_.rows.size(), 1);
  conflict_penalty_weight_ = source_penalty_weight_ = 1;
  conflicts_ = 0;
  for (int group = 0; group <= problem_.source(); ++group) {
    const GroupData& base = problem_.groups[group];
    group_sums_[group] = base.sums;
    std::ranges::transform(base.kinship_sums, &kinship_sums_[offset(group, 0)],
                           [&](double kinship) { return base.sign * kinship; });
  }
}

bool Allocation::reset(const Selection& selection) {
  clear(selection);
  for (int site = 0; site < problem_.sites(); ++site) {
    if (problem_.pair_cap[site] < kInfinity) conflicts_with_[site].assign(problem_.classes(), 0);
  }
  for (int slot = 0; slot < problem_.slots(); ++slot) {
    if (control_.stopped()) return false;
    shift(selection_[slot], problem_.site_of_slot[slot], +1);
  }
  update_totals();
  return true;
}

void Allocation::reset_from_sums(const Selection& selection, const double* sums) {
  clear(selection);
  const int source = problem_.source();
  for (int site = 0; site < problem_.sites(); ++site) {
    for (int sex = 0; sex < problem_.sex_classes; ++sex) {
      add_to_both(&kinship_sums_[offset(site, sex)], &kinship_sums_[offset(source, sex)],
                  sums + offset(site, sex), 1, problem_.classes());
    }
  }
  for (int slot = 0; slot < problem_.slots(); ++slot) {
    const int klass = selection[slot];
    const int sex = problem_.sex_class[klass];
    count(klass, problem_.site_of_slot[slot], +1);
    for (const int group : {problem_.site_of_slot[slot], source}) {
      const int sign = problem_.groups[group].sign;
      GroupSums& total = group_sums_[group];
      total.count[sex] += sign;
      total.sum[sex][sex] += problem_.self_kinship[klass] - problem_.sib_kinship[klass];
      for (int other = 0; other < problem_.sex_classes; ++other) {
        // Each pair of those who move is met twice, so it counts half and the base in full.
        const double base = sign * problem_.kinship_sums(group, other)[klass];
        const double kinship = (kinship_sums(group, other)[klass] + base) / 2;
        total.sum[sex][other] += kinship;
        total.sum[other][sex] += kinship;
      }
    }
  }
  update_totals();
}

void Allocation::apply(const Swap& swap) {
  const int leaving = selection_[swap.slot];
#ifndef NDEBUG
  const double kinship = rows_[leaving][swap.entering];
  const double objective = objective_ + objective_change(swap, kinship);
  const double violation = violation_ + violation_change(swap, kinship);
#endif
  const int site = problem_.site_of_slot[swap.slot];
  if (swap.other_slot != kFromSource) {
    const int other_site = problem_.site_of_slot[swap.other_slot];
    shift(leaving, site, -1);
    shift(leaving, other_site, +1);
    shift(swap.entering, other_site, -1);
    shift(swap.entering, site, +1);
    selection_[swap.other_slot] = leaving;
  } else if (problem_.table != nullptr &&
             problem_.sex_class[leaving] == problem_.sex_class[swap.entering]) {
    replace(leaving, swap.entering, site);
  } else {
    shift(leaving, site, -1);
    shift(swap.entering, site, +1);
  }
  selection_[swap.slot] = swap.entering;
  update_totals();
  assert(std::abs(objective_ - objective) <= 1e-9 * problem_.largest);
  assert(std::abs(violation_ - violation) <= 1e-6 * (1 + violation_));
}

void Allocation::count(int klass, int site, int step) {
  moved_[klass] += step;
  for (const auto [index, value] : problem_.amounts[klass]) {
    if (problem_.rows[index].covers[site] != 0) totals_[index] += step * value;
  }
}

// Moves one animal from the source to a site (step +1), or back (step -1).
void Allocation::shift(int klass, int site, int step) {
  const int classes = problem_.classes();
  const double* row = rows_[klass];
  for (const int group : {site, problem_.source()}) {
    update_sums(group_sums_[group], group, klass, step);
  }
  const int sex = problem_.sex_class[klass];
  add_to_both(&kinship_sums_[offset(site, sex)], &kinship_sums_[offset(problem_.source(), sex)],
              row, step, classes);
  count(klass, site, step);
  if (auto& conflicts_with = conflicts_with_[site]; !conflicts_with.empty()) {
    if (step > 0) conflicts_ += conflicts_with[klass];
    add_conflicts(conflicts_with.data(), row, problem_.pair_cap[site], step, classes);
    if (step < 0) conflicts_ -= conflicts_with[klass];
  }
}

// Two shifts in one pass over the sums, for classes of one sex class whose rows are in the table.
void Allocation::replace(int leaving, int entering, int site) {
  const int classes = problem_.classes();
  const int sex = problem_.sex_class[leaving];
  const double* out = rows_[leaving];
  const double* in = rows_[entering];
  for (const int group : {site, problem_.source()}) {
    update_sums(group_sums_[group], group, leaving, -1);
    update_sums(group_sums_[group], group, entering, +1);
    group_sums_[group].sum[sex][sex] -= 2 * out[entering];
  }
  add_difference_to_both(&kinship_sums_[offset(site, sex)],
                         &kinship_sums_[offset(problem_.source(), sex)], in, out, classes);
  count(leaving, site, -1);
  count(entering, site, +1);
  if (auto& conflicts_with = conflicts_with_[site]; !conflicts_with.empty()) {
    conflicts_ += conflict_change(site, leaving, entering, out[entering]);
    add_conflicts(conflicts_with.data(), out, problem_.pair_cap[site], -1, classes);
    add_conflicts(conflicts_with.data(), in, problem_.pair_cap[site], +1, classes);
  }
}

void Allocation::update_sums(GroupSums& sums, int group, int klass, int step) const {
  const int sex = problem_.sex_class[klass];
  sums.count[sex] += step * problem_.groups[group].sign;
  for (int other = 0; other < problem_.sex_classes; ++other) {
    const double kinship = step * kinship_sums(group, other)[klass];
    sums.sum[sex][other] += kinship;
    sums.sum[other][sex] += kinship;
  }
  // The sums of an animal that has moved hold its sib kinship in place of its self-kinship.
  const double self_kinship = problem_.self_kinship[klass];
  sums.sum[sex][sex] += step > 0 ? self_kinship : 2 * problem_.sib_kinship[klass] - self_kinship;
}

Allocation::Shares Allocation::shares(const GroupSums& sums) const {
  Shares share{};
  for (int sex = 0; sex < problem_.sex_classes; ++sex) {
    // A group that lacks a sex breaks a row, so its objective is never used.
    share[sex] = sums.count[sex] > 0 ? 1.0 / (problem_.sex_classes * sums.count[sex]) : 0;
  }
  return share;
}

Allocation::Shares Allocation::shares_after(int group, int leaving_sex, int entering_sex) const {
  GroupSums sums{.count = group_sums_[group].count};
  sums.count[leaving_sex] -= problem_.groups[group].sign;
  sums.count[entering_sex] += problem_.groups[group].sign;
  return shares(sums);
}

double Allocation::mean_kinship(const GroupSums& sums, const Shares& share) const {
  double mean = 0;
  for (int k = 0; k < problem_.sex_classes; ++k) {
    for (int l = 0; l < problem_.sex_classes; ++l) mean += share[k] * share[l] * sums.sum[k][l];
  }
  return mean;
}

double Allocation::mean_kinship_after(int group, int leaving, int entering, double kinship) const {
  if (const int sex = problem_.sex_class[leaving]; sex == problem_.sex_class[entering]) {
    // The shares stay as they are, so only the two animals' own terms change.
    const Shares& share = shares_[group];
    double change = share[sex] * (problem_.self_kinship[entering] - problem_.self_kinship[leaving] +
                                  2 * (problem_.sib_kinship[leaving] - kinship));
    for (int other = 0; other < problem_.sex_classes; ++other) {
      change += 2 * share[other] *
                (kinship_sums(group, other)[entering] - kinship_sums(group, other)[leaving]);
    }
    return mean_kinships_[group] + share[sex] * change;
  }
  GroupSums sums = group_sums_[group];
  update_sums(sums, group, leaving, -1);
  update_sums(sums, group, entering, +1);
  sums.sum[problem_.sex_class[leaving]][problem_.sex_class[entering]] -= kinship;
  sums.sum[problem_.sex_class[entering]][problem_.sex_class[leaving]] -= kinship;
  return mean_kinship(sums, shares(sums));
}

double Allocation::objective_change(const Swap& swap, double kinship) const {
  const auto change = [&](int group, int leaving, int entering) {
    const double after = mean_kinship_after(group, leaving, entering, kinship);
    return problem_.groups[group].weight * (after - mean_kinships_[group]);
  };
  const int leaving = selection_[swap.slot];
  return change(problem_.site_of_slot[swap.slot], leaving, swap.entering) +
         (swap.other_slot == kFromSource
              ? change(problem_.source(), leaving, swap.entering)
              : change(problem_.site_of_slot[swap.other_slot], swap.entering, leaving));
}

SwapFilter Allocation::filter(int slot) const {
  const int leaving = selection_[slot];
  const int site = problem_.site_of_slot[slot];
  SwapFilter filter;
  // The amounts that the entering class may have in a row, with room for rounding.
  const auto range = [&](int row, double leaving_amount) {
    const double rest = totals_[row] - leaving_amount;
    const double rounding = 1e-12 * (std::abs(totals_[row]) + std::abs(leaving_amount));
    return SwapFilter::Range{row_index_.rows[row].amounts.data(),
                             problem_.rows[row].low - rest - rounding,
                             problem_.rows[row].high - rest + rounding};
  };
  for (const int row : row_index_.wide) {
    if (problem_.rows[row].covers[site] == 0) continue;
    const RowIndex::Entry& entry = row_index_.rows[row];
    const SwapFilter::Range allowed = range(row, entry.amounts[leaving]);
    if (allowed.low <= entry.least && entry.most <= allowed.high) continue;
    if (filter.range_count < SwapFilter::kMaxRanges) filter.ranges[filter.range_count++] = allowed;
  }
  // An animal that must move, or whose companions do, can give way only to another in its row.
  for (const auto [row, value] : problem_.amounts[leaving]) {
    const RowIndex::Entry& entry = row_index_.rows[row];
    if (!entry.amounts.empty() || problem_.rows[row].covers[site] == 0) continue;
    const SwapFilter::Range allowed = range(row, value);
    if (allowed.low <= 0 && 0 <= allowed.high) continue;
    filter.closed |= std::ranges::none_of(entry.classes, [&](int e) { return in_source(e); });
  }
  if (!conflicts_with_[site].empty()) filter.conflicts = conflicts_with_[site].data();
  filter.pair_cap = problem_.pair_cap[site];
  return filter;
}

Replacement Allocation::replacement(int slot, int entering_sex) const {
  const int leaving = selection_[slot];
  const int leaving_sex = problem_.sex_class[leaving];
  Replacement terms;
  for (const int group : {problem_.site_of_slot[slot], problem_.source()}) {
    const double weight = problem_.groups[group].weight;
    if (leaving_sex == entering_sex) {  // the shares stay, so only the animal's own terms change
      const Shares& share = shares_[group];
      double own =
          share[leaving_sex] * (problem_.self_kinship[leaving] - 2 * problem_.sib_kinship[leaving]);
      for (int sex = 0; sex < problem_.sex_classes; ++sex) {
        own += 2 * share[sex] * kinship_sums(group, sex)[leaving];
      }
      terms.constant -= weight * share[leaving_sex] * own;
      terms.factor += 2 * weight * share[leaving_sex] * share[leaving_sex];
      continue;
    }
    const Shares share = shares_after(group, leaving_sex, entering_sex);
    GroupSums sums = group_sums_[group];
    update_sums(sums, group, leaving, -1);
    terms.constant += weight * (mean_kinship(sums, share) - mean_kinships_[group]);
    terms.factor += 2 * weight * share[leaving_sex] * share[entering_sex];
  }
  return terms;
}

void Allocation::write_prices(int site, int leaving_sex, int entering_sex, const double* mask,
                              double* prices) const {
  const int source = problem_.source();
  const Shares here = shares_after(site, leaving_sex, entering_sex);
  const Shares there = shares_after(source, leaving_sex, entering_sex);
  const double site_factor = problem_.groups[site].weight * here[entering_sex];
  const double source_factor = problem_.groups[source].weight * there[entering_sex];
  const double self_factor = site_factor * here[entering_sex] + source_factor * there[entering_sex];
  for (int sex = 0; sex < problem_.sex_classes; ++sex) {
    combine(
        prices, sex == 0 ? mask : prices,
        {kinship_sums(site, sex), kinship_sums(source, sex), problem_.self_kinship.data()},
        {2 * site_factor * here[sex], 2 * source_factor * there[sex], sex == 0 ? self_factor : 0},
        problem_.classes());
  }
}

void Allocation::write_site_swap_changes(int slot, int first_other, const double* row,
                                         double* changes) const {
  const int site = problem_.site_of_slot[slot];
  const int leaving = selection_[slot];
  const int sex = problem_.sex_class[leaving];
  const int last_sex = problem_.sex_classes - 1;
  // A swap within the sex class adds value(entering) - value(leaving) + pair * (sib kinship - B).
  struct Terms {
    double pair;
    std::array<double, kMaxSexClasses> factors;
    std::array<const double*, kMaxSexClasses> sums;
  };
  const auto terms_of = [&](int group) {
    const Shares& share = shares_[group];
    const double factor = 2 * problem_.groups[group].weight * share[sex];
    return Terms{factor * share[sex],
                 {factor * share[0], factor * share[1]},
                 {kinship_sums(group, 0), kinship_sums(group, last_sex)}};
  };
  const auto value = [&](const Terms& terms, int klass) {
    return terms.pair / 2 * problem_.self_kinship[klass] + terms.factors[0] * terms.sums[0][klass] +
           terms.factors[1] * terms.sums[1][klass];
  };
  const Terms here = terms_of(site);
  for (int other = first_other; other < problem_.slots();) {
    const int other_site = problem_.site_of_slot[other];
    const int end = static_cast<int>(std::ranges::upper_bound(problem_.site_of_slot, other_site) -
                                     problem_.site_of_slot.begin());
    if (other_site == site) {
      std::fill(changes + other, changes + end, kInfinity);
      other = end;
      continue;
    }
    const Terms there = terms_of(other_site);
    const double constant =
        value(there, leaving) - value(here, leaving) + here.pair * problem_.sib_kinship[leaving];
    for (; other < end; ++other) {
      const int klass = selection_[other];
      changes[other] = problem_.sex_class[klass] != sex
                           ? -kInfinity
                           : constant + value(here, klass) - value(there, klass) +
                                 there.pair * problem_.sib_kinship[klass] -
                                 (here.pair + there.pair) * row[klass];
    }
  }
}

double Allocation::violation_change(const Swap& swap, double kinship) const {
  const int leaving = selection_[swap.slot];
  const int site = problem_.site_of_slot[swap.slot];
  const bool from_source = swap.other_slot == kFromSource;
  const int other = from_source ? problem_.source() : problem_.site_of_slot[swap.other_slot];

  double change = 0;
  const auto& out = problem_.amounts[leaving];
  const auto& in = problem_.amounts[swap.entering];
  constexpr int kNoRow = std::numeric_limits<int>::max();
  for (std::size_t i = 0, j = 0; i < out.size() || j < in.size();) {
    const int out_row = i < out.size() ? out[i].row : kNoRow;
    const int in_row = j < in.size() ? in[j].row : kNoRow;
    const int row = std::min(out_row, in_row);
    const double gained =
        (in_row == row ? in[j++].value : 0) - (out_row == row ? out[i++].value : 0);
    const auto& covers = problem_.rows[row].covers;
    const double total = totals_[row] + (covers[site] - covers[other]) * gained;
    change += row_penalty(row, total) - row_penalty(row, totals_[row]);
  }

  double conflicts = conflict_change(site, leaving, swap.entering, kinship);
  if (!from_source) conflicts += conflict_change(other, swap.entering, leaving, kinship);
  change += conflict_penalty_weight_ * conflicts;
  if (from_source && problem_.source_cap < kInfinity) {
    change += source_penalty(mean_kinship_after(other, leaving, swap.entering, kinship)) -
              source_penalty(mean_kinships_[other]);
  }
  return change;
}

double Allocation::conflict_change(int site, int leaving, int entering, double kinship) const {
  const auto& conflicts_with = conflicts_with_[site];
  if (conflicts_with.empty()) return 0;
  const double cap = problem_.pair_cap[site];
  return (conflicts_with[entering] - static_cast<int>(kinship > cap)) -
         (conflicts_with[leaving] - static_cast<int>(problem_.sib_kinship[leaving] > cap));
}

double Allocation::row_penalty(int row, double total) const {
  const double excess = std::max(problem_.rows[row].low - total, total - problem_.rows[row].high);
  return excess > 0 ? row_penalty_weight_[row] * (kLeastPenalty + excess * row_unit_[row]) : 0;
}

double Allocation::source_penalty(double mean_kinship) const {
  if (mean_kinship <= problem_.source_cap) return 0;
  // In units of about what one swap can do.
  const auto& count = group_sums_[problem_.source()].count;
  const double unit = problem_.largest > 0 ? 10 * (count[0] + count[1]) / problem_.largest : 1;
  return source_penalty_weight_ * (kLeastPenalty + (mean_kinship - problem_.source_cap) * unit);
}

void Allocation::raise_penalty_weights() {
  for (int row = 0; row < std::ssize(totals_); ++row) {
    if (row_penalty(row, totals_[row]) > 0) ++row_penalty_weight_[row];
  }
  if (conflicts_ > 0) ++conflict_penalty_weight_;
  if (source_penalty(mean_kinships_[problem_.source()]) > 0) ++source_penalty_weight_;
  update_totals();
}

void Allocation::update_totals() {
  objective_ = 0;
  for (int group = 0; group <= problem_.source(); ++group) {
    shares_[group] = shares(group_sums_[group]);
    mean_kinships_[group] = mean_kinship(group_sums_[group], shares_[group]);
    objective_ += problem_.groups[group].weight * mean_kinships_[group];
  }
  violation_ =
      conflict_penalty_weight_ * conflicts_ + source_penalty(mean_kinships_[problem_.source()]);
  for (int row = 0; row < std::ssize(totals_); ++row) violation_ += row_penalty(row, totals_[row]);
}

}  // namespace kinsplit
