#include "search/neighbourhood.h"

#include <algorithm>
#include <utility>

#include "support/vectors.h"

namespace kinsplit {
namespace {

constexpr double kSameViolation = 1e-9;

void keep_better(const Move& move, Move& best) {
  if (move.violation < best.violation - kSameViolation ||
      (move.violation <= best.violation + kSameViolation && move.objective < best.objective)) {
    best = move;
  }
}

}  // namespace

Neighbourhood::Neighbourhood(Allocation& allocation)
    : allocation_(allocation),
      transfer_(allocation.transfer()),
      closed_(static_cast<std::size_t>(transfer_.sites()) * transfer_.kinds,
              std::vector<double>(transfer_.classes(), kInfinity)),
      prices_(closed_.size() * transfer_.kinds) {}

bool Neighbourhood::reset(const Seats& seats) {
  if (!allocation_.reset(seats)) return false;
  barred_.assign(transfer_.classes(), 0);
  held_.assign(transfer_.seats(), 0);
  for (int klass = 0; klass < transfer_.classes(); ++klass) update_closed(klass);
  return true;
}

void Neighbourhood::apply(const Swap& swap) {
  const int leaving = allocation_.seats()[swap.seat];
  allocation_.apply(swap);
  update_closed(leaving);
  update_closed(swap.entering);
}

void Neighbourhood::bar(int klass, bool barred) {
  barred_[klass] = static_cast<char>(barred);
  update_closed(klass);
}

void Neighbourhood::update_closed(int klass) {
  const bool free = barred_[klass] == 0 && allocation_.in_source(klass);
  for (int site = 0; site < transfer_.sites(); ++site) {
    closed_[site * transfer_.kinds + transfer_.kind[klass]][klass] =
        free && transfer_.may_go(klass, site) ? 0 : kInfinity;
  }
  ++version_;
}

double* Neighbourhood::prices(int site, int leaving_kind, int entering_kind) {
  const int kinds = transfer_.kinds;
  Prices& prices = prices_[(site * kinds + leaving_kind) * kinds + entering_kind];
  if (std::exchange(prices.version, version_) != version_) {
    prices.values.resize(transfer_.classes());
    allocation_.write_prices(site, leaving_kind, entering_kind,
                             closed_[site * kinds + entering_kind].data(), prices.values.data());
  }
  return prices.values.data();
}

void Neighbourhood::improve(int seat, Move& best, int first_other) {
  if (held(seat)) return;
  const Seats& seats = allocation_.seats();
  const double* row = allocation_.row(seats[seat]);
  for (int kind = 0; kind < transfer_.kinds; ++kind) improve_from_source(seat, kind, row, best);
  if (transfer_.sites() == 1) return;
  for (int other = first_other; other < transfer_.seats(); ++other) {
    consider({seat, seats[other], other}, row[seats[other]], best);
  }
}

void Neighbourhood::consider(const Swap& swap, double kinship, Move& best) const {
  const int leaving = allocation_.seats()[swap.seat];
  const int site = transfer_.site_of_seat[swap.seat];
  if (held(swap.seat) || leaving == swap.entering || !transfer_.may_go(swap.entering, site)) return;
  if (swap.other_seat != kFromSource) {
    const int other_site = transfer_.site_of_seat[swap.other_seat];
    if (other_site == site || held(swap.other_seat) || !transfer_.may_go(leaving, other_site))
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

void Neighbourhood::lower_entry_costs(int seat, std::vector<double>& costs) {
  const int leaving = allocation_.seats()[seat];
  const double* row = allocation_.row(leaving);
  costs[leaving] = std::min(costs[leaving], 0.0);
  for (int kind = 0; kind < transfer_.kinds; ++kind) {
    const Replacement terms = allocation_.replacement(seat, kind);
    const double* price = prices(transfer_.site_of_seat[seat], transfer_.kind[leaving], kind);
    for (int e = 0; e < transfer_.classes(); ++e) {
      const double cost = terms.constant + (price[e] - terms.factor * row[e]);
      if (cost < costs[e] && allocation_.violation_change({seat, e}, row[e]) <= 0) costs[e] = cost;
    }
  }
}

void Neighbourhood::improve_from_source(int seat, int entering_kind, const double* row,
                                        Move& best) {
  const int classes = transfer_.classes();
  const int leaving = allocation_.seats()[seat];
  const Replacement terms = allocation_.replacement(seat, entering_kind);
  double* price = prices(transfer_.site_of_seat[seat], transfer_.kind[leaving], entering_kind);
  const auto change = [&](int e) { return terms.constant + (price[e] - terms.factor * row[e]); };
  const auto try_class = [&](int e) {
    const Swap swap{seat, e};
    keep_better({swap, allocation_.violation_change(swap, row[e]), change(e)}, best);
  };

  const double own_price = std::exchange(price[leaving], kInfinity);  // a twin changes nothing
  bool settled = false;
  if (only_objective_counts(best)) {
    const double least = least_difference(price, row, terms.factor, classes);
    if (terms.constant + least < best.objective) {
      try_class(place_of_difference(price, row, terms.factor, classes, least));
    }
    settled = terms.constant + least >= best.objective;
  }
  for (int e = 0; !settled && e < classes; ++e) {
    if (change(e) < (only_objective_counts(best) ? best.objective : kInfinity)) try_class(e);
  }
  price[leaving] = own_price;
}

}  // namespace kinsplit
