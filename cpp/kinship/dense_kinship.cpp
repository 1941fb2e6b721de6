#include "kinship/dense_kinship.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/random.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kTile = 256;  // a tile and its mirror image fit the second-level cache
constexpr int kLanes = 8;

struct Extremes {
  double largest = 0;
  double asymmetry = 0;
};

// Adds in a fixed order, so that every instruction set gives the same sum.
template <class T>
KINSPLIT_INLINE double sum_of(const T* values, int count) {
  std::array<double, kLanes> lanes{};
  int j = 0;
  for (; j + kLanes <= count; j += kLanes) {
    KINSPLIT_SIMD
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] += values[j + lane];
  }
  for (; j < count; ++j) lanes[0] += values[j];
  return std::accumulate(lanes.begin(), lanes.end(), 0.0);
}

// Summarises a tile of `rows` by `columns` entries together with its mirror image.
template <class T>
void summarise_tile(const T* tile, const T* mirror, std::size_t stride, int rows, int columns,
                    double* tile_sums, double* mirror_sums, Extremes& extremes) {
  vectorised([=, &extremes] {
    for (int j = 0; j < columns; ++j) mirror_sums[j] = sum_of(mirror + j * stride, rows);
    double largest = extremes.largest;
    double asymmetry = extremes.asymmetry;
    for (int i = 0; i < rows; ++i) {
      const T* row = tile + i * stride;
      tile_sums[i] = sum_of(row, columns);
      KINSPLIT_SIMD_WITH(reduction(max : largest, asymmetry))
      for (int j = 0; j < columns; ++j) {
        const double entry = row[j];
        const double size = std::abs(entry);
        const double difference = std::abs(entry - mirror[j * stride + i]);
        largest = size > largest ? size : largest;
        asymmetry = difference > asymmetry ? difference : asymmetry;
      }
    }
    extremes = {largest, asymmetry};
  });
}

// Adds the first `count` entries of the rows that begin at `starts`. Four at a time spare stores.
template <class T>
void add_rows(double* sums, const T* entries, std::span<const std::size_t> starts, int count) {
  vectorised([=] {
    auto rest = starts;
    for (; rest.size() >= 4; rest = rest.subspan(4)) {
      const T* a = entries + rest[0];
      const T* b = entries + rest[1];
      const T* c = entries + rest[2];
      const T* d = entries + rest[3];
      KINSPLIT_SIMD
      for (int j = 0; j < count; ++j) sums[j] += (double{a[j]} + b[j]) + (double{c[j]} + d[j]);
    }
    for (const std::size_t start : rest) {
      KINSPLIT_SIMD
      for (int j = 0; j < count; ++j) sums[j] += entries[start + j];
    }
  });
}

std::uint64_t bits(double value) {
  const auto raw = std::bit_cast<std::uint64_t>(value);
  return raw ^ (raw >> 32);  // kinships differ in their high bits, which products would push out
}

template <class T>
std::uint64_t hash_row(const T* row, const std::uint64_t* keys, int size) {
  return vectorised([=] {
    std::uint64_t sum = 0;
    for (int j = 0; j < size; ++j) sum += bits(row[j]) * keys[j];
    return sum;
  });
}

template <class T>
bool equal_but_for_each_other(const T* first_row, const T* second_row, int first, int second,
                              int size) {
  const auto [low, high] = std::minmax(first, second);
  const auto same = [&](int from, int to) {
    return std::equal(first_row + from, first_row + to, second_row + from);
  };
  return same(0, low) && same(low + 1, high) && same(high + 1, size);
}

}  // namespace

void DenseKinship::fill(std::span<const int> animals, std::span<const int> others, double* out,
                        std::vector<double>& /*scratch*/) const {
  with_entries([&](const auto* entries) {
    for (const int animal : animals) {
      const auto* row = entries + start(animal);
      for (const int other : others) *out++ = row[other];
    }
  });
}

// Strip by strip, so that a row that several sets share is fetched once for them all.
void DenseKinship::sum_rows(std::span<const std::vector<int>> sets, std::span<const int> animals,
                            double* out, std::vector<double>& scratch) const {
  constexpr int kStrip = 1024;
  std::vector<std::vector<std::size_t>> starts(sets.size());
  for (std::size_t set = 0; set < sets.size(); ++set) {
    for (const int position : sets[set]) starts[set].push_back(start(animals[position]));
  }
  const std::size_t stride = size_;
  scratch.assign(sets.size() * stride, 0.0);
  with_entries([&](const auto* entries) {
    for (int first = 0; first < size_; first += kStrip) {
      for (std::size_t set = 0; set < sets.size(); ++set) {
        add_rows(&scratch[set * stride + first], entries + first, starts[set],
                 std::min(kStrip, size_ - first));
      }
    }
  });
  for (std::size_t set = 0; set < sets.size(); ++set) {
    for (const int animal : animals) *out++ = scratch[set * stride + animal];
  }
}

void DenseKinship::times(const double* weights, double* out) const {
  std::fill_n(out, size_, 0.0);
  with_entries([&](const auto* entries) {
    for (int i = 0; i < size_; ++i) {
      const double weight = weights[i];
      if (weight == 0) continue;
      const auto* row = entries + start(i);
      for (int j = 0; j < size_; ++j) out[j] += weight * row[j];
    }
  });
}

MatrixSummary DenseKinship::summarise(Control& control) const {
  const int tiles = (size_ + kTile - 1) / kTile;
  // One sum per row and tile, added up afterwards, so that the thread count changes nothing.
  std::vector<double> partial(start(tiles));
  std::vector<Extremes> extremes(tiles);
  control.parallel_for(tiles, [&] {
    return [&](std::int64_t task) {
      const int band = static_cast<int>(task);
      const int top = band * kTile;
      for (int across = band; across < tiles && !control.stopped(); ++across) {
        const int left = across * kTile;
        with_entries([&](const auto* entries) {
          summarise_tile(entries + start(top) + left, entries + start(left) + top, size_,
                         std::min(kTile, size_ - top), std::min(kTile, size_ - left),
                         &partial[start(across) + top], &partial[start(band) + left],
                         extremes[band]);
        });
      }
    };
  });
  MatrixSummary summary{.row_sums = std::vector<double>(size_)};
  for (int tile = 0; tile < tiles; ++tile) {
    for (int i = 0; i < size_; ++i) summary.row_sums[i] += partial[start(tile) + i];
    summary.largest = std::max(summary.largest, extremes[tile].largest);
    summary.asymmetry = std::max(summary.asymmetry, extremes[tile].asymmetry);
  }
  return summary;
}

std::vector<int> DenseKinship::interchangeable(const double* row_sums, Control& control) const {
  std::vector<int> representative(size_);
  std::iota(representative.begin(), representative.end(), 0);

  // Interchangeable animals share a diagonal and, but for rounding, a row sum; most rows need not
  // be read at all.
  std::vector<std::pair<double, double>> signature(size_);
  for (int i = 0; i < size_; ++i) signature[i] = {at(i, i), row_sums[i]};
  std::vector<int> order = representative;
  std::sort(order.begin(), order.end(), [&](int a, int b) { return signature[a] < signature[b]; });
  const auto alike = [&](int a, int b) {
    const double rounding = 1e-12 * (std::abs(row_sums[a]) + std::abs(signature[a].first));
    return signature[a].first == signature[b].first && row_sums[b] - row_sums[a] <= rounding;
  };
  std::vector<std::span<int>> runs;
  for (int first = 0, end = 1; first < size_; first = end++) {
    while (end < size_ && alike(order[end - 1], order[end])) ++end;
    if (end - first > 1) runs.emplace_back(&order[first], end - first);
  }

  std::vector<std::uint64_t> keys(size_);
  std::vector<std::uint64_t> hashes(size_);
  Random random(0, 0);
  for (auto& key : keys) key = random.next();
  const auto match_run = [&](const auto* entries, std::span<int> run) {
    std::sort(run.begin(), run.end());
    std::vector<int> representatives;
    for (const int i : run) {
      if (control.stopped()) return;
      const auto* row = entries + start(i);
      hashes[i] = hash_row(row, keys.data(), size_);
      const auto match = std::find_if(representatives.begin(), representatives.end(), [&](int j) {
        return hashes[i] - hashes[j] == (bits(row[i]) - bits(row[j])) * (keys[i] - keys[j]) &&
               equal_but_for_each_other(row, entries + start(j), i, j, size_);
      });
      if (match == representatives.end()) {
        representatives.push_back(i);
      } else {
        representative[i] = *match;
      }
    }
  };
  control.parallel_for(static_cast<std::int64_t>(runs.size()), [&] {
    return [&](std::size_t run) {
      with_entries([&](const auto* entries) { match_run(entries, runs[run]); });
    };
  });
  return representative;
}

}  // namespace kinsplit
