#include "proof/symmetric_matrix.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

void add(SymmetricMatrix& target, const SymmetricMatrix& source, double factor) {
  add_multiple(target[0], source[0], factor, target.order() * target.order());
}

double inner(const SymmetricMatrix& a, const SymmetricMatrix& b) {
  return dot(a.entries(), b.entries());
}

void OrthonormalBasis::add(std::vector<double> normal) {
  const int size = static_cast<int>(normal.size());
  const double given = std::sqrt(dot(normal, normal));
  for (int pass = 0; pass < 2; ++pass) {  // the second removes the rounding of the first
    for (const auto& unit : basis_)
      add_multiple(normal.data(), unit.data(), -dot(unit, normal), size);
  }
  // Leaving a vector out is always safe; keeping one that is mostly rounding is not.
  const double length = std::sqrt(dot(normal, normal));
  if (length <= 1e-3 * given) return;
  for (double& entry : normal) entry /= length;
  basis_.push_back(std::move(normal));
}

void OrthonormalBasis::project(SymmetricMatrix& matrix) const {
  const int order = matrix.order();
  std::vector<double> image;
  for (const auto& unit : basis_) {
    image.assign(order, 0);
    for (int i = 0; i < order; ++i) add_multiple(image.data(), matrix[i], unit[i], order);
    add_multiple(image.data(), unit.data(), -dot(unit, image) / 2, order);
    for (int i = 0; i < order; ++i) {
      add_multiple(matrix[i], image.data(), -unit[i], order);
      add_multiple(matrix[i], unit.data(), -image[i], order);
    }
  }
}

}  // namespace kinsplit
