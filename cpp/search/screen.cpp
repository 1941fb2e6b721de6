#include "search/screen.h"

#include <algorithm>
#include <cmath>

#include "search/row_cache.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kLargestStep = 32767;
constexpr double kLargestTicks = 1 << 27;  // so that closed and open classes are never confused

// The last stratum is whoever no row counts.
bool find_strata(const Transfer& transfer, Screen& screen) {
  auto& strata = screen.strata;
  strata.resize(transfer.rows.size() + 1);
  strata.back().quota = transfer.seats();
  for (std::size_t row = 0; row < transfer.rows.size(); ++row) {
    const double count = transfer.rows[row].low;
    if (count != transfer.rows[row].high || count < 0 || count > transfer.seats()) return false;
    strata[row].quota = static_cast<int>(count);
    strata.back().quota -= strata[row].quota;
  }
  for (int klass = 0; klass < transfer.classes(); ++klass) {
    if (!transfer.may_go(klass, 0)) continue;
    const auto& amounts = transfer.amounts[klass];
    if (amounts.size() > 1 || (amounts.size() == 1 && amounts[0].value != 1)) return false;
    auto& animals = (amounts.empty() ? strata.back() : strata[amounts[0].row]).animals;
    animals.insert(animals.end(), transfer.size[klass], klass);
  }
  std::erase_if(strata, [](const auto& stratum) { return stratum.quota == 0; });
  for (auto& stratum : strata) {
    if (stratum.quota < 0 || stratum.quota > std::ssize(stratum.animals)) return false;
    stratum.outside = Buffer<std::int32_t>(screen.width);
    std::fill_n(stratum.outside.data(), screen.width, Screen::kClosed);
    for (const int klass : stratum.animals) stratum.outside[klass] = 0;
  }
  return true;
}

void reduce_objective(const Transfer& transfer, Screen& screen) {
  screen.offset.assign(transfer.classes(), 0);
  for (const Group& group : transfer.groups) {
    const double members = group.tally.count[0] + group.sign * transfer.seats();
    const double weight = group.weight / (members * members);
    screen.scale += weight;
    screen.constant += weight * group.tally.sum[0][0];
    for (int c = 0; c < transfer.classes(); ++c) {
      screen.offset[c] += weight * group.sign * group.towards[c];
    }
  }
  for (int c = 0; c < transfer.classes(); ++c) {
    screen.offset[c] = screen.offset[c] / screen.scale + transfer.own[c] / 2;
  }
}

// Powers of two leave the kinships of all but the deepest pedigrees exact.
bool choose_ticks(const Transfer& transfer, Screen& screen) {
  const auto [least, most] = std::ranges::minmax(screen.offset);
  const double steps_per_kinship =
      std::exp2(std::floor(std::log2(kLargestStep / transfer.largest)));
  const double steps = (transfer.seats() + 2) * kLargestStep + (most - least) * steps_per_kinship;
  if (!(steps_per_kinship < 1e30)) return false;  // K is zero, or beyond float32's range
  const int spare_bits = static_cast<int>(std::floor(std::log2(kLargestTicks / steps)));
  if (spare_bits < 0) return false;
  screen.shift = spare_bits;
  screen.ticks_per_kinship = std::ldexp(steps_per_kinship, spare_bits);

  screen.empty_u = Buffer<std::int32_t>(screen.width);
  std::fill_n(screen.empty_u.data(), screen.width, Screen::kClosed);
  for (int c = 0; c < transfer.classes(); ++c) {
    const auto ticks = [&](double kinship) {
      return static_cast<std::int32_t>(std::lround(kinship * screen.ticks_per_kinship));
    };
    screen.diagonal.push_back(ticks(transfer.between[c]));
    if (transfer.may_go(c, 0)) screen.empty_u[c] = ticks(screen.offset[c] - least);
  }
  return true;
}

// Returns the largest error, in steps.
KINSPLIT_VECTORISED double round_row(const double* row, double steps_per_kinship, int size,
                                     std::int16_t* out) {
  const auto rounded = [&](int j) { return nearest_whole(row[j] * steps_per_kinship); };
  for (int j = 0; j < size; ++j) out[j] = static_cast<std::int16_t>(static_cast<int>(rounded(j)));
  return -least_of<double>(
      size, [&](int j) { return -std::abs(row[j] * steps_per_kinship - rounded(j)); });
}

void round_rows(const Transfer& transfer, Screen& screen, Control& control) {
  const int classes = transfer.classes();
  const std::size_t width = screen.width;
  screen.rounded = Buffer<std::int16_t>(classes * width);
  constexpr int kRows = 256;
  control.share((classes + kRows - 1) / kRows, [&] {
    return [&, rows = RowCache(transfer, 0)](std::int64_t task) mutable {
      const int first = static_cast<int>(task) * kRows;
      for (int c = first; c < std::min(first + kRows, classes); ++c) {
        std::int16_t* out = &screen.rounded[c * width];
        const double error =
            round_row(rows[c], std::ldexp(screen.ticks_per_kinship, -screen.shift), classes, out);
        screen.error[c] = static_cast<std::int32_t>(std::ceil(std::ldexp(error, screen.shift)));
        out[c] = Screen::kDiagonal;
        std::fill(out + classes, out + width, 0);
      }
    };
  });
}

}  // namespace

std::unique_ptr<Screen> Screen::make(const Transfer& transfer, Control& control) {
  auto screen = std::make_unique<Screen>(transfer);
  screen->matrix = dynamic_cast<const Matrix*>(transfer.kinship);
  screen->width = (transfer.classes() + kPadding - 1) / kPadding * kPadding;
  if (transfer.sites() > 1 || transfer.kinds > 1 || transfer.pair_cap[0] < kInfinity ||
      transfer.source_cap < kInfinity || (transfer.table == nullptr && screen->matrix == nullptr) ||
      !find_strata(transfer, *screen)) {
    return nullptr;
  }
  reduce_objective(transfer, *screen);
  if (screen->scale == 0 || !choose_ticks(transfer, *screen)) return nullptr;

  screen->error.assign(transfer.classes(), 1);
  if (sizeof(std::int16_t) * transfer.classes() * screen->width <= transfer.spare_bytes) {
    round_rows(transfer, *screen, control);
  } else if (transfer.table == nullptr && transfer.classes() < transfer.kinship->size()) {
    return nullptr;  // B's rows do not lie anywhere as they are
  }
  return screen;
}

}  // namespace kinsplit
