#include "text/cells.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>

namespace kinsplit {
namespace {

constexpr std::size_t kLongestCell = 100'000;  // a little under what Python's csv module takes
constexpr std::size_t kBatch = 512;            // cells that are looked up together
constexpr auto kNowhere = std::string_view::npos;

// What Python's str.strip takes for white space.
bool is_space(char letter) {
  return (letter >= '\t' && letter <= '\r') || (letter >= '\x1c' && letter <= ' ');
}

std::string_view stripped(std::string_view cell) {
  while (!cell.empty() && is_space(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_space(cell.back())) cell.remove_suffix(1);
  return cell;
}

// Numbers words from 1, in an open hash table. The empty word is 0.
class Vocabulary {
 public:
  // The slots of all the cells are fetched first, so that their waits for memory overlap.
  void append_codes(const std::vector<std::string_view>& cells, std::vector<int>& codes) {
    hashes_.resize(cells.size());
    fetched_.resize(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      hashes_[i] = static_cast<std::uint32_t>(std::hash<std::string_view>{}(cells[i]));
    }
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t i = 0; i < cells.size(); ++i) fetched_[i] = slots_[hashes_[i] & mask];
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const bool found = fetched_[i].hash == hashes_[i] && words_[fetched_[i].code] == cells[i];
      codes.push_back(found ? fetched_[i].code : code(cells[i], hashes_[i]));
    }
  }

  std::vector<std::string_view> release() { return std::move(words_); }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    int code = 0;
  };

  int code(std::string_view word, std::uint32_t hash) {
    if (word.empty()) return 0;
    const std::size_t mask = slots_.size() - 1;
    std::size_t place = hash & mask;
    for (; slots_[place].code != 0; place = (place + 1) & mask) {
      const Slot slot = slots_[place];
      if (slot.hash == hash && words_[slot.code] == word) return slot.code;
    }
    const int added = static_cast<int>(words_.size());
    words_.push_back(word);
    slots_[place] = {hash, added};
    if (2 * words_.size() > slots_.size()) grow();
    return added;
  }

  void grow() {
    std::vector<Slot> larger(2 * slots_.size());
    const std::size_t mask = larger.size() - 1;
    for (const Slot slot : slots_) {
      if (slot.code == 0) continue;
      std::size_t place = slot.hash & mask;
      while (larger[place].code != 0) place = (place + 1) & mask;
      larger[place] = slot;
    }
    slots_.swap(larger);
  }

  std::vector<std::string_view> words_{std::string_view()};
  std::vector<Slot> slots_ = std::vector<Slot>(64);
  std::vector<std::uint32_t> hashes_;
  std::vector<Slot> fetched_;
};

// False if the line needs a full parser.
bool split_line(std::string_view line, char mark, std::vector<std::string_view>& cells) {
  const bool spaced = mark == ' ';
  const auto parts = [&](char letter) { return letter == mark || (spaced && letter == '\t'); };
  if (spaced) line = stripped(line);
  cells.clear();
  for (std::size_t start = 0; start <= line.size();) {
    while (start < line.size() && (line[start] == ' ' || (spaced && line[start] == '\t'))) ++start;
    std::size_t end = start;
    std::string_view cell;
    if (start < line.size() && line[start] == '"') {
      end = line.find('"', start + 1);
      if (end == kNowhere) return false;
      cell = line.substr(start + 1, end - start - 1);
      ++end;
      if (end < line.size() && !parts(line[end])) return false;
      if (spaced && cell.find('\t') != kNowhere) return false;
    } else {
      for (; end < line.size() && !parts(line[end]); ++end) {
        if (line[end] == '"') return false;
      }
      cell = line.substr(start, end - start);
    }
    if (cell.size() > kLongestCell) return false;
    cells.push_back(stripped(cell));
    start = end + 1;
  }
  return true;
}

}  // namespace

std::optional<Cells> split_cells(std::string_view text, char mark, int skip) {
  if (text.size() >= static_cast<std::size_t>(std::numeric_limits<int>::max())) return std::nullopt;
  Cells result;
  Vocabulary vocabulary;
  std::vector<std::string_view> cells;
  std::vector<std::string_view> batch;
  int line = 0;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    if (!split_line(text.substr(start, end - start), mark, cells)) return std::nullopt;
    start = end + 1;
    if (++line <= skip || std::ranges::all_of(cells, [](auto cell) { return cell.empty(); })) {
      continue;
    }
    batch.insert(batch.end(), cells.begin(), cells.end());
    if (batch.size() >= kBatch) {
      vocabulary.append_codes(batch, result.codes);
      batch.clear();
    }
    result.widths.push_back(static_cast<int>(cells.size()));
    result.lines.push_back(line);
  }
  vocabulary.append_codes(batch, result.codes);
  result.words = vocabulary.release();
  return result;
}

}  // namespace kinsplit
