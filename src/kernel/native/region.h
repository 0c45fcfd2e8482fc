// Memory of any size that JavaScript sees only a block at a time: a stretch of the arena, or a mapped file.
#pragma once
#include "paging.h"
#include "plan.h"

namespace weft {

class Region {
 public:
  Region(bool single, size_t length)
      : block(arena::allocate(length * (single ? 4 : 8))), whole{block.address, length, single} {
    paging::shrink();
  }

  Region(bool single, size_t length, int descriptor, bool reserve)
      : block(paging::map(descriptor, length * (single ? 4 : 8), reserve)), whole{block.address, length, single} {}

  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;
  ~Region() { release(); }

  // It has no elements afterwards.
  void release() {
    if (whole.data && !paging::unmap(block.address, block.serial)) arena::release(block.address, block.serial);
    whole = {nullptr, 0, whole.single};
  }

  const Buffer& buffer() const { return whole; }

 private:
  const arena::Block block;
  Buffer whole;
};

}  // namespace weft
