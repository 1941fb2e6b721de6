// What the bindings share. Only this directory knows Python, and whatever takes a Control runs
// without the GIL. python/kinsplit/_core.pyi gives the types.

#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace kinsplit {

namespace py = pybind11;
using namespace py::literals;

void bind_kinship(py::module_& module);
void bind_text(py::module_& module);
void bind_search(py::module_& module);
void bind_exchange(py::module_& module);
void bind_proof(py::module_& module);

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using WithoutGil = py::call_guard<py::gil_scoped_release>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Python sees a ValueError.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

inline void require_shape(const py::array& array, std::initializer_list<py::ssize_t> shape,
                          const char* name) {
  if (std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim())) return;
  std::string expected;
  for (const auto length : shape) {
    if (!expected.empty()) expected += ", ";
    expected += std::to_string(length);
  }
  throw std::invalid_argument(std::string(name) + " must have the shape [" + expected + "]");
}

// A row-major copy of an array that must have this shape.
template <class T>
std::vector<T> to_vector(const Array<T>& array, std::initializer_list<py::ssize_t> shape,
                         const char* name) {
  require_shape(array, shape, name);
  return {array.data(), array.data() + array.size()};
}

// Whether each index is one of 0 to count - 1.
inline bool all_below(std::span<const int> indices, py::ssize_t count) {
  return std::ranges::all_of(indices, [&](int index) { return 0 <= index && index < count; });
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

// Compressed rows or columns, as SciPy's indptr, indices and data. Whoever reads one knows its
// shape, and must check it with fits().
struct SparseRows {
  std::vector<int> starts;
  std::vector<int> indices;
  std::vector<double> values;

  bool fits(py::ssize_t rows, py::ssize_t columns) const {
    return std::ssize(starts) == rows + 1 && all_below(indices, columns);
  }
};

}  // namespace kinsplit
