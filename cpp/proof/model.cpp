#include "proof/model.h"

#include <algorithm>
#include <numeric>

#include "support/control.h"
#include "support/vectors.h"

namespace kinsplit {
namespace {

double counts_in(const std::vector<double>& z) { return std::reduce(z.begin() + 1, z.end()); }

double quadratic(const Square& matrix, const std::vector<double>& z) {
  double sum = 0;
  for (int i = 0; i < matrix.order(); ++i) {
    if (z[i] != 0) sum += z[i] * std::inner_product(z.begin(), z.end(), matrix[i], 0.0);
  }
  return sum;
}

// One side of a constraint, as sign * form <= limit, when `to_place` more animals must be chosen.
bool tighten_side(const Form& form, double sign, double limit, double to_place, Box& box,
                  bool& changed) {
  if (limit == kInfinity) return true;
  double slack = limit;
  double all_negative = 0;  // what taking every negative amount would add
  double least = kInfinity;
  double places_here = 0;
  for (const auto [j, value] : form) {
    const double amount = sign * value;
    const double free = box.high[j] - box.low[j];
    slack -= amount * box.low[j];
    all_negative += std::min(amount, 0.0) * free;
    places_here += free;
    if (free > 0) least = std::min(least, amount);
  }
  // The least that `count` more can add. Those outside the form add nothing.
  const double places_elsewhere = counts_in(box.high) - counts_in(box.low) - places_here;
  const auto least_added = [&](double count) {
    if (least < 0) return std::max(all_negative, count * least);
    return places_here > 0 ? std::max(count - places_elsewhere, 0.0) * least : 0;
  };
  if (least_added(to_place) > slack) return false;
  for (const auto [j, value] : form) {
    const double amount = sign * value;
    if (box.high[j] == box.low[j]) continue;
    if (amount + least_added(to_place - 1) > slack) {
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

Box Model::box() const {
  Box box{std::vector<double>(order()), upper};
  box.low[0] = 1;
  return box;
}

bool Model::tighten(Box& box) const {
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 1; i < std::ssize(clashes); ++i) {
      if (box.low[i] == 0) continue;
      for (const int j : clashes[i]) {
        if (box.low[j] > 0) return false;
        box.high[j] = 0;
      }
    }
    const double to_place = total - counts_in(box.low);
    const double to_leave = counts_in(box.high) - total;
    if (to_place < 0 || to_leave < 0) return false;
    for (int j = 1; j < order(); ++j) {
      const double low = std::max(box.low[j], box.high[j] - to_leave);
      box.high[j] = std::min(box.high[j], box.low[j] + to_place);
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

double Model::value(const std::vector<double>& z) const {
  return cap.empty() || quadratic(cap, z) <= 0 ? quadratic(objective, z) : kInfinity;
}

Restriction::Restriction(Box box) : box_(std::move(box)), kept_{0}, place_(box_.low.size()) {
  for (int j = 1; j < std::ssize(place_); ++j) {
    if (box_.low[j] == box_.high[j]) continue;
    place_[j] = static_cast<int>(kept_.size());
    kept_.push_back(j);
  }
}

Square Restriction::operator()(const Square& matrix) const {
  if (matrix.empty()) return {};
  std::vector<double> at_low(matrix.order());
  for (int i = 0; i < matrix.order(); ++i) {
    if (box_.low[i] != 0) add_multiple(at_low.data(), matrix[i], box_.low[i], matrix.order());
  }
  Square result(static_cast<int>(kept_.size()));
  result[0][0] = std::inner_product(at_low.begin(), at_low.end(), box_.low.begin(), 0.0);
  for (int i = 1; i < result.order(); ++i) {
    result[0][i] = result[i][0] = at_low[kept_[i]];
    for (int j = 1; j < result.order(); ++j) result[i][j] = matrix[kept_[i]][kept_[j]];
  }
  return result;
}

Square Restriction::moments(const Square& matrix) const {
  Square result(static_cast<int>(kept_.size()));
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

Form Restriction::operator()(const Form& form) const {
  Form result{{0, 0.0}};
  for (const auto [j, value] : form) {
    result[0].value += value * box_.low[j];
    if (place_[j] != 0) result.push_back({place_[j], value});
  }
  return result;
}

Model Restriction::operator()(const Model& model) const {
  Model result;
  result.objective = (*this)(model.objective);
  result.cap = (*this)(model.cap);
  result.total = model.total - counts_in(box_.low);
  result.number = model.number;
  result.settled = model.settled;
  for (int j = 1; j < model.order(); ++j) result.settled[model.original[j]] += box_.low[j];
  for (const int j : kept_) {
    result.upper.push_back(j == 0 ? 1 : box_.high[j] - box_.low[j]);
    result.original.push_back(model.original[j]);
    if (model.clashes.empty()) continue;
    // A tightened box has already fixed at 0 whatever clashes with an entry above 0.
    auto& clashes = result.clashes.emplace_back();
    for (const int other : model.clashes[j]) {
      if (place_[other] != 0) clashes.push_back(place_[other]);
    }
  }
  for (const auto& [form, low, high] : model.constraints) {
    Form rest = (*this)(form);
    const double settled = rest[0].value;
    rest.erase(rest.begin());
    if (!rest.empty()) result.constraints.push_back({rest, low - settled, high - settled});
  }
  return result;
}

}  // namespace kinsplit
