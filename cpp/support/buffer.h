#pragma once

#include <cstddef>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace kinsplit {

// Uninitialised numbers, aligned for vector loads. Large buffers ask for huge pages, since faulting
// in small ones takes longer than filling them.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size) {
    constexpr std::size_t kHugePage = std::size_t{1} << 21;
    const std::size_t bytes = size * sizeof(T);
    const Release release{std::align_val_t{bytes >= 2 * kHugePage ? kHugePage : 64}};
    data_ = {static_cast<T*>(::operator new(bytes, release.alignment)), release};
#ifdef __linux__
    if (bytes >= 2 * kHugePage) madvise(data_.get(), bytes, MADV_HUGEPAGE);
#endif
  }

  T* data() const { return data_.get(); }
  T& operator[](std::size_t index) const { return data_.get()[index]; }

 private:
  struct Release {
    std::align_val_t alignment;
    void operator()(T* data) const { ::operator delete(data, alignment); }
  };
  std::unique_ptr<T, Release> data_;
};

}  // namespace kinsplit
