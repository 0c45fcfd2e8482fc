// The pool behind every large array: best fit with coalescing, on huge pages. All of it is thread-safe.
#pragma once
#include <memory>

#include "task.h"

namespace weft::arena {

// The serial number tells a block from later ones at the same address.
struct Block {
  void* address;
  uint64_t serial;
};

struct Usage {
  size_t live, peak, resident;
};

// Aligned to 64 bytes. Throws when the system has no more memory.
Block allocate(size_t bytes);
// Counts memory that someone else owns as live, until it is released.
Block adopt(void* address, size_t bytes);
// Does nothing unless a live block starts at `address` and, if a serial number is given, has that number.
void release(void* address, uint64_t serial = 0);
Usage usage();
// What the limit leaves beside the arrays in use.
size_t room();
// Says how much of that room others occupy. It counts as resident, and idle pages make way for it.
void lend(size_t bytes);
void trim();
void setLimit(size_t bytes);

struct Releaser {
  void operator()(void* address) const { release(address); }
};

template <class T>
using Array = std::unique_ptr<T[], Releaser>;

// Uninitialised.
template <class T>
Array<T> makeArray(Index length) {
  return Array<T>(static_cast<T*>(allocate(size_t(length) * sizeof(T)).address));
}

}  // namespace weft::arena
