#include "proof/cuts.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "support/control.h"
#include "support/tune.h"

namespace kinsplit {
namespace {

constexpr double kLeastBreach = 0.01;
constexpr double kLeastVariance = 0.01;  // counts that vary less are as good as whole
constexpr int kMostVarying = 150;        // since every triple of them is tried

struct Candidate {
  double depth;  // how far the relaxed point is from the cut, roughly
  Form left;
  Form right;
};

std::vector<Form> slacks(const Model& model) {
  std::vector<Form> forms;
  for (const auto& [form, low, high] : model.constraints) {
    if (low == high) continue;  // equations are in the face
    for (const auto& [sign, limit] : {std::pair(1.0, low), std::pair(-1.0, high)}) {
      if (std::isinf(limit)) continue;
      Form& slack = forms.emplace_back(Form{{0, -sign * limit}});
      for (const auto [j, value] : form) slack.push_back({j, sign * value});
    }
  }
  return forms;
}

void add_slack_products(const Model& model, const Square& moments, std::vector<Candidate>& found) {
  for (const Form& slack : slacks(model)) {
    std::vector<double> times(model.order());
    double length = 0;
    for (const auto [i, value] : slack) {
      length += value * value;
      for (int j = 0; j < model.order(); ++j) times[j] += value * moments[i][j];
    }
    // On the scale of the other sort, whose forms have a length of about 2.
    const double unit = 4 / std::sqrt(length);
    for (int j = 1; j < model.order(); ++j) {
      if (const double depth = -times[j] * unit; depth > kLeastBreach) {
        found.push_back({depth, slack, {{j, 1}}});
      }
      if (const double depth = (times[j] - model.upper[j] * times[0]) * unit; depth > kLeastBreach) {
        found.push_back({depth, slack, {{0, model.upper[j]}, {j, -1}}});
      }
    }
  }
}

// Read Y as the moments of a random n. A whole number whose mean has the fraction f varies by at
// least f (1 - f), so a sum of counts that varies less gives a cut.
class WholeSums {
 public:
  explicit WholeSums(const Square& moments) : moments_(moments) {
    for (int j = 1; j < moments.order(); ++j) {
      if (covariance(j, j) > kLeastVariance) varying_.push_back(j);
    }
    std::ranges::sort(varying_, {}, [&](int j) { return -covariance(j, j); });
    varying_.resize(std::min<std::size_t>(varying_.size(), kMostVarying));
  }

  // Each pair is a seed, and grows by whichever count makes the breach worst.
  void add_to(std::vector<Candidate>& found) const {
    const int count = static_cast<int>(varying_.size());
    Square covariances(count);
    std::vector<double> means(count);
    std::vector<double> variances(count);
    for (int a = 0; a < count; ++a) {
      means[a] = moments_[0][varying_[a]];
      variances[a] = covariance(varying_[a], varying_[a]);
      for (int b = 0; b < count; ++b) covariances[a][b] = covariance(varying_[a], varying_[b]);
    }
    const int longest = tune("LONG", 3);
    std::vector<double> with_sum(count);
    for (int a = 0; a < count; ++a) {
      for (int b = 0; b < a; ++b) {
        for (const double sign : {1.0, -1.0}) {
          Form sum;
          double mean = 0;
          double variance = 0;
          std::ranges::fill(with_sum, 0);
          const auto take = [&](Term term) {
            const auto [k, factor] = term;
            mean += factor * means[k];
            variance += 2 * factor * with_sum[k] + variances[k];
            for (int j = 0; j < count; ++j) with_sum[j] += factor * covariances[k][j];
            with_sum[k] = std::nan("");  // no count is taken twice
            sum.push_back({varying_[k], factor});
          };
          take({a, 1});
          take({b, sign});
          Candidate best{kLeastBreach, {}, {}};
          while (true) {
            const double depth = breach(mean, variance) * 3 / static_cast<double>(sum.size());
            if (depth > best.depth) best = candidate(depth, sum, mean);
            if (std::ssize(sum) == longest) break;
            Term next{-1, 0};
            double worst = -kInfinity;
            for (int k = 0; k < count; ++k) {
              for (const double factor : {1.0, -1.0}) {
                const double grown = breach(mean + factor * means[k],
                                            variance + 2 * factor * with_sum[k] + variances[k]);
                if (grown > worst) {
                  worst = grown;
                  next = {k, factor};
                }
              }
            }
            if (worst < -0.1) break;
            take(next);
          }
          if (!best.left.empty()) found.push_back(std::move(best));
        }
      }
    }
  }

 private:
  double covariance(int i, int j) const { return moments_[i][j] - moments_[0][i] * moments_[0][j]; }

  static double breach(double mean, double variance) {
    constexpr double kRounder = 0x1.8p52;  // adding it leaves no room for a fraction
    const double off = std::abs(mean - ((mean + kRounder) - kRounder));
    return off * (1 - off) - variance;
  }

  // In one order and sign, so that the same cut from two seeds is seen to be the same.
  static Candidate candidate(double depth, Form sum, double mean) {
    std::ranges::sort(sum);
    const double sign = sum[0].value;
    for (Term& term : sum) term.value *= sign;
    sum.insert(sum.begin(), {0, -std::floor(sign * mean)});
    Form less_one = sum;
    less_one[0].value -= 1;
    return {depth, sum, less_one};
  }

  const Square& moments_;
  std::vector<int> varying_;
};

}  // namespace

Cut::Cut(Form left, Form right) : left_(std::move(left)), right_(std::move(right)) {
  std::map<std::pair<int, int>, double> sums;
  for (const auto [i, a] : left_) {
    for (const auto [j, b] : right_) sums[{std::max(i, j), std::min(i, j)}] += a * b;
  }
  for (const auto& [place, sum] : sums) {
    const auto [row, column] = place;
    if (row == 0) {
      corner_ = sum;
    } else if (sum != 0) {
      entries_.push_back({row, column, sum / 2});
      length_ += row == column ? sum * sum : sum * sum / 2;
    }
  }
}

Cut Cut::restricted(const Restriction& restriction) const {
  Cut cut(restriction(left_), restriction(right_));
  cut.multiplier = multiplier;
  return cut;
}

double Cut::at(const Square& moments) const {
  double half = 0;
  for (const auto [row, column, value] : entries_) half += value * moments[row][column];
  return corner_ + 2 * half;
}

void Cut::add_to(Square& matrix, double factor) const {
  for (const auto [row, column, value] : entries_) {
    matrix[row][column] += factor * value;
    matrix[column][row] += factor * value;
  }
}

std::vector<Cut> inequality_cuts(const Model& model) {
  std::vector<Cut> cuts;
  for (const Form& slack : slacks(model)) cuts.emplace_back(slack, Form{{0, 1}});
  return cuts;
}

std::vector<Cut> broken_cuts(const Model& model, const Square& moments, int most) {
  std::vector<Candidate> found;
  add_slack_products(model, moments, found);
  WholeSums(moments).add_to(found);
  std::ranges::sort(found, {}, [](const Candidate& candidate) { return -candidate.depth; });
  std::vector<Cut> cuts;
  std::vector<const Candidate*> taken;
  for (const Candidate& candidate : found) {
    if (std::ssize(cuts) == most) break;
    if (std::ranges::any_of(taken, [&](const Candidate* other) {
          return other->left == candidate.left && other->right == candidate.right;
        })) {
      continue;
    }
    taken.push_back(&candidate);
    cuts.emplace_back(candidate.left, candidate.right);
  }
  return cuts;
}

}  // namespace kinsplit
