// The local improvement algorithm written plainly, twice, to measure kinsplit against.
// Both take the first better neighbour and then start their scan over, as Allen et al. 2010 do.

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

namespace {

constexpr double kLeastGain = 1e-13;

struct Split {
  Split(const double* kinship, int animals, int moving)
      : entries(kinship), n(animals), d(moving), order(animals) {
    std::iota(order.begin(), order.end(), 0);
  }

  const double* row(int animal) const { return entries + static_cast<std::size_t>(animal) * n; }

  void draw(std::mt19937& random) {
    for (int k = 0; k < d; ++k) {
      std::swap(order[k], order[std::uniform_int_distribution(k, n - 1)(random)]);
    }
  }

  double summed_kinship(int from, int to) const {
    double sum = 0;
    for (int a = from; a < to; ++a) {
      for (int b = from; b < to; ++b) sum += row(order[a])[order[b]];
    }
    return sum;
  }

  double objective() const {
    return summed_kinship(0, d) / d / d + summed_kinship(d, n) / (n - d) / (n - d);
  }

  const double* entries;
  int n;
  int d;
  std::vector<int> order;  // the first d move
};

bool improve_by_whole_objective(Split& split, double& objective) {
  for (int out = 0; out < split.d; ++out) {
    for (int in = split.d; in < split.n; ++in) {
      std::swap(split.order[out], split.order[in]);
      if (const double value = split.objective(); value < objective - kLeastGain) {
        objective = value;
        return true;
      }
      std::swap(split.order[out], split.order[in]);
    }
  }
  return false;
}

// Swapping i out and j in changes the objective by a multiple of u[j] - K[i][j] - (u[i] - K[i][i]).
bool improve_by_delta(Split& split, std::vector<double>& u) {
  for (int out = 0; out < split.d; ++out) {
    const int i = split.order[out];
    const double* leaving = split.row(i);
    const double to_beat = u[i] - leaving[i] - kLeastGain;
    for (int in = split.d; in < split.n; ++in) {
      const int j = split.order[in];
      if (u[j] - leaving[j] >= to_beat) continue;
      const double* entering = split.row(j);
      for (int k = 0; k < split.n; ++k) u[k] += entering[k] - leaving[k];
      std::swap(split.order[out], split.order[in]);
      return true;
    }
  }
  return false;
}

}  // namespace

// Each returns the best objective of its restarts.

extern "C" double literal_lia(const double* kinship, int n, int d, int restarts, unsigned seed) {
  std::mt19937 random(seed);
  Split split(kinship, n, d);
  double best = std::numeric_limits<double>::infinity();
  for (int restart = 0; restart < restarts; ++restart) {
    split.draw(random);
    double objective = split.objective();
    while (improve_by_whole_objective(split, objective)) continue;
    best = std::min(best, objective);
  }
  return best;
}

extern "C" double delta_lia(const double* kinship, int n, int d, int restarts, unsigned seed) {
  std::mt19937 random(seed);
  Split split(kinship, n, d);
  const double source_weight = 1.0 / (n - d) / (n - d);
  const double scale = source_weight + 1.0 / d / d;
  double constant = 0;
  std::vector<double> empty_u(n);
  for (int i = 0; i < n; ++i) {
    const double with_source = source_weight * std::accumulate(split.row(i), split.row(i) + n, 0.0);
    constant += with_source;
    empty_u[i] = split.row(i)[i] / 2 - with_source / scale;
  }
  double best = std::numeric_limits<double>::infinity();
  std::vector<double> u;
  for (int restart = 0; restart < restarts; ++restart) {
    split.draw(random);
    u = empty_u;
    for (int k = 0; k < d; ++k) {
      const double* row = split.row(split.order[k]);
      for (int j = 0; j < n; ++j) u[j] += row[j];
    }
    while (improve_by_delta(split, u)) continue;
    double sum = 0;
    for (int k = 0; k < d; ++k) {
      const int i = split.order[k];
      sum += u[i] + empty_u[i] - split.row(i)[i];
    }
    best = std::min(best, constant + scale * sum);
  }
  return best;
}
