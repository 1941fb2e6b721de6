#include "search/screened_descent.h"

#include <algorithm>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

using Ticks = std::int32_t;

// The rows of B in ticks, from the rounded copy.
struct RoundedRows {
  explicit RoundedRows(const Screen& screen)
      : entries(screen.rounded.data()), width(screen.width), shift(screen.shift) {}

  int size() const { return width & -Screen::kPadding; }  // tells the compiler: no remainder
  const std::int16_t* operator[](std::size_t klass) const { return entries + klass * width; }
  Ticks ticks(std::int16_t entry) const { return entry << shift; }

  const std::int16_t* entries;
  int width;
  int shift;
};

// The rows of B in ticks, from where they lie.
template <class Entry>
struct TrueRows {
  TrueRows(const Screen& screen, const Entry* matrix)
      : entries(matrix),
        width(screen.transfer.classes()),
        factor(static_cast<Entry>(screen.ticks_per_kinship)) {}

  int size() const { return width; }
  const Entry* operator[](std::size_t klass) const { return entries + klass * width; }
  Ticks ticks(Entry entry) const { return static_cast<Ticks>(entry * factor); }

  const Entry* entries;
  int width;
  Entry factor;
};

}  // namespace

// One restart. Stratified is a template argument to keep the strata out of the plain inner loop.
template <class Rows, bool Stratified>
class Descent {
 public:
  Descent(ScreenedDescent& state, const Rows& rows)
      : s_(state), screen_(state.screen_), rows_(rows), seats_(screen_.transfer.seats()) {}

  double run(Random& random) {
    draw(random);
    descend_in_ticks();
    settle_doubts();
    const double value = objective();
    for (const int klass : s_.seats_) ++s_.left_[klass];
    return value;
  }

 private:
  void draw(Random& random) {
    std::copy_n(screen_.empty_u.data(), rows_.size(), s_.u_.data());
    int seat = 0;
    for (std::size_t stratum = 0; stratum < s_.urns_.size(); ++stratum) {
      auto& urn = s_.urns_[stratum];
      const int quota = screen_.strata[stratum].quota;
      for (int k = 0; k < quota; ++k) {
        s_.draws_[k] = k + random.below(static_cast<int>(urn.size()) - k);
        std::swap(urn[k], urn[s_.draws_[k]]);
        s_.seats_[seat++] = urn[k];
      }
      // Back in order, so that a restart does not depend on those before it.
      for (int k = quota - 1; k >= 0; --k) std::swap(urn[k], urn[s_.draws_[k]]);
    }
    Ticks* u = s_.u_.data();
    for (const int klass : s_.seats_) {
      const auto* row = rows_[klass];
#pragma omp simd
      for (int j = 0; j < rows_.size(); ++j) u[j] += rows_.ticks(row[j]);
    }
    for (const int klass : s_.seats_) count(klass, +1);
  }

  // The part of a move that adding its row to u leaves undone.
  void count(int klass, int step) {
    const bool closing = s_.left_[klass] == (step > 0 ? 1 : 0);
    s_.left_[klass] -= step;
    s_.u_[klass] += step * (screen_.diagonal[klass] - rows_.ticks(rows_[klass][klass]) +
                            (closing ? Screen::kClosed : 0));
    error_ += step * screen_.error[klass];
  }

  void swap(int seat, int entering) {
    const int leaving = std::exchange(s_.seats_[seat], entering);
    const auto* out = rows_[leaving];
    const auto* in = rows_[entering];
    Ticks* u = s_.u_.data();
#pragma omp simd
    for (int j = 0; j < rows_.size(); ++j) u[j] += rows_.ticks(in[j]) - rows_.ticks(out[j]);
    count(leaving, -1);
    count(entering, +1);
  }

  // What the seat's animal adds to the objective, and what each class would add in its place.
  Ticks cost_of_staying(int seat) const {
    const int klass = s_.seats_[seat];
    return s_.u_[klass] - (s_.left_[klass] == 0 ? Screen::kClosed : 0) - screen_.diagonal[klass];
  }
  auto costs_of_entering(int seat) const {
    return [rows = rows_, u = s_.u_.data(), row = rows_[s_.seats_[seat]],
            outside = s_.outside_[seat]](int j) {
      if constexpr (Stratified) return u[j] - rows.ticks(row[j]) + outside[j];
      return u[j] - rows.ticks(row[j]);
    };
  }

  template <class Cost>
  Ticks least(const Cost& cost) const {
    Ticks result = std::numeric_limits<Ticks>::max();
    for (int j = 0; j < rows_.size(); ++j) result = std::min(result, cost(j));
    return result;
  }

  void descend_in_ticks() {
    // Rounding can make B a little unsymmetric, and then swaps could go round in a circle.
    std::int64_t swaps_left = std::int64_t{1000} * seats_;
    for (int seat = 0, idle = 0; idle < seats_; seat = seat + 1 == seats_ ? 0 : seat + 1) {
      const auto cost = costs_of_entering(seat);
      const Ticks best = least(cost);
      s_.best_change_[seat] = best - cost_of_staying(seat);
      ++idle;
      if (s_.best_change_[seat] >= 0 || swaps_left == 0) continue;
      if (s_.control_.stopped()) return;
      swap(seat, first_where(rows_.size(), [&](int j) { return cost(j) == best; }));
      --swaps_left;
      idle = 0;
    }
  }

  // No change in ticks is further than this from the truth.
  Ticks margin() const { return 2 * error_ + seats_ + 4; }

  void settle_doubts() {
    bool scans_are_current = true;
    const double least_gain = screen_.transfer.least_gain / (2 * screen_.scale);
    for (int seat = 0, idle = 0; idle < seats_; seat = seat + 1 == seats_ ? 0 : seat + 1) {
      ++idle;
      if (scans_are_current && s_.best_change_[seat] > margin()) continue;
      if (s_.control_.stopped()) break;
      const int leaving = s_.seats_[seat];
      const auto cost = costs_of_entering(seat);
      const Ticks doubtful = cost_of_staying(seat) + margin();
      int entering = -1;
      double best = -least_gain;
      for (int e = 0; e < rows_.size(); ++e) {
        e += first_where(rows_.size() - e, [&](int j) { return cost(e + j) <= doubtful; });
        if (e == rows_.size() || e == leaving) continue;
        const double change = true_u(e) - screen_.kinship(leaving, e) -
                              (true_u(leaving) - screen_.transfer.between[leaving]);
        if (change < best) {
          best = change;
          entering = e;
        }
      }
      if (entering < 0) continue;
      swap(seat, entering);
      for (const int e : s_.known_) {
        s_.true_u_[e] += screen_.kinship(entering, e) - screen_.kinship(leaving, e);
      }
      scans_are_current = false;
      idle = 0;
    }
    for (const int e : s_.known_) s_.is_known_[e] = 0;
    s_.known_.clear();
  }

  double true_u(int klass) {
    if (std::exchange(s_.is_known_[klass], 1) == 0) {
      double sum = screen_.offset[klass];
      for (const int member : s_.seats_) sum += screen_.kinship(klass, member);
      s_.true_u_[klass] = sum;
      s_.known_.push_back(klass);
    }
    return s_.true_u_[klass];
  }

  double objective() const {
    double half = 0;  // of n'Bn + linear'n
    for (int seat = 0; seat < seats_; ++seat) {
      const int klass = s_.seats_[seat];
      double with_others = 0;
      if (error_ == 0) {
        with_others = (cost_of_staying(seat) - screen_.empty_u[klass]) / 2.0;
        with_others /= screen_.ticks_per_kinship;
      } else {
        for (int k = 0; k < seat; ++k) with_others += screen_.kinship(klass, s_.seats_[k]);
      }
      half += screen_.offset[klass] + with_others;
    }
    return screen_.constant + 2 * screen_.scale * half;
  }

  ScreenedDescent& s_;
  const Screen& screen_;
  const Rows rows_;
  const int seats_;
  Ticks error_ = 0;  // summed over the rows in u
};

namespace {

template <class Rows>
KINSPLIT_VECTORISED double descend(ScreenedDescent& state, const Rows& rows, bool stratified,
                                   Random& random) {
  return stratified ? Descent<Rows, true>(state, rows).run(random)
                    : Descent<Rows, false>(state, rows).run(random);
}

}  // namespace

ScreenedDescent::ScreenedDescent(const Screen& screen, const Control& control)
    : screen_(screen),
      control_(control),
      seats_(screen.transfer.seats()),
      draws_(seats_.size()),
      left_(screen.transfer.size),
      u_(screen.width),
      best_change_(seats_.size()),
      true_u_(left_.size()),
      is_known_(left_.size()) {
  known_.reserve(left_.size());
  for (const auto& stratum : screen.strata) {
    urns_.push_back(stratum.animals);
    outside_.insert(outside_.end(), stratum.quota, stratum.outside.data());
  }
}

double ScreenedDescent::run(Random& random) {
  const bool stratified = !screen_.transfer.rows.empty();
  if (screen_.rounded.data() != nullptr) {
    return descend(*this, RoundedRows(screen_), stratified, random);
  }
  if (const double* table = screen_.transfer.table) {
    return descend(*this, TrueRows(screen_, table), stratified, random);
  }
  return descend(*this, TrueRows(screen_, screen_.matrix->floats()), stratified, random);
}

}  // namespace kinsplit
