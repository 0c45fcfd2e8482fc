#include "dispatch.h"

#include <atomic>
#include <memory>
#include <stdexcept>

namespace weft {

static std::atomic<const VectorPath*> selected{&genericPath};

std::vector<const VectorPath*> availablePaths() {
  std::vector<const VectorPath*> paths;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) {
    paths.push_back(&avx512Path);
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) paths.push_back(&avx2Path);
#elif defined(__aarch64__)
  paths.push_back(&neonPath);
#endif
  paths.push_back(&genericPath);
  return paths;
}

void selectPath(const std::string& name) {
  for (const VectorPath* candidate : availablePaths()) {
    if (name == candidate->name) return selected.store(candidate);
  }
  throw std::range_error("this CPU has no vector path " + name);
}

const VectorPath& path() { return *selected.load(std::memory_order_relaxed); }

namespace {

// A thread touches its own room first, so the system places it on that thread's memory node.
struct alignas(64) Room {
  char scratch[scratchCount][ownScratchBytes], packing[packingBytes];
};

Room& ownRoom() {
  thread_local std::unique_ptr<Room> room(new Room);
  return *room;
}

}  // namespace

void* packingRoom() { return ownRoom().packing; }

void* ownScratch(int index) { return ownRoom().scratch[index]; }

}  // namespace weft
