// Arrays that are files. Only the pieces that tasks have used lately stay in the process, so that the pool and these
// pieces together keep to the arena's limit. All of it is thread-safe.
#pragma once
#include <cstdint>
#include <vector>

#include "arena.h"

namespace weft::paging {

// With `reserve`, the disk space is claimed first: a write to a mapping cannot report a full disk.
arena::Block map(int descriptor, size_t bytes, bool reserve);
// Says whether a mapping started at `address` and, if a serial number is given, had that number.
bool unmap(void* address, uint64_t serial = 0);
bool isMapped(const void* address);
// Makes way for the pool after it has grown.
void shrink();

// Keeps the pieces that some tasks use from being dropped while they run.
class Hold {
 public:
  Hold() = default;
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold();

  void include(char* first, size_t bytes);
  size_t size() const { return pieces.size(); }
  // Call once, after the last `include`.
  void take();
  // Has the system start to read the pieces into its file cache, which does not count as the process's memory.
  void readAhead() const;

 private:
  std::vector<char*> pieces;
  bool taken = false;
};

}  // namespace weft::paging
