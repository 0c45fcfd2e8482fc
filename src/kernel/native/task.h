#pragma once
#include <cstddef>
#include <cstdint>

namespace weft {

using Index = std::ptrdiff_t;

constexpr int scratchSlot = 16;
// Each thread has two scratch buffers, so that a product of complex matrices has one for each part.
constexpr int scratchCount = 2;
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
  uint32_t flags : 8, cSlot : 8, aSlot : 8, bSlot : 8;
  uint32_t m, n, k, count;
  uint32_t cOffset, cRow, cStack;
  uint32_t aOffset, aRow, aColumn, aStack;
  uint32_t bOffset, bRow, bColumn, bStack;
};
static_assert(sizeof(Task) == 72);
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the header's bit fields assume little-endian words");

}  // namespace weft
