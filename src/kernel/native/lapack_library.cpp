#include "lapack_library.h"

#include <dlfcn.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <optional>

#include "pages.h"

namespace weft {
namespace {

const char* const candidates[] = {
#ifdef __APPLE__
    "/System/Library/Frameworks/Accelerate.framework/Accelerate",
    // Homebrew does not link its OpenBLAS into the loader's folders.
    "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
    "/usr/local/opt/openblas/lib/libopenblas.dylib",
    "libopenblas.0.dylib",
#else
    "libmkl_rt.so.2", "libmkl_rt.so", "libopenblas.so.0", "libopenblas.so", "libflexiblas.so.3", "liblapack.so.3",
#endif
};

// OpenBLAS has a fixed table of buffers, which more callers than this can exhaust.
constexpr int mostPermits = 32;

// Libraries read these while they load, and start threads of their own unless the value is 1.
class SingleThreadedSetting {
 public:
  explicit SingleThreadedSetting(const char* name) : name(name) {
    if (const char* value = getenv(name)) saved = value;
    setenv(name, "1", 1);
  }
  ~SingleThreadedSetting() { saved ? setenv(name, saved->c_str(), 1) : unsetenv(name); }

 private:
  const char* name;
  std::optional<std::string> saved;
};

template <class Function>
bool find(void* handle, const char* name, Function*& function) {
  function = reinterpret_cast<Function*>(dlsym(handle, name));
  return function != nullptr;
}

bool isAccelerate(const LapackLibrary& library) { return library.name.find("Accelerate") != std::string::npos; }

// Returns whether the library is a tuned one. The reference implementation is slower than the embedded routines.
bool makeSingleThreaded(void* handle, LapackLibrary& library) {
  int (*setLayer)(int), (*threading)();
  void (*setThreads)(int);
  find(handle, "omp_set_num_threads", library.setOpenMpThreads);
  if (find(handle, "MKL_Set_Threading_Layer", setLayer)) {
    constexpr int sequential = 1, integersOf32Bits = 0;
    setLayer(sequential);
    if (find(handle, "MKL_Set_Interface_Layer", setLayer)) setLayer(integersOf32Bits);
    return true;
  }
  if (find(handle, "openblas_set_num_threads", setThreads)) {
    setThreads(1);
    // A build without threads of its own may also be without locks.
    if (!find(handle, "openblas_get_parallel", threading) || threading() == 0) library.freePermits = 1;
    return true;
  }
  if (find(handle, "flexiblas_set_num_threads", setThreads)) {
    setThreads(1);
    return true;
  }
  find(handle, "BLASSetThreading", library.setAccelerateThreading);
  return isAccelerate(library);
}

// Accelerate's plain names are those of its old LAPACK 3.2, whose dgesdd can be wrong. The new ones are in macOS 13.3.
bool findRoutines(void* handle, LapackLibrary& library) {
  if (find(handle, "dsyevd$NEWLAPACK", library.dsyevd)) return find(handle, "dgesdd$NEWLAPACK", library.dgesdd);
  return !isAccelerate(library) && find(handle, "dsyevd_", library.dsyevd) && find(handle, "dgesdd_", library.dgesdd);
}

bool hasLongIntegers(void* handle) {
  const char* (*configuration)();
  return find(handle, "openblas_get_config", configuration) && std::strstr(configuration(), "USE64BITINT");
}

LapackLibrary* open(const std::string& name, bool mustBeTuned) {
  const SingleThreadedSetting settings[] = {
      SingleThreadedSetting("OPENBLAS_NUM_THREADS"), SingleThreadedSetting("OMP_NUM_THREADS"),
      SingleThreadedSetting("BLIS_NUM_THREADS"), SingleThreadedSetting("VECLIB_MAXIMUM_THREADS")};
  void* const handle = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!handle) return nullptr;
  auto* const library = new LapackLibrary{name, nullptr, nullptr, nullptr, nullptr, mostPermits, {}, {}};
  const bool complete = findRoutines(handle, *library);
  if (complete && !hasLongIntegers(handle) && (makeSingleThreaded(handle, *library) || !mustBeTuned)) return library;
  delete library;
  return nullptr;
}

LapackLibrary* openChoice(const std::string& choice) {
  if (choice == "none") return nullptr;
  if (!choice.empty()) return open(choice, false);
  // OpenBLAS maps a large buffer for each caller, and retries for ever if that is refused.
  if (addressSpaceIsLimited()) return nullptr;
  for (const char* name : candidates) {
    if (LapackLibrary* library = open(name, true)) return library;
  }
  return nullptr;
}

std::mutex selecting;
std::string selected;
std::map<std::string, LapackLibrary*> opened;

}  // namespace

void selectLapack(const std::string& choice) {
  const std::lock_guard<std::mutex> lock(selecting);
  selected = choice;
}

LapackLibrary* lapackLibrary() {
  const std::lock_guard<std::mutex> lock(selecting);
  if (!opened.count(selected)) opened[selected] = openChoice(selected);
  return opened[selected];
}

LapackPermit::LapackPermit(LapackLibrary& library) : library(library) {
  std::unique_lock<std::mutex> lock(library.mutex);
  library.permitFreed.wait(lock, [&] { return library.freePermits > 0; });
  library.freePermits--;
  if (library.setOpenMpThreads) library.setOpenMpThreads(1);
  constexpr unsigned singleThreaded = 1;
  if (library.setAccelerateThreading) library.setAccelerateThreading(singleThreaded);
}

LapackPermit::~LapackPermit() {
  const std::lock_guard<std::mutex> lock(library.mutex);
  library.freePermits++;
  library.permitFreed.notify_one();
}

}  // namespace weft
