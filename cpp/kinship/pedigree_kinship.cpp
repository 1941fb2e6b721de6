#include "kinship/pedigree_kinship.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kBatch = 8;  // columns that share their passes: one cache line per node

// Zeros for `width` lanes of each parent, and of the unknown parent, from the start of a cache
// line.
double* cleared(std::vector<double>& scratch, const Pedigree& pedigree, std::size_t width) {
  scratch.assign(width * (pedigree.parent_count() + 1) + kBatch, 0.0);
  void* start = scratch.data();
  std::size_t bytes = sizeof(double) * scratch.size();
  return static_cast<double*>(std::align(sizeof(double) * kBatch, sizeof(double), start, bytes));
}

// Adds an animal's genes to a lane of `values`: at its own node, or at its parents' if it has none.
void enter(const Pedigree& pedigree, int animal, int lane, std::size_t width, double* values) {
  const int parents = pedigree.parent_count();
  const int own = pedigree.living()[animal];
  const auto at = [&](int node) -> double& {
    return values[width * std::min(node, parents) + lane];
  };
  if (own < parents) {
    at(own) += 1;
  } else {
    at(pedigree[own].sire) += pedigree[own].sire_share;
    at(pedigree[own].dam) += pedigree[own].dam_share;
  }
}

// Writes, for the first `lanes` lanes, the kinship of `others` with the genes that were entered.
// `values` holds `Width` numbers for each parent and for the unknown parent, who is stored right
// after them. A childless animal's Mendelian variance is added only where `own` names its node.
template <int Width>
void fill_columns(const Pedigree& pedigree, const double* variance,
                  const std::array<int, kBatch>& own, int lanes, std::span<const int> others,
                  double* out, double* values) {
  vectorised([=, &pedigree, &own] {
    using Lanes = std::array<double, Width>;
    const int parents = pedigree.parent_count();
    const int* living = pedigree.living().data();
    const auto at = [&](int node) { return values + std::size_t{Width} * std::min(node, parents); };
    const auto from_parents = [&](const Node& node) {
      const double* sire = at(node.sire);
      const double* dam = at(node.dam);
      Lanes mean;
      KINSPLIT_SIMD
      for (int b = 0; b < Width; ++b) mean[b] = node.sire_share * sire[b] + node.dam_share * dam[b];
      return mean;
    };

    for (int k = parents - 1; k >= 0; --k) {
      Lanes part;
      std::copy_n(at(k), Width, part.begin());
      std::uint64_t any = 0;
      for (const double share : part) any |= std::bit_cast<std::uint64_t>(share);
      if (any == 0) continue;  // most nodes are no ancestor of these animals
      const auto add = [&](double* value, double factor) {
        KINSPLIT_SIMD
        for (int b = 0; b < Width; ++b) value[b] += factor * part[b];
      };
      const Node node = pedigree[k];
      add(at(node.sire), node.sire_share);
      add(at(node.dam), node.dam_share);
      std::fill_n(at(k), Width, 0.0);
      add(at(k), variance[k]);
    }
    std::fill_n(at(parents), Width, 0.0);
    for (int k = 0; k < parents; ++k) {
      const Lanes inherited = from_parents(pedigree[k]);
      double* value = at(k);
      KINSPLIT_SIMD
      for (int b = 0; b < Width; ++b) value[b] += inherited[b];
    }
    for (std::size_t j = 0; j < others.size(); ++j) {
      const int k = living[others[j]];
      Lanes kinship;
      if (k < parents) {
        std::copy_n(at(k), Width, kinship.begin());
      } else {
        kinship = from_parents(pedigree[k]);
        KINSPLIT_SIMD
        for (int b = 0; b < Width; ++b) kinship[b] += own[b] == k ? variance[k] : 0.0;
      }
      for (int b = 0; b < lanes; ++b) out[b * others.size() + j] = kinship[b];
    }
  });
}

}  // namespace

void PedigreeKinship::fill(std::span<const int> animals, std::span<const int> others, double* out,
                           std::vector<double>& scratch) const {
  for (std::size_t done = 0; done < animals.size(); done += kBatch) {
    const int lanes = static_cast<int>(std::min<std::size_t>(kBatch, animals.size() - done));
    const std::size_t width = lanes > 1 ? kBatch : 1;
    double* values = cleared(scratch, pedigree_, width);
    std::array<int, kBatch> own{};
    for (int lane = 0; lane < lanes; ++lane) {
      own[lane] = pedigree_.living()[animals[done + lane]];
      enter(pedigree_, animals[done + lane], lane, width, values);
    }
    const auto fill_some = width == kBatch ? fill_columns<kBatch> : fill_columns<1>;
    fill_some(pedigree_, diagonals_.variance.data(), own, lanes, others, out + done * others.size(),
              values);
  }
}

void PedigreeKinship::sum_rows(std::span<const std::vector<int>> sets, std::span<const int> animals,
                               double* out, std::vector<double>& scratch) const {
  std::array<int, kBatch> nobody;
  nobody.fill(-1);
  for (std::size_t done = 0; done < sets.size(); done += kBatch) {
    const int lanes = static_cast<int>(std::min<std::size_t>(kBatch, sets.size() - done));
    const std::size_t width = lanes > 1 ? kBatch : 1;
    double* values = cleared(scratch, pedigree_, width);
    for (int lane = 0; lane < lanes; ++lane) {
      for (const int position : sets[done + lane]) {
        enter(pedigree_, animals[position], lane, width, values);
      }
    }
    const auto fill_some = width == kBatch ? fill_columns<kBatch> : fill_columns<1>;
    fill_some(pedigree_, diagonals_.variance.data(), nobody, lanes, animals,
              out + done * animals.size(), values);
  }
  for (std::size_t set = 0; set < sets.size(); ++set) {
    for (const int position : sets[set]) {
      const int node = pedigree_.living()[animals[position]];
      if (node < pedigree_.parent_count()) continue;
      out[set * animals.size() + position] += diagonals_.variance[node];
    }
  }
}

std::size_t PedigreeKinship::sums_at_once() const { return kBatch; }

void PedigreeKinship::times(const double* weights, double* out) const {
  const auto& living = pedigree_.living();
  std::vector<double> values(pedigree_.size());
  for (int i = 0; i < size(); ++i) values[living[i]] = weights[i];
  pedigree_.pass_up(values.data(), false);
  for (int k = 0; k < pedigree_.size(); ++k) values[k] *= diagonals_.variance[k];
  pedigree_.pass_down(values.data(), false);
  for (int i = 0; i < size(); ++i) out[i] = values[living[i]];
}

}  // namespace kinsplit
