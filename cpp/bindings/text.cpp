#include <string_view>

#include "bindings/bindings.h"
#include "text/cells.h"

namespace kinsplit {

void bind_text(py::module_& module) {
  module.def("split_cells", [](std::string_view text, char mark, int skip) -> py::object {
    const auto cells = without_gil([&] { return split_cells(text, mark, skip); });
    if (!cells) return py::none();
    py::list words(cells->words.size());
    for (std::size_t code = 0; code < cells->words.size(); ++code) {
      const std::string_view word = cells->words[code];
      words[code] = word.empty() ? py::str("") : py::str(word.data(), word.size());
    }
    return py::make_tuple(words, to_array(cells->codes), to_array(cells->widths),
                          to_array(cells->lines));
  });
}

}  // namespace kinsplit
