#include "search/quantized_descent.h"

#include <algorithm>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

using FixedPoint = std::int32_t;

constexpr int kBlock = 128;  // classes

// The rows of B in fixed point, from the rounded copy.
struct RoundedRows {
  static constexpr int kStep = QuantizedProblem::kPadding;  // of which the size is a multiple

  explicit RoundedRows(const QuantizedProblem& quantized)
      : entries(quantized.rounded.data()),
        stride(quantized.stride),
        width(quantized.width),
        shift(quantized.shift) {}

  // Rounding down tells the compiler that loops have no remainder.
  int size() const { return width & -kStep; }
  const std::int16_t* operator[](std::size_t klass) const { return entries + klass * stride; }
  FixedPoint to_fixed_point(std::int16_t entry) const { return entry << shift; }

  const std::int16_t* entries;
  std::size_t stride;
  int width;
  int shift;
};

// The rows of B in fixed point, converted as they are read.
template <class Entry>
struct ExactRows {
  static constexpr int kStep = 1;

  ExactRows(const QuantizedProblem& quantized, const Entry* matrix)
      : entries(matrix),
        stride(quantized.problem.table != nullptr ? quantized.problem.table_stride
                                                  : quantized.problem.representative.size()),
        width(quantized.problem.classes()),
        factor(static_cast<Entry>(quantized.units_per_kinship)) {}

  int size() const { return width; }
  const Entry* operator[](std::size_t klass) const { return entries + klass * stride; }
  FixedPoint to_fixed_point(Entry entry) const { return static_cast<FixedPoint>(entry * factor); }

  const Entry* entries;
  std::size_t stride;
  int width;
  Entry factor;
};

}  // namespace

// One restart. Stratified is a template argument to keep the strata out of the plain inner loop.
template <class Rows, bool Stratified>
class FixedPointDescent {
 public:
  FixedPointDescent(QuantizedDescent& state, const Rows& rows)
      : s_(state), quantized_(state.quantized_), rows_(rows), slots_(quantized_.problem.slots()) {}

  KINSPLIT_INLINE double run() {
    add_up();
    descend_in_fixed_point();
    descend_exactly();
    const double value = objective();
    for (const int klass : s_.selection_) ++s_.left_[klass];
    return value;
  }

 private:
  KINSPLIT_INLINE void add_up() {
    std::copy_n(quantized_.empty_u.data(), rows_.size(), s_.u_.data());
    FixedPoint* u = s_.u_.data();
    int slot = 0;
    for (; slot + 4 <= slots_; slot += 4) {  // four rows at a time spare loads and stores of u
      const auto* a = rows_[s_.selection_[slot]];
      const auto* b = rows_[s_.selection_[slot + 1]];
      const auto* c = rows_[s_.selection_[slot + 2]];
      const auto* d = rows_[s_.selection_[slot + 3]];
      KINSPLIT_SIMD
      for (int j = 0; j < rows_.size(); ++j) {
        u[j] += rows_.to_fixed_point(a[j]) + rows_.to_fixed_point(b[j]) +
                rows_.to_fixed_point(c[j]) + rows_.to_fixed_point(d[j]);
      }
    }
    for (; slot < slots_; ++slot) {
      const auto* row = rows_[s_.selection_[slot]];
      KINSPLIT_SIMD
      for (int j = 0; j < rows_.size(); ++j) u[j] += rows_.to_fixed_point(row[j]);
    }
    for (const int klass : s_.selection_) count(klass, +1);
  }

  // The part of a move that adding its row to u leaves undone.
  void count(int klass, int step) {
    const bool mask_changes = s_.left_[klass] == (step > 0 ? 1 : 0);
    s_.left_[klass] -= step;
    s_.u_[klass] += step * (quantized_.diagonal[klass] - rows_.to_fixed_point(rows_[klass][klass]) +
                            (mask_changes ? QuantizedProblem::kMasked : 0));
    error_ += step * quantized_.error[klass];
  }

  KINSPLIT_INLINE void swap(int slot, int entering) {
    const int leaving = std::exchange(s_.selection_[slot], entering);
    const auto* out = rows_[leaving];
    const auto* in = rows_[entering];
    FixedPoint* u = s_.u_.data();
    KINSPLIT_SIMD
    for (int j = 0; j < rows_.size(); ++j) {
      u[j] += rows_.to_fixed_point(in[j]) - rows_.to_fixed_point(out[j]);
    }
    count(leaving, -1);
    count(entering, +1);
  }

  // What the slot's animal adds to the objective, and what each class would add in its place.
  FixedPoint cost_of_staying(int slot) const {
    const int klass = s_.selection_[slot];
    return s_.u_[klass] - (s_.left_[klass] == 0 ? QuantizedProblem::kMasked : 0) -
           quantized_.diagonal[klass];
  }
  auto costs_of_entering(int slot) const {
    return [rows = rows_, u = s_.u_.data(), row = rows_[s_.selection_[slot]],
            outside = s_.outside_[slot]](int j) {
      if constexpr (Stratified) return u[j] - rows.to_fixed_point(row[j]) + outside[j];
      return u[j] - rows.to_fixed_point(row[j]);
    };
  }

  // The least cost, and the first block that has it, so that finding its class takes no full pass.
  template <class Cost>
  KINSPLIT_INLINE std::pair<FixedPoint, int> least(const Cost& cost) const {
    std::pair<FixedPoint, int> result{std::numeric_limits<FixedPoint>::max(), 0};
    int start = 0;
    for (; start + kBlock < rows_.size(); start += kBlock) {
      FixedPoint in_block = std::numeric_limits<FixedPoint>::max();
      for (int j = 0; j < kBlock; ++j) in_block = std::min(in_block, cost(start + j));
      result = in_block < result.first ? std::pair(in_block, start) : result;
    }
    FixedPoint rest = std::numeric_limits<FixedPoint>::max();
    for (int j = start; j < rows_.size(); ++j) rest = std::min(rest, cost(j));
    return rest < result.first ? std::pair(rest, start) : result;
  }

  KINSPLIT_INLINE void descend_in_fixed_point() {
    // Rounding can make B a little unsymmetric, and then swaps could go round in a circle.
    std::int64_t swaps_left = std::int64_t{1000} * slots_;
    for (int slot = 0, idle = 0; idle < slots_; slot = slot + 1 == slots_ ? 0 : slot + 1) {
      const auto cost = costs_of_entering(slot);
      const std::pair<FixedPoint, int> found = least(cost);
      const FixedPoint best = found.first;
      s_.best_change_[slot] = best - cost_of_staying(slot);
      ++idle;
      if (s_.best_change_[slot] >= 0 || swaps_left == 0) continue;
      if (s_.control_.stopped()) return;
      const int start = found.second;
      const int size = std::min(kBlock, rows_.size() - start) & -Rows::kStep;
      swap(slot, start + first_where(size, [&](int j) { return cost(start + j) == best; }));
      --swaps_left;
      idle = 0;
    }
  }

  // No change in fixed point is further than this from the truth.
  FixedPoint margin() const { return 2 * error_ + slots_ + 4; }

  KINSPLIT_INLINE void descend_exactly() {
    bool scans_are_current = true;
    const double least_gain = quantized_.problem.least_gain / (2 * quantized_.scale);
    for (int slot = 0, idle = 0; idle < slots_; slot = slot + 1 == slots_ ? 0 : slot + 1) {
      ++idle;
      if (scans_are_current && s_.best_change_[slot] > margin()) continue;
      if (s_.control_.stopped()) break;
      const int leaving = s_.selection_[slot];
      const auto cost = costs_of_entering(slot);
      const FixedPoint threshold = cost_of_staying(slot) + margin();
      int entering = -1;
      double best = -least_gain;
      for (int e = 0; e < rows_.size(); ++e) {
        e += first_where(rows_.size() - e, [&](int j) { return cost(e + j) <= threshold; });
        if (e == rows_.size() || e == leaving) continue;
        const double change = exact_u(e) - quantized_.kinship(leaving, e) -
                              (exact_u(leaving) - quantized_.problem.sib_kinship[leaving]);
        if (change < best) {
          best = change;
          entering = e;
        }
      }
      if (entering < 0) continue;
      swap(slot, entering);
      for (const int e : s_.known_) {
        s_.exact_u_[e] += quantized_.kinship(entering, e) - quantized_.kinship(leaving, e);
      }
      scans_are_current = false;
      idle = 0;
    }
    for (const int e : s_.known_) s_.is_known_[e] = 0;
    s_.known_.clear();
  }

  double exact_u(int klass) {
    if (std::exchange(s_.is_known_[klass], 1) == 0) {
      double sum = quantized_.offset[klass];
      for (const int member : s_.selection_) sum += quantized_.kinship(klass, member);
      s_.exact_u_[klass] = sum;
      s_.known_.push_back(klass);
    }
    return s_.exact_u_[klass];
  }

  double objective() const {
    double half = 0;  // of n'Bn + linear'n
    for (int slot = 0; slot < slots_; ++slot) {
      const int klass = s_.selection_[slot];
      double with_others = 0;
      if (error_ == 0) {
        with_others = (cost_of_staying(slot) - quantized_.empty_u[klass]) / 2.0;
        with_others /= quantized_.units_per_kinship;
      } else {
        for (int k = 0; k < slot; ++k) with_others += quantized_.kinship(klass, s_.selection_[k]);
      }
      half += quantized_.offset[klass] + with_others;
    }
    return quantized_.constant + 2 * quantized_.scale * half;
  }

  QuantizedDescent& s_;
  const QuantizedProblem& quantized_;
  const Rows rows_;
  const int slots_;
  FixedPoint error_ = 0;  // summed over the rows in u
};

namespace {

template <class Rows>
double descend_by(QuantizedDescent& state, const Rows& rows, bool stratified) {
  return vectorised([&] {
    return stratified ? FixedPointDescent<Rows, true>(state, rows).run()
                      : FixedPointDescent<Rows, false>(state, rows).run();
  });
}

}  // namespace

QuantizedDescent::QuantizedDescent(const QuantizedProblem& quantized, const Control& control)
    : quantized_(quantized),
      control_(control),
      selection_(quantized.problem.slots()),
      outside_(selection_.size()),
      draws_(selection_.size()),
      left_(quantized.problem.class_size),
      u_(quantized.width),
      best_change_(selection_.size()),
      exact_u_(left_.size()),
      is_known_(left_.size()) {
  known_.reserve(left_.size());
  for (const auto& stratum : quantized.strata) pools_.push_back(stratum.animals);
}

double QuantizedDescent::run(Random& random) {
  draw(random);
  return descend();
}

double QuantizedDescent::run(const Selection& start) {
  selection_ = start;
  for (std::size_t slot = 0; slot < start.size(); ++slot) {
    for (const auto& stratum : quantized_.strata) {
      if (stratum.outside[start[slot]] == 0) outside_[slot] = stratum.outside.data();
    }
  }
  return descend();
}

void QuantizedDescent::draw(Random& random) {
  int slot = 0;
  for (std::size_t stratum = 0; stratum < pools_.size(); ++stratum) {
    auto& pool = pools_[stratum];
    const int quota = quantized_.strata[stratum].quota;
    for (int k = 0; k < quota; ++k) {
      draws_[k] = k + random.below(static_cast<int>(pool.size()) - k);
      std::swap(pool[k], pool[draws_[k]]);
      outside_[slot] = quantized_.strata[stratum].outside.data();
      selection_[slot++] = pool[k];
    }
    // Back in order, so that a restart does not depend on those before it.
    for (int k = quota - 1; k >= 0; --k) std::swap(pool[k], pool[draws_[k]]);
  }
}

double QuantizedDescent::descend() {
  const bool stratified = !quantized_.problem.rows.empty();
  if (quantized_.rounded.data() != nullptr) {
    return descend_by(*this, RoundedRows(quantized_), stratified);
  }
  if (const double* table = quantized_.problem.table) {
    return descend_by(*this, ExactRows(quantized_, table), stratified);
  }
  return descend_by(*this, ExactRows(quantized_, quantized_.matrix->floats()), stratified);
}

}  // namespace kinsplit
