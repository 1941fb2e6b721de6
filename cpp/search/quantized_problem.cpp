#include "search/quantized_problem.h"

#include <algorithm>
#include <cmath>

#include "search/row_cache.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kMaxSteps = 32767;
constexpr double kMaxFixedPoint = 1 << 27;  // keeps masked and unmasked classes apart

int padded(std::size_t size) {
  constexpr int kPadding = QuantizedProblem::kPadding;
  return (static_cast<int>(size) + kPadding - 1) / kPadding * kPadding;
}

// The last stratum is whoever no row counts.
bool find_strata(const ProblemData& problem, QuantizedProblem& quantized) {
  auto& strata = quantized.strata;
  strata.resize(problem.rows.size() + 1);
  strata.back().quota = problem.slots();
  for (std::size_t row = 0; row < problem.rows.size(); ++row) {
    const double count = problem.rows[row].low;
    if (count != problem.rows[row].high || count < 0 || count > problem.slots()) return false;
    strata[row].quota = static_cast<int>(count);
    strata.back().quota -= strata[row].quota;
  }
  for (int klass = 0; klass < problem.classes(); ++klass) {
    if (!problem.may_go(klass, 0)) continue;
    const auto& amounts = problem.amounts[klass];
    if (amounts.size() > 1 || (amounts.size() == 1 && amounts[0].value != 1)) return false;
    auto& animals = (amounts.empty() ? strata.back() : strata[amounts[0].row]).animals;
    animals.insert(animals.end(), problem.class_size[klass], klass);
  }
  std::erase_if(strata, [](const auto& stratum) { return stratum.quota == 0; });
  for (auto& stratum : strata) {
    if (stratum.quota < 0 || stratum.quota > std::ssize(stratum.animals)) return false;
    stratum.outside = Buffer<std::int32_t>(quantized.width);
    std::fill_n(stratum.outside.data(), quantized.width, QuantizedProblem::kMasked);
    for (const int klass : stratum.animals) stratum.outside[klass] = 0;
  }
  return true;
}

void reduce_objective(const ProblemData& problem, QuantizedProblem& quantized) {
  quantized.offset.assign(problem.classes(), 0);
  for (const GroupData& group : problem.groups) {
    const double members = group.sums.count[0] + group.sign * problem.slots();
    const double weight = group.weight / (members * members);
    quantized.scale += weight;
    quantized.constant += weight * group.sums.sum[0][0];
    for (int c = 0; c < problem.classes(); ++c) {
      quantized.offset[c] += weight * group.sign * group.kinship_sums[c];
    }
  }
  for (int c = 0; c < problem.classes(); ++c) {
    quantized.offset[c] = quantized.offset[c] / quantized.scale + problem.self_kinship[c] / 2;
  }
}

// Powers of two leave the kinships of all but the deepest pedigrees exact.
bool choose_fixed_point(const ProblemData& problem, QuantizedProblem& quantized) {
  const auto [least, most] = std::ranges::minmax(quantized.offset);
  const double steps_per_kinship = std::exp2(std::floor(std::log2(kMaxSteps / problem.largest)));
  const double steps = (problem.slots() + 2) * kMaxSteps + (most - least) * steps_per_kinship;
  if (!(steps_per_kinship < 1e30)) return false;  // K is zero, or beyond float32's range
  const int spare_bits = static_cast<int>(std::floor(std::log2(kMaxFixedPoint / steps)));
  if (spare_bits < 0) return false;
  quantized.shift = spare_bits;
  quantized.units_per_kinship = std::ldexp(steps_per_kinship, spare_bits);

  quantized.empty_u = Buffer<std::int32_t>(quantized.width);
  std::fill_n(quantized.empty_u.data(), quantized.width, QuantizedProblem::kMasked);
  for (int c = 0; c < problem.classes(); ++c) {
    const auto to_fixed_point = [&](double kinship) {
      return static_cast<std::int32_t>(std::lround(kinship * quantized.units_per_kinship));
    };
    quantized.diagonal.push_back(to_fixed_point(problem.sib_kinship[c]));
    if (problem.may_go(c, 0)) quantized.empty_u[c] = to_fixed_point(quantized.offset[c] - least);
  }
  return true;
}

// Returns the largest error, in steps.
double round_row(const double* row, double steps_per_kinship, int size, std::int16_t* out) {
  return vectorised([=] {
    const auto rounded = [&](int j) { return nearest_integer(row[j] * steps_per_kinship); };
    for (int j = 0; j < size; ++j) out[j] = static_cast<std::int16_t>(static_cast<int>(rounded(j)));
    return -least_of<double>(
        size, [&](int j) { return -std::abs(row[j] * steps_per_kinship - rounded(j)); });
  });
}

void round_rows(const ProblemData& problem, QuantizedProblem& quantized, QuantizedProblem* earlier,
                Control& control) {
  const int classes = problem.classes();
  const std::size_t capacity = std::max<std::size_t>(classes, problem.table_stride);
  const std::size_t stride = quantized.stride = padded(capacity);
  if (earlier != nullptr && earlier->stride == stride) {
    quantized.rounded = std::move(earlier->rounded);
    quantized.step_error = std::move(earlier->step_error);
  } else {
    quantized.rounded = Buffer<std::int16_t>(capacity * stride);
  }
  const int known = static_cast<int>(quantized.step_error.size());
  quantized.step_error.resize(classes);
  const double steps_per_kinship = std::ldexp(quantized.units_per_kinship, -quantized.shift);
  constexpr int kRows = 256;
  control.parallel_for((classes + kRows - 1) / kRows, [&] {
    return [&, rows = RowCache(problem, 0)](std::int64_t task) mutable {
      const int first = static_cast<int>(task) * kRows;
      for (int c = first; c < std::min(first + kRows, classes); ++c) {
        std::int16_t* out = &quantized.rounded[c * stride];
        const int from = c < known ? known : 0;
        double& error = quantized.step_error[c];
        error = std::max(error,
                         round_row(rows[c] + from, steps_per_kinship, classes - from, out + from));
        quantized.error[c] =
            static_cast<std::int32_t>(std::ceil(std::ldexp(error, quantized.shift)));
        out[c] = QuantizedProblem::kDiagonal;
        std::fill(out + classes, out + quantized.width, 0);
      }
    };
  });
}

}  // namespace

std::unique_ptr<QuantizedProblem> QuantizedProblem::make(
    const ProblemData& problem, Control& control, std::unique_ptr<QuantizedProblem> earlier) {
  auto quantized = std::make_unique<QuantizedProblem>(problem);
  quantized->matrix = dynamic_cast<const DenseKinship*>(problem.kinship);
  quantized->width = padded(problem.classes());
  if (problem.sites() > 1 || problem.sex_classes > 1 || problem.pair_cap[0] < kInfinity ||
      problem.source_cap < kInfinity ||
      (problem.table == nullptr && quantized->matrix == nullptr) ||
      !find_strata(problem, *quantized)) {
    return nullptr;
  }
  reduce_objective(problem, *quantized);
  if (quantized->scale == 0 || !choose_fixed_point(problem, *quantized)) return nullptr;

  quantized->error.assign(problem.classes(), 1);
  if (sizeof(std::int16_t) * problem.classes() * quantized->width <= problem.spare_bytes) {
    round_rows(problem, *quantized, earlier.get(), control);
  } else if (problem.table == nullptr && problem.classes() < problem.kinship->size()) {
    return nullptr;  // B's rows are not stored anywhere, so cannot be read in place
  }
  return quantized;
}

}  // namespace kinsplit
