#include "search/allocation.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "support/vectorise.h"
#include "support/vectors.h"

namespace kinsplit {
namespace {

// Any breach costs at least this, so that none can be taken for rounding.
constexpr double kLeastPenalty = 0.05;

KINSPLIT_VECTORISED void count_clashes(int* clashes, const double* row, double cap, int step,
                                       int size) {
  for (int j = 0; j < size; ++j) clashes[j] += row[j] > cap ? step : 0;
}

// out = base + the sum of three rows, each times its factor.
KINSPLIT_VECTORISED void combine(double* out, const double* base,
                                 const std::array<const double*, 3>& rows,
                                 const std::array<double, 3>& factors, int size) {
  const auto [first, second, third] = rows;
  const auto [a, b, c] = factors;
#pragma omp simd
  for (int j = 0; j < size; ++j) out[j] = base[j] + (a * first[j] + b * second[j] + c * third[j]);
}

}  // namespace

Allocation::Allocation(const Transfer& transfer, const Control& control, std::size_t cache_bytes)
    : transfer_(transfer),
      control_(control),
      rows_(transfer, cache_bytes),
      pull_(offset(transfer.sites() + 1, 0)),
      tallies_(transfer.groups.size()),
      shares_(transfer.groups.size()),
      mean_kinships_(transfer.groups.size()),
      clashes_with_(transfer.sites()),
      row_unit_(transfer.rows.size(), kInfinity) {
  for (const auto& amounts : transfer.amounts) {
    for (const auto [row, value] : amounts) {
      row_unit_[row] = std::min(row_unit_[row], 1 / std::abs(value));
    }
  }
  std::ranges::replace(row_unit_, kInfinity, 1.0);
}

bool Allocation::reset(const Seats& seats) {
  const int classes = transfer_.classes();
  seats_ = seats;
  moved_.assign(classes, 0);
  totals_.assign(transfer_.rows.size(), 0);
  row_stress_.assign(transfer_.rows.size(), 1);
  clash_stress_ = source_stress_ = 1;
  clashes_ = 0;
  for (int group = 0; group <= transfer_.source(); ++group) {
    const Group& base = transfer_.groups[group];
    tallies_[group] = base.tally;
    std::ranges::transform(base.towards, &pull_[offset(group, 0)],
                           [&](double kinship) { return base.sign * kinship; });
    if (group < transfer_.sites() && transfer_.pair_cap[group] < kInfinity) {
      clashes_with_[group].assign(classes, 0);
    }
  }
  for (int seat = 0; seat < transfer_.seats(); ++seat) {
    if (control_.stopped()) return false;
    shift(seats_[seat], transfer_.site_of_seat[seat], +1);
  }
  sum_up();
  return true;
}

void Allocation::apply(const Swap& swap) {
  const int leaving = seats_[swap.seat];
#ifndef NDEBUG
  const double kinship = rows_[leaving][swap.entering];
  const double objective = objective_ + objective_change(swap, kinship);
  const double violation = violation_ + violation_change(swap, kinship);
#endif
  const int site = transfer_.site_of_seat[swap.seat];
  shift(leaving, site, -1);
  if (swap.other_seat != kFromSource) {
    const int other_site = transfer_.site_of_seat[swap.other_seat];
    shift(leaving, other_site, +1);
    shift(swap.entering, other_site, -1);
    seats_[swap.other_seat] = leaving;
  }
  shift(swap.entering, site, +1);
  seats_[swap.seat] = swap.entering;
  sum_up();
  assert(std::abs(objective_ - objective) <= 1e-9 * transfer_.largest);
  assert(std::abs(violation_ - violation) <= 1e-6 * (1 + violation_));
}

// Moves one animal from the source to a site (step +1), or back (step -1).
void Allocation::shift(int klass, int site, int step) {
  const int classes = transfer_.classes();
  const double* row = rows_[klass];
  for (const int group : {site, transfer_.source()}) {
    count_in(tallies_[group], group, klass, step);
    add_multiple(&pull_[offset(group, transfer_.kind[klass])], row, step, classes);
  }
  moved_[klass] += step;
  for (const auto [index, value] : transfer_.amounts[klass]) {
    if (transfer_.rows[index].covers[site] != 0) totals_[index] += step * value;
  }
  if (auto& clashes_with = clashes_with_[site]; !clashes_with.empty()) {
    if (step > 0) clashes_ += clashes_with[klass];
    count_clashes(clashes_with.data(), row, transfer_.pair_cap[site], step, classes);
    if (step < 0) clashes_ -= clashes_with[klass];
  }
}

void Allocation::count_in(Tally& tally, int group, int klass, int step) const {
  const int kind = transfer_.kind[klass];
  tally.count[kind] += step * transfer_.groups[group].sign;
  for (int other = 0; other < transfer_.kinds; ++other) {
    const double kinship = step * pull(group, other)[klass];
    tally.sum[kind][other] += kinship;
    tally.sum[other][kind] += kinship;
  }
  // The pull on an animal that has moved counts it as one of its own twins.
  const double own = transfer_.own[klass];
  tally.sum[kind][kind] += step > 0 ? own : 2 * transfer_.between[klass] - own;
}

Allocation::Shares Allocation::shares(const Tally& tally) const {
  Shares share{};
  for (int kind = 0; kind < transfer_.kinds; ++kind) {
    // A group that lacks a sex breaks a row, so its objective is never used.
    share[kind] = tally.count[kind] > 0 ? 1.0 / (transfer_.kinds * tally.count[kind]) : 0;
  }
  return share;
}

Allocation::Shares Allocation::shares_after(int group, int leaving_kind, int entering_kind) const {
  Tally tally{.count = tallies_[group].count};
  tally.count[leaving_kind] -= transfer_.groups[group].sign;
  tally.count[entering_kind] += transfer_.groups[group].sign;
  return shares(tally);
}

double Allocation::mean_kinship(const Tally& tally, const Shares& share) const {
  double mean = 0;
  for (int k = 0; k < transfer_.kinds; ++k) {
    for (int l = 0; l < transfer_.kinds; ++l) mean += share[k] * share[l] * tally.sum[k][l];
  }
  return mean;
}

double Allocation::mean_kinship_after(int group, int leaving, int entering, double kinship) const {
  if (const int kind = transfer_.kind[leaving]; kind == transfer_.kind[entering]) {
    // The shares stay as they are, so only the two animals' own terms change.
    const Shares& share = shares_[group];
    double change = share[kind] * (transfer_.own[entering] - transfer_.own[leaving] +
                                   2 * (transfer_.between[leaving] - kinship));
    for (int other = 0; other < transfer_.kinds; ++other) {
      change += 2 * share[other] * (pull(group, other)[entering] - pull(group, other)[leaving]);
    }
    return mean_kinships_[group] + share[kind] * change;
  }
  Tally tally = tallies_[group];
  count_in(tally, group, leaving, -1);
  count_in(tally, group, entering, +1);
  tally.sum[transfer_.kind[leaving]][transfer_.kind[entering]] -= kinship;
  tally.sum[transfer_.kind[entering]][transfer_.kind[leaving]] -= kinship;
  return mean_kinship(tally, shares(tally));
}

double Allocation::objective_change(const Swap& swap, double kinship) const {
  const auto change = [&](int group, int leaving, int entering) {
    const double after = mean_kinship_after(group, leaving, entering, kinship);
    return transfer_.groups[group].weight * (after - mean_kinships_[group]);
  };
  const int leaving = seats_[swap.seat];
  return change(transfer_.site_of_seat[swap.seat], leaving, swap.entering) +
         (swap.other_seat == kFromSource
              ? change(transfer_.source(), leaving, swap.entering)
              : change(transfer_.site_of_seat[swap.other_seat], swap.entering, leaving));
}

Replacement Allocation::replacement(int seat, int entering_kind) const {
  const int leaving = seats_[seat];
  const int leaving_kind = transfer_.kind[leaving];
  Replacement terms;
  for (const int group : {transfer_.site_of_seat[seat], transfer_.source()}) {
    const double weight = transfer_.groups[group].weight;
    const Shares share = shares_after(group, leaving_kind, entering_kind);
    Tally tally = tallies_[group];
    count_in(tally, group, leaving, -1);
    terms.constant += weight * (mean_kinship(tally, share) - mean_kinships_[group]);
    terms.factor += 2 * weight * share[leaving_kind] * share[entering_kind];
  }
  return terms;
}

void Allocation::write_prices(int site, int leaving_kind, int entering_kind, const double* closed,
                              double* prices) const {
  const int source = transfer_.source();
  const Shares here = shares_after(site, leaving_kind, entering_kind);
  const Shares there = shares_after(source, leaving_kind, entering_kind);
  const double site_factor = transfer_.groups[site].weight * here[entering_kind];
  const double source_factor = transfer_.groups[source].weight * there[entering_kind];
  const double own_factor =
      site_factor * here[entering_kind] + source_factor * there[entering_kind];
  for (int kind = 0; kind < transfer_.kinds; ++kind) {
    combine(
        prices, kind == 0 ? closed : prices,
        {pull(site, kind), pull(source, kind), transfer_.own.data()},
        {2 * site_factor * here[kind], 2 * source_factor * there[kind], kind == 0 ? own_factor : 0},
        transfer_.classes());
  }
}

double Allocation::violation_change(const Swap& swap, double kinship) const {
  const int leaving = seats_[swap.seat];
  const int site = transfer_.site_of_seat[swap.seat];
  const bool from_source = swap.other_seat == kFromSource;
  const int other = from_source ? transfer_.source() : transfer_.site_of_seat[swap.other_seat];

  double change = 0;
  const auto& out = transfer_.amounts[leaving];
  const auto& in = transfer_.amounts[swap.entering];
  constexpr int kNoRow = std::numeric_limits<int>::max();
  for (std::size_t i = 0, j = 0; i < out.size() || j < in.size();) {
    const int out_row = i < out.size() ? out[i].row : kNoRow;
    const int in_row = j < in.size() ? in[j].row : kNoRow;
    const int row = std::min(out_row, in_row);
    const double gained =
        (in_row == row ? in[j++].value : 0) - (out_row == row ? out[i++].value : 0);
    const auto& covers = transfer_.rows[row].covers;
    const double total = totals_[row] + (covers[site] - covers[other]) * gained;
    change += row_penalty(row, total) - row_penalty(row, totals_[row]);
  }

  int clashes = clash_change(site, leaving, swap.entering, kinship);
  if (!from_source) clashes += clash_change(other, swap.entering, leaving, kinship);
  change += clash_stress_ * clashes;
  if (from_source && transfer_.source_cap < kInfinity) {
    change += source_penalty(mean_kinship_after(other, leaving, swap.entering, kinship)) -
              source_penalty(mean_kinships_[other]);
  }
  return change;
}

int Allocation::clash_change(int site, int leaving, int entering, double kinship) const {
  const auto& clashes_with = clashes_with_[site];
  if (clashes_with.empty()) return 0;
  const double cap = transfer_.pair_cap[site];
  return (clashes_with[entering] - static_cast<int>(kinship > cap)) -
         (clashes_with[leaving] - static_cast<int>(transfer_.between[leaving] > cap));
}

double Allocation::row_penalty(int row, double total) const {
  const double excess = std::max(transfer_.rows[row].low - total, total - transfer_.rows[row].high);
  return excess > 0 ? row_stress_[row] * (kLeastPenalty + excess * row_unit_[row]) : 0;
}

double Allocation::source_penalty(double mean_kinship) const {
  if (mean_kinship <= transfer_.source_cap) return 0;
  // In units of about what one swap can do.
  const auto& count = tallies_[transfer_.source()].count;
  const double unit = transfer_.largest > 0 ? 10 * (count[0] + count[1]) / transfer_.largest : 1;
  return source_stress_ * (kLeastPenalty + (mean_kinship - transfer_.source_cap) * unit);
}

void Allocation::stress_broken_rules() {
  for (int row = 0; row < std::ssize(totals_); ++row) {
    if (row_penalty(row, totals_[row]) > 0) ++row_stress_[row];
  }
  if (clashes_ > 0) ++clash_stress_;
  if (source_penalty(mean_kinships_[transfer_.source()]) > 0) ++source_stress_;
  sum_up();
}

void Allocation::sum_up() {
  objective_ = 0;
  for (int group = 0; group <= transfer_.source(); ++group) {
    shares_[group] = shares(tallies_[group]);
    mean_kinships_[group] = mean_kinship(tallies_[group], shares_[group]);
    objective_ += transfer_.groups[group].weight * mean_kinships_[group];
  }
  violation_ = clash_stress_ * clashes_ + source_penalty(mean_kinships_[transfer_.source()]);
  for (int row = 0; row < std::ssize(totals_); ++row) violation_ += row_penalty(row, totals_[row]);
}

}  // namespace kinsplit
