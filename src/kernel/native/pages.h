// The address space behind the arena, and which of its 2 MiB pages are backed by physical memory.
#pragma once
#include <cstddef>
#include <set>
#include <unordered_map>
#include <vector>

namespace weft {

constexpr size_t pageBytes = 2 << 20;

// As by `ulimit -v` or `ulimit -d`.
bool addressSpaceIsLimited();

char* pageOf(char* address);

// Fresh memory that starts on a page, or null if the system refuses. `bytes` is a multiple of the page size.
char* mapAligned(size_t bytes);
// The same for addresses alone, which may be more than the machine has memory.
char* reserveAligned(size_t bytes);

// Deals the pages of all later mappings round these memory nodes, since every thread reads every operator. It does
// nothing where the process has a policy already, as under numactl, and says whether it has taken effect.
bool interleaveOver(const std::vector<unsigned>& nodes);

class Pages {
 public:
  void unmap(char* start, size_t bytes);
  // Counts a block as a user of the pages that it overlaps. Idle pages move under it where it has none.
  void use(char* start, size_t bytes);
  void stopUsing(char* start, size_t bytes);
  // Gives idle pages back to the system until no more than `bytes` are resident, or none is idle.
  void shrinkTo(size_t bytes);
  size_t usedBytes() const { return users.size() * pageBytes; }
  size_t residentBytes() const { return (users.size() + idle.size()) * pageBytes; }

 private:
  std::unordered_map<char*, size_t> users;
  // Resident, but in no block.
  std::set<char*> idle;
  // Where pages have been moved to. Each may be a mapping of its own, and the system limits their number.
  std::set<char*> moved;

  char* takeIdle();
  void moveIdleTo(char* page);
};

}  // namespace weft
