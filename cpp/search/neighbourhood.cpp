#include "search/neighbourhood.h"

#include <algorithm>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kSameViolation = 1e-9;

void keep_better(const Move& move, Move& best) {
  if (move.violation < best.violation - kSameViolation ||
      (move.violation <= best.violation + kSameViolation && move.objective < best.objective)) {
    best = move;
  }
}

int first_below(const double* price, const double* row, double factor, double ceiling, int size) {
  return vectorised([=] {
    return first_where(size, [&](int j) { return price[j] - factor * row[j] < ceiling; });
  });
}

}  // namespace

Neighbourhood::Neighbourhood(Allocation& allocation)
    : allocation_(allocation),
      problem_(allocation.problem()),
      masks_(static_cast<std::size_t>(problem_.sites()) * problem_.sex_classes,
             std::vector<double>(problem_.classes(), kInfinity)),
      prices_(masks_.size() * problem_.sex_classes),
      site_swap_changes_(problem_.slots()) {}

bool Neighbourhood::reset(const Selection& selection) {
  if (!allocation_.reset(selection)) return false;
  forbidden_.assign(problem_.classes(), 0);
  fixed_.assign(problem_.slots(), 0);
  for (int klass = 0; klass < problem_.classes(); ++klass) update_masks(klass);
  return true;
}

void Neighbourhood::apply(const Swap& swap) {
  const int leaving = allocation_.selection()[swap.slot];
  allocation_.apply(swap);
  update_masks(leaving);
  update_masks(swap.entering);
}

void Neighbourhood::forbid(int klass, bool forbidden) {
  forbidden_[klass] = static_cast<char>(forbidden);
  update_masks(klass);
}

void Neighbourhood::update_masks(int klass) {
  const bool free = forbidden_[klass] == 0 && allocation_.in_source(klass);
  for (int site = 0; site < problem_.sites(); ++site) {
    masks_[site * problem_.sex_classes + problem_.sex_class[klass]][klass] =
        free && problem_.may_go(klass, site) ? 0 : kInfinity;
  }
  ++version_;
}

double* Neighbourhood::prices(int site, int leaving_sex, int entering_sex) {
  const int sex_classes = problem_.sex_classes;
  Prices& prices = prices_[(site * sex_classes + leaving_sex) * sex_classes + entering_sex];
  if (std::exchange(prices.version, version_) != version_) {
    prices.values.resize(problem_.classes());
    allocation_.write_prices(site, leaving_sex, entering_sex,
                             masks_[site * sex_classes + entering_sex].data(),
                             prices.values.data());
  }
  return prices.values.data();
}

void Neighbourhood::improve(int slot, Move& best, int first_other) {
  if (fixed(slot)) return;
  const Selection& selection = allocation_.selection();
  const double* row = allocation_.row(selection[slot]);
  for (int sex = 0; sex < problem_.sex_classes; ++sex) improve_from_source(slot, sex, row, best);
  if (problem_.sites() == 1) return;
  allocation_.write_site_swap_changes(slot, first_other, row, site_swap_changes_.data());
  for (int other = first_other; other < problem_.slots(); ++other) {
    if (site_swap_changes_[other] > best.objective + problem_.least_gain &&
        only_objective_counts(best))
      continue;
    consider({slot, selection[other], other}, row[selection[other]], best);
  }
}

void Neighbourhood::consider(const Swap& swap, double kinship, Move& best) const {
  const int leaving = allocation_.selection()[swap.slot];
  const int site = problem_.site_of_slot[swap.slot];
  if (fixed(swap.slot) || leaving == swap.entering || !problem_.may_go(swap.entering, site)) return;
  if (swap.other_slot != kFromSource) {
    const int other_site = problem_.site_of_slot[swap.other_slot];
    if (other_site == site || fixed(swap.other_slot) || !problem_.may_go(leaving, other_site))
      return;
  }
  const double change = allocation_.objective_change(swap, kinship);
  if (change >= best.objective && only_objective_counts(best)) return;
  keep_better({swap, allocation_.violation_change(swap, kinship), change}, best);
}

// Once a move leaves no rule broken, only a lower objective can beat it.
bool Neighbourhood::only_objective_counts(const Move& best) const {
  return allocation_.violation() + best.violation <= kSameViolation;
}

Move Neighbourhood::first_better(int slot, double least_gain) {
  const Selection& selection = allocation_.selection();
  const int leaving = selection[slot];
  const double* row = allocation_.row(leaving);
  const auto is_better = [&](const Swap& swap) {
    Move move{.objective = -least_gain};
    consider(swap, row[swap.entering], move);
    return move;
  };
  Move first;
  int end = problem_.classes();
  for (int sex = 0; sex < problem_.sex_classes; ++sex) {
    const Replacement terms = allocation_.replacement(slot, sex);
    const double* price = prices(problem_.site_of_slot[slot], problem_.sex_class[leaving], sex);
    const double ceiling = -least_gain / 2 - terms.constant;
    for (int e = 0; e < end; ++e) {
      e += first_below(price + e, row + e, terms.factor, ceiling, end - e);
      if (e == end) break;
      if (const Move move = is_better({slot, e}); move.found()) {
        first = move;
        end = e;
      }
    }
  }
  for (int other = 0; problem_.sites() > 1 && !first.found() && other < problem_.slots(); ++other) {
    first = is_better({slot, selection[other], other});
  }
  return first;
}

void Neighbourhood::improve_from_source(int slot, int entering_sex, const double* row, Move& best) {
  const int classes = problem_.classes();
  const int leaving = allocation_.selection()[slot];
  const Replacement terms = allocation_.replacement(slot, entering_sex);
  double* price = prices(problem_.site_of_slot[slot], problem_.sex_class[leaving], entering_sex);
  const auto change = [&](int e) { return terms.constant + (price[e] - terms.factor * row[e]); };
  const auto try_class = [&](int e) {
    const Swap swap{slot, e};
    keep_better({swap, allocation_.violation_change(swap, row[e]), change(e)}, best);
  };

  // A swap within the class changes nothing.
  const double own_price = std::exchange(price[leaving], kInfinity);
  bool done = false;
  if (only_objective_counts(best)) {
    const SwapFilter filter =
        allocation_.violation() == 0 ? allocation_.filter(slot) : SwapFilter{};
    const int e = cheapest_passing(filter, price, row, terms.factor,
                                   best.objective - terms.constant, classes);
    if (e < classes) try_class(e);
    done = e == classes || change(e) >= best.objective;
  }
  for (int e = 0; !done && e < classes; ++e) {
    if (change(e) < (only_objective_counts(best) ? best.objective : kInfinity)) try_class(e);
  }
  price[leaving] = own_price;
}

}  // namespace kinsplit
