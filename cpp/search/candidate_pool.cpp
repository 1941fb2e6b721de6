#include "search/candidate_pool.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <type_traits>

#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr int kRowsAtOnce = 8;  // that share their passes over a pedigree

// Longer lists leave fewer classes in doubt, and take longer to sort.
int neighbour_count(const ProblemData& whole) { return std::min(whole.classes() / 32 + 1, 4096); }

double least_kinship(const double* row, int size) {
  return vectorised([=] { return least_of<double>(size, [&](int j) { return row[j]; }); });
}

// The cut-off comes from a sample, so the list's length is only about `count`.
NeighbourList closest(const double* row, int size, int count, std::vector<double>& sample) {
  const int step = count / 16 + 1;
  sample.clear();
  for (int j = 0; j < size; j += step) sample.push_back(row[j]);
  const auto cut = sample.begin() + std::min<std::ptrdiff_t>(count / step, std::ssize(sample) - 1);
  std::ranges::nth_element(sample, cut, std::greater());
  NeighbourList list{.entries = {}, .rest = *cut, .least = least_kinship(row, size)};
  for (int j = 0; j < size; ++j) {
    if (row[j] <= list.rest) continue;
    const auto rounded = static_cast<float>(row[j]);
    const float above = std::nextafter(rounded, std::numeric_limits<float>::infinity());
    list.entries.push_back({rounded < row[j] ? above : rounded, j});
  }
  std::ranges::stable_sort(list.entries, std::greater(), &NeighbourList::Entry::kinship);
  if (const int most = 2 * count; std::ssize(list.entries) > most) {
    list.rest = list.entries[most].kinship;
    list.entries.resize(most);
  }
  list.entries.shrink_to_fit();
  return list;
}

}  // namespace

CandidatePool::CandidatePool(const ProblemData& whole)
    : whole_(whole), member_of_(whole.classes(), kOutside), problem_(whole) {}

bool CandidatePool::admit(std::vector<int> classes, Control& control) {
  const int known = size();
  std::ranges::sort(classes);
  for (const int klass : classes) {
    if (contains(klass)) continue;
    member_of_[klass] = size();
    members_.push_back(klass);
  }
  if (size() == known) return true;
  if (!reserve(known)) return false;
  add_rows(known, control);
  restate();
  return !control.stopped();
}

// Makes room in the table for every member, keeping the `known` rows that it has.
bool CandidatePool::reserve(int known) {
  if (members_.size() <= capacity_) return true;
  // The table, its rounded copy, and the table that it outgrew; then the lists.
  const auto fits = [&](double count) {
    const double bytes = 14 * count * count + 16 * count * neighbour_count(whole_);
    return bytes <= (1 - kShareForRows) * static_cast<double>(whole_.spare_bytes);
  };
  std::size_t capacity = std::min(members_.size() * 3 / 2 + 512, member_of_.size());
  while (capacity > members_.size() && !fits(capacity)) capacity = (capacity + members_.size()) / 2;
  if (!fits(capacity)) return false;
  capacity = (capacity + 7) / 8 * 8 | 8;  // whole cache lines, and an odd number of them
  Buffer<double> table(capacity * capacity);
  for (int member = 0; member < known; ++member) {
    std::copy_n(&table_[member * capacity_], known, &table[member * capacity]);
  }
  table_ = std::move(table);
  capacity_ = capacity;
  return true;
}

void CandidatePool::add_rows(int known, Control& control) {
  const std::size_t classes = whole_.classes();
  neighbours_.resize(size());
  control.parallel_for((size() - known + kRowsAtOnce - 1) / kRowsAtOnce, [&] {
    return [&, rows = Buffer<double>(kRowsAtOnce * classes),
            scratch = std::vector<double>()](std::int64_t task) mutable {
      const int first = known + static_cast<int>(task) * kRowsAtOnce;
      const int end = std::min(first + kRowsAtOnce, size());
      std::vector<int> animals;
      for (int k = first; k < end; ++k) animals.push_back(whole_.representative[members_[k]]);
      whole_.kinship->fill(animals, whole_.representative, rows.data(), scratch);
      for (int k = first; k < end; ++k) {
        double* row = &rows[(k - first) * classes];
        row[members_[k]] = whole_.sib_kinship[members_[k]];
        for (int other = 0; other < size(); ++other) {
          table_[k * capacity_ + other] = row[members_[other]];
        }
        neighbours_[k] = closest(row, whole_.classes(), neighbour_count(whole_), scratch);
      }
      for (int other = 0; other < known; ++other) {
        for (int k = first; k < end; ++k) {
          table_[other * capacity_ + k] = table_[k * capacity_ + other];
        }
      }
    };
  });
}

void CandidatePool::restate() {
  // Every list by class ends in that index: [class], [site, class] or [sex class, class].
  const auto cut_down = [&](const auto& values) {
    std::remove_cvref_t<decltype(values)> kept;
    for (std::size_t start = 0; start < values.size(); start += member_of_.size()) {
      for (const int klass : members_) kept.push_back(values[start + klass]);
    }
    return kept;
  };
  problem_.representative = cut_down(whole_.representative);
  problem_.class_size = cut_down(whole_.class_size);
  problem_.sex_class = cut_down(whole_.sex_class);
  problem_.upper_bound = cut_down(whole_.upper_bound);
  problem_.self_kinship = cut_down(whole_.self_kinship);
  problem_.sib_kinship = cut_down(whole_.sib_kinship);
  problem_.amounts = cut_down(whole_.amounts);
  for (std::size_t group = 0; group < whole_.groups.size(); ++group) {
    problem_.groups[group].kinship_sums = cut_down(whole_.groups[group].kinship_sums);
  }
  problem_.companions.clear();
  for (const auto& companions : whole_.companions) {
    if (std::ranges::all_of(companions, [&](int klass) { return contains(klass); })) {
      problem_.companions.push_back(from_whole(companions));
    }
  }
  problem_.table = table_.data();
  problem_.table_stride = capacity_;
}

Selection CandidatePool::from_whole(Selection selection) const {
  for (int& klass : selection) klass = member_of_[klass];
  return selection;
}

Selection CandidatePool::to_whole(Selection selection) const {
  for (int& member : selection) member = members_[member];
  return selection;
}

}  // namespace kinsplit
