#include "proof/cuts.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kMinViolation = 0.01;
constexpr double kMinVariance = 0.01;     // counts that vary less are as good as integer
constexpr std::size_t kMaxVarying = 150;  // since every pair of them is tried
constexpr std::size_t kMaxTerms = 7;
constexpr double kHopelessViolation = -0.1;

struct Candidate {
  double depth;  // how far the relaxed point is from the cut, roughly
  LinearForm left;
  LinearForm right;
};

std::vector<LinearForm> slacks(const QuadraticProgram& program) {
  std::vector<LinearForm> forms;
  for (const auto& [form, low, high] : program.constraints) {
    if (low == high) continue;  // equations are in the face
    for (const auto& [sign, limit] : {std::pair(1.0, low), std::pair(-1.0, high)}) {
      if (std::isinf(limit)) continue;
      LinearForm& slack = forms.emplace_back(LinearForm{{0, -sign * limit}});
      for (const auto [j, value] : form) slack.push_back({j, sign * value});
    }
  }
  return forms;
}

void add_slack_products(const QuadraticProgram& program, const SymmetricMatrix& moments,
                        std::vector<Candidate>& found) {
  for (const LinearForm& slack : slacks(program)) {
    std::vector<double> times(program.order());
    double length = 0;
    for (const auto [i, value] : slack) {
      length += value * value;
      for (int j = 0; j < program.order(); ++j) times[j] += value * moments[i][j];
    }
    // On the scale of the other sort, whose forms have a length of about 2.
    const double unit = 4 / std::sqrt(length);
    for (int j = 1; j < program.order(); ++j) {
      if (const double depth = -times[j] * unit; depth > kMinViolation) {
        found.push_back({depth, slack, {{j, 1}}});
      }
      if (const double depth = (times[j] - program.upper[j] * times[0]) * unit;
          depth > kMinViolation) {
        found.push_back({depth, slack, {{0, program.upper[j]}, {j, -1}}});
      }
    }
  }
}

// Read Y as the moments of a random n. An integer whose mean has the fraction f varies by at least
// f (1 - f), so a sum of counts, each with a sign, that varies less gives a cut (a split
// inequality).
class SplitSeparator {
 public:
  explicit SplitSeparator(const SymmetricMatrix& moments) {
    const auto covariance = [&](int i, int j) {
      return moments[i][j] - moments[0][i] * moments[0][j];
    };
    for (int j = 1; j < moments.order(); ++j) {
      if (covariance(j, j) > kMinVariance) varying_.push_back(j);
    }
    std::ranges::sort(varying_, {}, [&](int j) { return -covariance(j, j); });
    varying_.resize(std::min(varying_.size(), kMaxVarying));
    covariances_ = SymmetricMatrix(static_cast<int>(varying_.size()));
    for (int a = 0; a < covariances_.order(); ++a) {
      means_.push_back(moments[0][varying_[a]]);
      variances_.push_back(covariance(varying_[a], varying_[a]));
      for (int b = 0; b < covariances_.order(); ++b) {
        covariances_[a][b] = covariance(varying_[a], varying_[b]);
      }
    }
  }

  void add_to(std::vector<Candidate>& found, const Control& control) {
    for (int a = 0; a < covariances_.order() && !control.stopped(); ++a) {
      for (int b = 0; b < a; ++b) {
        for (const double sign : {1.0, -1.0}) grow({a, 1}, {b, sign}, found);
      }
    }
  }

 private:
  // From a pair, adds whichever count makes the violation worst, and keeps the deepest sum met.
  void grow(Term first, Term second, std::vector<Candidate>& found) {
    sum_.clear();
    mean_ = variance_ = 0;
    with_sum_.assign(varying_.size(), 0);
    take(first);
    take(second);
    Candidate best{kMinViolation, {}, {}};
    do {
      const double depth = violation(mean_, variance_) * 3 / static_cast<double>(sum_.size());
      if (depth > best.depth) best = candidate(depth);
    } while (sum_.size() < kMaxTerms && take_worst());
    if (!best.left.empty()) found.push_back(std::move(best));
  }

  void take(Term term) {
    const auto [k, sign] = term;
    mean_ += sign * means_[k];
    variance_ += 2 * sign * with_sum_[k] + variances_[k];
    add_multiple(with_sum_.data(), covariances_[k], sign, covariances_.order());
    with_sum_[k] = std::nan("");  // never the worst, so no count is taken twice
    sum_.push_back({varying_[k], sign});
  }

  bool take_worst() {
    Term next{-1, 0};
    double worst = kHopelessViolation;
    for (int k = 0; k < covariances_.order(); ++k) {
      for (const double sign : {1.0, -1.0}) {
        const double grown = violation(mean_ + sign * means_[k],
                                       variance_ + 2 * sign * with_sum_[k] + variances_[k]);
        if (grown > worst) {
          worst = grown;
          next = {k, sign};
        }
      }
    }
    if (next.index >= 0) take(next);
    return next.index >= 0;
  }

  static double violation(double mean, double variance) {
    const double off = std::abs(mean - nearest_integer(mean));
    return off * (1 - off) - variance;
  }

  // In one order and sign, so that the same cut from two pairs is seen to be the same.
  Candidate candidate(double depth) const {
    LinearForm sum = sum_;
    std::ranges::sort(sum, {}, &Term::index);
    const double sign = sum[0].value;
    for (Term& term : sum) term.value *= sign;
    sum.insert(sum.begin(), {0, -std::floor(sign * mean_)});
    LinearForm less_one = sum;
    less_one[0].value -= 1;
    return {depth, sum, less_one};
  }

  std::vector<int> varying_;
  std::vector<double> means_;
  std::vector<double> variances_;
  SymmetricMatrix covariances_;

  LinearForm sum_;
  double mean_ = 0;
  double variance_ = 0;
  std::vector<double> with_sum_;  // each count's covariance with it
};

}  // namespace

Cut::Cut(LinearForm left, LinearForm right) : left_(std::move(left)), right_(std::move(right)) {
  std::map<std::pair<int, int>, double> sums;
  for (const auto [i, a] : left_) {
    for (const auto [j, b] : right_) sums[{std::max(i, j), std::min(i, j)}] += a * b;
  }
  for (const auto& [position, sum] : sums) {
    const auto [row, column] = position;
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

double Cut::at(const SymmetricMatrix& moments) const {
  double half = 0;
  for (const auto [row, column, value] : entries_) half += value * moments[row][column];
  return corner_ + 2 * half;
}

void Cut::add_to(SymmetricMatrix& matrix, double factor) const {
  for (const auto [row, column, value] : entries_) {
    matrix[row][column] += factor * value;
    matrix[column][row] += factor * value;
  }
}

std::vector<Cut> inequality_cuts(const QuadraticProgram& program) {
  std::vector<Cut> cuts;
  for (const LinearForm& slack : slacks(program)) cuts.emplace_back(slack, LinearForm{{0, 1}});
  return cuts;
}

std::vector<Cut> violated_cuts(const QuadraticProgram& program, const SymmetricMatrix& moments,
                               int most, const Control& control) {
  std::vector<Candidate> found;
  add_slack_products(program, moments, found);
  SplitSeparator(moments).add_to(found, control);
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
