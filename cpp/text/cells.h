// Delimited text as numbered cells, so that a table of millions of rows makes one string for each
// distinct word and not one for each cell.

#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace kinsplit {

struct Cells {
  std::vector<std::string_view> words;  // distinct, in order of appearance, after the empty one
  std::vector<int> codes;               // each cell's place in `words`, row after row
  std::vector<int> widths;              // by row
  std::vector<int> lines;               // by row, from 1
};

// The rows below line `skip` that are not empty, with their cells stripped of ASCII white space.
// A space as `mark` stands for any run of spaces and tabs. Quotation marks may enclose a whole cell
// within one line; text that uses them in any other way gives nothing, and needs a full parser.
std::optional<Cells> split_cells(std::string_view text, char mark, int skip);

}  // namespace kinsplit
