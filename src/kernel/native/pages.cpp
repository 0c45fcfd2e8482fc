#include "pages.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <mutex>

namespace weft {
namespace {

constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;

void discard(char* page) {
#ifdef __linux__
  madvise(page, pageBytes, MADV_DONTNEED);
#else
  // Elsewhere the advice is only a hint, and the page would still count as resident.
  mmap(page, pageBytes, PROT_READ | PROT_WRITE, anonymous | MAP_FIXED, -1, 0);
#endif
}

char* aligned(size_t bytes, int protection) {
  void* const mapping = mmap(nullptr, bytes + pageBytes, protection, anonymous, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  char *const raw = static_cast<char*>(mapping), *const start = pageOf(raw + pageBytes - 1);
  if (start > raw) munmap(raw, start - raw);
  munmap(start + bytes, raw + pageBytes - start);
  return start;
}

// A bit for each node to interleave over, in the form that Linux takes.
struct Interleaving {
  static constexpr unsigned mostNodes = 1024, wordBits = 8 * sizeof(unsigned long);
  std::mutex mutex;
  unsigned long nodes[mostNodes / wordBits] = {};
  bool isOn = false;

  // Pages are placed as they are first touched.
  void apply([[maybe_unused]] char* start, [[maybe_unused]] size_t bytes) const {
#if defined(__linux__) && defined(SYS_mbind)
    constexpr int interleave = 3;
    syscall(SYS_mbind, start, bytes, interleave, nodes, mostNodes, 0);
#endif
  }
};

Interleaving& interleaving() {
  static Interleaving& shared = *new Interleaving;  // Never destroyed: threads may allocate while the process ends.
  return shared;
}

bool hasDefaultPolicy() {
#if defined(__linux__) && defined(SYS_get_mempolicy)
  int mode = -1;
  return syscall(SYS_get_mempolicy, &mode, nullptr, 0, nullptr, 0) == 0 && mode == 0;
#else
  return false;
#endif
}

}  // namespace

bool interleaveOver(const std::vector<unsigned>& nodes) {
  Interleaving& policy = interleaving();
  const std::lock_guard<std::mutex> lock(policy.mutex);
  std::fill(std::begin(policy.nodes), std::end(policy.nodes), 0);
  for (const unsigned node : nodes) {
    if (node + 1 < policy.mostNodes) policy.nodes[node / policy.wordBits] |= 1ul << node % policy.wordBits;
  }
  return policy.isOn = !nodes.empty() && hasDefaultPolicy();
}

char* pageOf(char* address) { return address - reinterpret_cast<uintptr_t>(address) % pageBytes; }

bool addressSpaceIsLimited() {
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit;
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return true;
  }
  return false;
}

char* reserveAligned(size_t bytes) { return aligned(bytes, PROT_NONE); }

char* mapAligned(size_t bytes) {
  char* const start = aligned(bytes, PROT_READ | PROT_WRITE);
  if (!start) return nullptr;
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
  const std::lock_guard<std::mutex> lock(interleaving().mutex);
  if (interleaving().isOn) interleaving().apply(start, bytes);
  return start;
}

void Pages::unmap(char* start, size_t bytes) {
  idle.erase(idle.lower_bound(start), idle.lower_bound(start + bytes));
  moved.erase(moved.lower_bound(start), moved.lower_bound(start + bytes));
  munmap(start, bytes);
}

void Pages::use(char* start, size_t bytes) {
  // The block's own idle pages are claimed first, so that they are not moved about.
  char* const first = pageOf(start);
  for (auto own = idle.lower_bound(first); own != idle.end() && *own < start + bytes; own = idle.erase(own)) {
    users[*own] = 0;
  }
  for (char* page = first; page < start + bytes; page += pageBytes) {
    const auto [entry, absent] = users.try_emplace(page, 0);
    entry->second++;
    if (absent && !idle.empty()) moveIdleTo(page);
  }
}

void Pages::stopUsing(char* start, size_t bytes) {
  for (char* page = pageOf(start); page < start + bytes; page += pageBytes) {
    if (--users[page] > 0) continue;
    users.erase(page);
    idle.insert(page);
  }
}

void Pages::shrinkTo(size_t bytes) {
  while (residentBytes() > bytes && !idle.empty()) discard(takeIdle());
}

char* Pages::takeIdle() { return idle.extract(idle.begin()).value(); }

// Remapping costs microseconds, while a fresh page must be faulted in and cleared. Either way the resident size stays
// the same, however fragmented the address space is.
void Pages::moveIdleTo([[maybe_unused]] char* page) {
  char* const source = takeIdle();
#ifdef __linux__
  constexpr size_t mostMovedPages = 12000;
  constexpr int keepSourceMapped = 4;  // MREMAP_DONTUNMAP, from Linux 5.7; older kernels refuse it and change nothing.
  if (moved.size() < mostMovedPages || moved.count(page)) {
    if (mremap(source, pageBytes, pageBytes, MREMAP_MAYMOVE | MREMAP_FIXED | keepSourceMapped, page) != MAP_FAILED) {
      moved.insert(page);
      return;
    }
    // A call that fails late has already unmapped its target.
    if (madvise(page, pageBytes, MADV_NORMAL) != 0) {
      mmap(page, pageBytes, PROT_READ | PROT_WRITE, anonymous | MAP_FIXED, -1, 0);
    }
  }
#endif
  discard(source);
}

}  // namespace weft
