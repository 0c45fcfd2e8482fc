#include "arena.h"

#include <algorithm>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "pages.h"

namespace weft::arena {
namespace {

constexpr size_t alignment = 64;
constexpr size_t leastRegionBytes = 64 << 20;

size_t roundUp(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

class Arena {
 public:
  Block allocate(size_t bytes) {
    // Masked vector loads reach past an array's end, and are slow if that is in a page that is not there.
    bytes = roundUp(bytes + 1, alignment);
    if (gapsBySize.lower_bound({bytes, nullptr}) == gapsBySize.end()) addRegion(bytes);
    const auto [gapBytes, start] = *gapsBySize.lower_bound({bytes, nullptr});
    removeGap(start);
    if (gapBytes > bytes) addGap(start + bytes, gapBytes - bytes);
    pages.use(start, bytes);
    return record(start, bytes, true);
  }

  Block adopt(void* address, size_t bytes) {
    release(address, 0);  // Its previous owner may have been collected, with the finaliser still to come.
    adoptedBytes += bytes;
    pages.shrinkTo(pages.residentBytes() - std::min(bytes, pages.residentBytes()));
    return record(static_cast<char*>(address), bytes, false);
  }

  void release(void* address, uint64_t serial) {
    char* const start = static_cast<char*>(address);
    const auto found = blocks.find(start);
    if (found == blocks.end() || (serial != 0 && serial != found->second.serial)) return;
    const Entry entry = found->second;
    blocks.erase(found);
    liveBytes -= entry.bytes;
    if (entry.pooled) {
      pages.stopUsing(start, entry.bytes);
      coalesce(start, entry.bytes);
    } else {
      adoptedBytes -= entry.bytes;
    }
    keepToLimit();
  }

  Usage usage() const { return {liveBytes, peakBytes, pages.residentBytes() + adoptedBytes + lentBytes}; }

  size_t room() const { return limit - std::min(limit, pages.usedBytes() + adoptedBytes); }

  void lend(size_t bytes) {
    lentBytes = bytes;
    keepToLimit();
  }

  void trim() {
    unmapEmptyRegions();
    pages.shrinkTo(0);
#ifdef __GLIBC__
    malloc_trim(0);  // glibc keeps what V8's compilers and plain typed arrays have freed, unless it lies at the top.
#endif
  }

  void setLimit(size_t bytes) {
    limit = bytes;
    keepToLimit();
  }

 private:
  struct Entry {
    size_t bytes;
    uint64_t serial;
    bool pooled;
  };

  Pages pages;
  std::map<char*, size_t> regions, gaps;
  std::set<std::pair<size_t, char*>> gapsBySize;
  std::unordered_map<char*, Entry> blocks;
  size_t liveBytes = 0, peakBytes = 0, adoptedBytes = 0, lentBytes = 0, mappedBytes = 0, limit = SIZE_MAX;
  uint64_t lastSerial = 0;

  Block record(char* start, size_t bytes, bool pooled) {
    blocks[start] = {bytes, ++lastSerial, pooled};
    liveBytes += bytes;
    peakBytes = std::max(peakBytes, liveBytes);
    return {start, lastSerial};
  }

  void keepToLimit() { pages.shrinkTo(limit - std::min(limit, adoptedBytes + lentBytes)); }

  void addGap(char* start, size_t bytes) {
    gaps[start] = bytes;
    gapsBySize.insert({bytes, start});
  }

  size_t removeGap(char* start) {
    const size_t bytes = gaps.extract(start).mapped();
    gapsBySize.erase({bytes, start});
    return bytes;
  }

  // Gaps never merge across the start of a region, so that an empty region can be recognised and unmapped.
  void coalesce(char* start, size_t bytes) {
    if (gaps.count(start + bytes) && !regions.count(start + bytes)) bytes += removeGap(start + bytes);
    if (auto before = gaps.lower_bound(start); before != gaps.begin() && !regions.count(start)) {
      if (--before; before->first + before->second == start) {
        start = before->first;
        bytes += removeGap(start);
      }
    }
    addGap(start, bytes);
  }

  // Regions grow with the pool, and empty ones are kept for their pages, unless address space is short.
  void addRegion(size_t bytes) {
    const size_t needed = roundUp(bytes, pageBytes);
    const bool frugal = addressSpaceIsLimited();
    if (mappedBytes > (frugal ? 1 : 8) * peakBytes + 4 * leastRegionBytes) unmapEmptyRegions();
    size_t size = std::max({needed, leastRegionBytes, frugal ? 0 : roundUp(peakBytes, pageBytes)});
    char* start = mapAligned(size);
    if (!start) {
      unmapEmptyRegions();
      start = mapAligned(size = needed);
    }
    if (!start) {
      throw std::range_error("out of memory: the system refused " + std::to_string(needed >> 20) + " MiB, with " +
                             std::to_string(liveBytes >> 20) + " MiB in use");
    }
    regions[start] = size;
    mappedBytes += size;
    addGap(start, size);
  }

  void unmapEmptyRegions() {
    for (auto region = regions.begin(); region != regions.end();) {
      const auto [start, bytes] = *region;
      if (gapsBySize.count({bytes, start})) {
        pages.unmap(start, removeGap(start));
        mappedBytes -= bytes;
        region = regions.erase(region);
      } else {
        ++region;
      }
    }
  }
};

// Holds the lock until the end of the expression that it is made in.
class Locked {
 public:
  Arena* operator->() const {
    static Arena* const arena = new Arena;  // Never destroyed: finalisers may run while the process ends.
    return arena;
  }

 private:
  static std::mutex& mutex() {
    static std::mutex& shared = *new std::mutex;
    return shared;
  }
  std::lock_guard<std::mutex> lock{mutex()};
};

}  // namespace

Block allocate(size_t bytes) { return Locked()->allocate(bytes); }
Block adopt(void* address, size_t bytes) { return Locked()->adopt(address, bytes); }
void release(void* address, uint64_t serial) { Locked()->release(address, serial); }
Usage usage() { return Locked()->usage(); }
size_t room() { return Locked()->room(); }
void lend(size_t bytes) { Locked()->lend(bytes); }
void trim() { Locked()->trim(); }
void setLimit(size_t bytes) { Locked()->setLimit(bytes); }

}  // namespace weft::arena
