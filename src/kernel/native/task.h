#pragma once
#include <cstddef>
#include <cstdint>

namespace weft {

using Index = std::ptrdiff_t;

constexpr int offsetBits = 48;
constexpr int scratchSlot = 16;
// Each thread has three scratch buffers: a product of complex matrices has one for each part, and one for their sums.
constexpr int scratchCount = 3;
constexpr int slotCount = scratchSlot + scratchCount;

enum TaskFlags : uint8_t {
  multiplyKind = 0,
  addKind = 1,
  zeroKind = 2,
  kindMask = 3,
  accumulates = 4,
  beginsGroup = 8
};

// The record that ../task-format.ts describes.
struct Task {
  double alpha;
  uint64_t cOffset : offsetBits, cSlot : 8, flags : 8;
  uint64_t aOffset : offsetBits, aSlot : 8, : 8;
  uint64_t bOffset : offsetBits, bSlot : 8, : 8;
  uint32_t m, n, k, count;
  uint32_t cRow, cStack;
  uint32_t aRow, aColumn, aStack;
  uint32_t bRow, bColumn, bStack;
};
static_assert(sizeof(Task) == 80);
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the bit fields assume little-endian words");

}  // namespace weft
