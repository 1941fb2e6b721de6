#include "proof/quadratic_program.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/control.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

double counts_in(const std::vector<double>& z) { return std::reduce(z.begin() + 1, z.end()); }

double quadratic(const SymmetricMatrix& matrix, const std::vector<double>& z) {
  double sum = 0;
  for (int i = 0; i < matrix.order(); ++i) {
    if (z[i] != 0) sum += z[i] * std::inner_product(z.begin(), z.end(), matrix[i], 0.0);
  }
  return sum;
}

// One side of a constraint, as sign * form <= limit, when `to_choose` more animals must be chosen.
bool tighten_side(const LinearForm& form, double sign, double limit, double to_choose, Box& box,
                  bool& changed) {
  if (limit == kInfinity) return true;
  double slack = limit;
  double all_negative = 0;  // what taking every negative amount would add
  double least = kInfinity;
  double capacity_here = 0;
  for (const auto [j, value] : form) {
    const double amount = sign * value;
    const double free = box.high[j] - box.low[j];
    slack -= amount * box.low[j];
    all_negative += std::min(amount, 0.0) * free;
    capacity_here += free;
    if (free > 0) least = std::min(least, amount);
  }
  // The least that `count` more can add. Those outside the form add nothing.
  const double capacity_elsewhere = counts_in(box.high) - counts_in(box.low) - capacity_here;
  const auto least_added = [&](double count) {
    if (least < 0) return std::max(all_negative, count * least);
    return capacity_here > 0 ? std::max(count - capacity_elsewhere, 0.0) * least : 0;
  };
  if (least_added(to_choose) > slack) return false;
  for (const auto [j, value] : form) {
    const double amount = sign * value;
    if (box.high[j] == box.low[j]) continue;
    if (amount + least_added(to_choose - 1) > slack) {
      box.high[j] = box.low[j];
      changed = true;
    } else if (amount < 0 && all_negative - amount > slack) {
      box.low[j] = box.high[j];
      changed = true;
    }
  }
  return true;
}

}  // namespace

Box QuadraticProgram::box() const {
  Box box{std::vector<double>(order()), upper};
  box.low[0] = 1;
  return box;
}

bool QuadraticProgram::tighten(Box& box) const {
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 1; i < std::ssize(conflicts); ++i) {
      if (box.low[i] == 0) continue;
      for (const int j : conflicts[i]) {
        if (box.low[j] > 0) return false;
        box.high[j] = 0;
      }
    }
    const double to_choose = total - counts_in(box.low);
    const double to_leave = counts_in(box.high) - total;
    if (to_choose < 0 || to_leave < 0) return false;
    for (int j = 1; j < order(); ++j) {
      const double low = std::max(box.low[j], box.high[j] - to_leave);
      box.high[j] = std::min(box.high[j], box.low[j] + to_choose);
      changed = changed || low != box.low[j];
      box.low[j] = low;
    }
    for (const auto& [form, low, high] : constraints) {
      if (!tighten_side(form, +1, high, total - counts_in(box.low), box, changed) ||
          !tighten_side(form, -1, -low, total - counts_in(box.low), box, changed)) {
        return false;
      }
    }
  }
  return true;
}

double QuadraticProgram::value(const std::vector<double>& z) const {
  return cap.empty() || quadratic(cap, z) <= 0 ? quadratic(objective, z) : kInfinity;
}

Restriction::Restriction(Box box) : box_(std::move(box)), kept_{0}, position_(box_.low.size()) {
  for (int j = 1; j < std::ssize(position_); ++j) {
    if (box_.low[j] == box_.high[j]) continue;
    position_[j] = static_cast<int>(kept_.size());
    kept_.push_back(j);
  }
}

SymmetricMatrix Restriction::operator()(const SymmetricMatrix& matrix) const {
  if (matrix.empty()) return {};
  std::vector<double> at_low(matrix.order());
  for (int i = 0; i < matrix.order(); ++i) {
    if (box_.low[i] != 0) add_multiple(at_low.data(), matrix[i], box_.low[i], matrix.order());
  }
  SymmetricMatrix result(static_cast<int>(kept_.size()));
  result[0][0] = std::inner_product(at_low.begin(), at_low.end(), box_.low.begin(), 0.0);
  for (int i = 1; i < result.order(); ++i) {
    result[0][i] = result[i][0] = at_low[kept_[i]];
    for (int j = 1; j < result.order(); ++j) result[i][j] = matrix[kept_[i]][kept_[j]];
  }
  return result;
}

SymmetricMatrix Restriction::moments(const SymmetricMatrix& matrix) const {
  SymmetricMatrix result(static_cast<int>(kept_.size()));
  const auto low = [&](int entry) { return entry == 0 ? 0 : box_.low[entry]; };
  for (int i = 0; i < result.order(); ++i) {
    for (int j = 0; j < result.order(); ++j) {
      const int a = kept_[i];
      const int b = kept_[j];
      result[i][j] = matrix[a][b] - (low(a) * matrix[0][b] + low(b) * matrix[0][a]) +
                     low(a) * low(b) * matrix[0][0];
    }
  }
  return result;
}

LinearForm Restriction::operator()(const LinearForm& form) const {
  LinearForm result{{0, 0.0}};
  for (const auto [j, value] : form) {
    result[0].value += value * box_.low[j];
    if (position_[j] != 0) result.push_back({position_[j], value});
  }
  return result;
}

QuadraticProgram Restriction::operator()(const QuadraticProgram& program) const {
  QuadraticProgram result;
  result.objective = (*this)(program.objective);
  result.cap = (*this)(program.cap);
  result.total = program.total - counts_in(box_.low);
  result.number = program.number;
  result.fixed_part = program.fixed_part;
  for (int j = 1; j < program.order(); ++j) result.fixed_part[program.original[j]] += box_.low[j];
  for (const int j : kept_) {
    result.upper.push_back(j == 0 ? 1 : box_.high[j] - box_.low[j]);
    result.original.push_back(program.original[j]);
    if (program.conflicts.empty()) continue;
    // A tightened box has already fixed at 0 whatever conflicts with an entry above 0.
    auto& conflicts = result.conflicts.emplace_back();
    for (const int other : program.conflicts[j]) {
      if (position_[other] != 0) conflicts.push_back(position_[other]);
    }
  }
  for (const auto& [form, low, high] : program.constraints) {
    LinearForm rest = (*this)(form);
    const double fixed_part = rest[0].value;
    rest.erase(rest.begin());
    if (!rest.empty()) result.constraints.push_back({rest, low - fixed_part, high - fixed_part});
  }
  return result;
}

}  // namespace kinsplit
