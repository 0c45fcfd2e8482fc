#include "paging.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <list>
#include <map>
#include <mutex>
#include <system_error>

#include "pages.h"

namespace weft::paging {
namespace {

// A piece is a huge page, since touching one byte of a file can bring in that much.
struct Piece {
  int holds = 0;
  // Its place among the free pieces, while there are no holds.
  std::list<char*>::iterator place;
};

struct Mapping {
  size_t bytes;
  uint64_t serial;
};

struct State {
  std::mutex mutex;
  std::map<char*, Mapping> mappings;
  std::map<char*, Piece> present;
  // The least recently used first.
  std::list<char*> free;
  uint64_t lastSerial = 0;

  void keepToLimit() {
    for (const size_t room = arena::room(); present.size() * pageBytes > room && !free.empty(); free.pop_front()) {
      madvise(free.front(), pageBytes, MADV_DONTNEED);
      present.erase(free.front());
    }
    arena::lend(present.size() * pageBytes);
  }
};

State& state() {
  static State& shared = *new State;  // Never destroyed: finalisers may run while the process ends.
  return shared;
}

size_t wholePieces(size_t bytes) { return (bytes + pageBytes - 1) / pageBytes * pageBytes; }

void check(int error) {
  if (error != 0) throw std::system_error(error, std::generic_category());
}

void reserveOnDisk(int descriptor, size_t bytes) {
#ifdef __linux__
  check(posix_fallocate(descriptor, 0, off_t(bytes)));
#else
#ifdef F_PREALLOCATE
  fstore_t room{F_ALLOCATEALL, F_PEOFPOSMODE, 0, off_t(bytes), 0};
  check(fcntl(descriptor, F_PREALLOCATE, &room) != -1 || errno == ENOTSUP ? 0 : errno);
#endif
  check(ftruncate(descriptor, off_t(bytes)) == 0 ? 0 : errno);
#endif
}

}  // namespace

arena::Block map(int descriptor, size_t bytes, bool reserve) {
  if (reserve) reserveOnDisk(descriptor, bytes);
  struct stat file;
  check(fstat(descriptor, &file) == 0 ? 0 : errno);
  if (size_t(file.st_size) < bytes) throw std::range_error("the file ends early");

  char* const start = reserveAligned(wholePieces(bytes));
  check(start ? 0 : ENOMEM);
  if (mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, descriptor, 0) == MAP_FAILED) {
    const int error = errno;
    munmap(start, wholePieces(bytes));
    check(error);
  }
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
  const std::lock_guard<std::mutex> lock(state().mutex);
  state().mappings[start] = {wholePieces(bytes), ++state().lastSerial};
  return {start, state().lastSerial};
}

bool unmap(void* address, uint64_t serial) {
  State& all = state();
  const std::lock_guard<std::mutex> lock(all.mutex);
  const auto found = all.mappings.find(static_cast<char*>(address));
  if (found == all.mappings.end() || (serial != 0 && serial != found->second.serial)) return false;
  char *const start = found->first, *const end = start + found->second.bytes;
  all.free.remove_if([&](char* piece) { return piece >= start && piece < end; });
  all.present.erase(all.present.lower_bound(start), all.present.lower_bound(end));
  all.mappings.erase(found);
  munmap(start, end - start);
  all.keepToLimit();
  return true;
}

bool isMapped(const void* address) {
  const std::lock_guard<std::mutex> lock(state().mutex);
  char* const byte = const_cast<char*>(static_cast<const char*>(address));
  auto next = state().mappings.upper_bound(byte);
  return next != state().mappings.begin() && (--next, byte < next->first + next->second.bytes);
}

void shrink() {
  const std::lock_guard<std::mutex> lock(state().mutex);
  if (!state().present.empty()) state().keepToLimit();
}

void Hold::include(char* first, size_t bytes) {
  for (char* piece = pageOf(first); piece < first + bytes; piece += pageBytes) {
    if (std::find(pieces.rbegin(), pieces.rend(), piece) == pieces.rend()) pieces.push_back(piece);
  }
}

void Hold::take() {
  State& all = state();
  const std::lock_guard<std::mutex> lock(all.mutex);
  for (char* const address : pieces) {
    const auto [entry, isNew] = all.present.try_emplace(address);
    if (entry->second.holds++ == 0 && !isNew) all.free.erase(entry->second.place);
  }
  taken = true;
  all.keepToLimit();
}

void Hold::readAhead() const {
  std::vector<char*> absent = pieces;
  {
    const std::lock_guard<std::mutex> lock(state().mutex);
    const auto isPresent = [](char* piece) { return state().present.count(piece) > 0; };
    absent.erase(std::remove_if(absent.begin(), absent.end(), isPresent), absent.end());
  }
  for (char* const piece : absent) madvise(piece, pageBytes, MADV_WILLNEED);
}

Hold::~Hold() {
  if (!taken) return;
  State& all = state();
  const std::lock_guard<std::mutex> lock(all.mutex);
  for (char* const address : pieces) {
    Piece& piece = all.present[address];
    if (--piece.holds == 0) piece.place = all.free.insert(all.free.end(), address);
  }
}

}  // namespace weft::paging
