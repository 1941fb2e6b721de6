#include "kinship/pedigree_kinship.h"

#include <algorithm>
#include <array>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kBatch = 8;  // columns that share their passes: one cache line per node

// `values` holds `Width` zeros for each parent and for the unknown parent, who is stored right
// after them.
template <int Width>
KINSPLIT_VECTORISED void fill_columns(const Pedigree& pedigree, const double* variance,
                                      const int* animals, std::span<const int> others, double* out,
                                      double* values) {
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

  std::array<int, Width> own;
  for (int b = 0; b < Width; ++b) {
    own[b] = living[animals[b]];
    const Node& node = pedigree[own[b]];
    if (own[b] < parents) {
      at(own[b])[b] = 1;
    } else {
      at(node.sire)[b] += node.sire_share;
      at(node.dam)[b] += node.dam_share;
    }
  }
  for (int k = parents - 1; k >= 0; --k) {
    Lanes part;
    std::copy_n(at(k), Width, part.begin());
    if (part == Lanes{}) continue;  // most nodes are no ancestor of these animals
    const Node& node = pedigree[k];
    for (int b = 0; b < Width; ++b) {
      at(node.sire)[b] += node.sire_share * part[b];
      at(node.dam)[b] += node.dam_share * part[b];
      at(k)[b] = variance[k] * part[b];
    }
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
    for (int b = 0; b < Width; ++b) out[b * others.size() + j] = kinship[b];
  }
}

}  // namespace

void PedigreeKinship::fill(std::span<const int> animals, std::span<const int> others, double* out,
                           std::vector<double>& scratch) const {
  for (std::size_t done = 0; done < animals.size();) {
    const std::size_t width = animals.size() - done >= kBatch ? kBatch : 1;
    scratch.assign(width * (pedigree_.parent_count() + 1), 0.0);
    const auto fill_some = width == kBatch ? fill_columns<kBatch> : fill_columns<1>;
    fill_some(pedigree_, diagonals_.variance.data(), &animals[done], others,
              out + done * others.size(), scratch.data());
    done += width;
  }
}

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
