// Finds and opens the system's LAPACK.
#pragma once
#include <condition_variable>
#include <mutex>
#include <string>

namespace weft {

// Fortran routines with 32-bit integers. The trailing arguments are the lengths of the character arguments.
struct LapackLibrary {
  std::string name;
  void (*dsyevd)(const char* job, const char* triangle, const int* n, double* a, const int* lda, double* values,
                 double* work, const int* workLength, int* integers, const int* integerLength, int* info, size_t,
                 size_t);
  void (*dgesdd)(const char* job, const int* m, const int* n, double* a, const int* lda, double* values, double* u,
                 const int* ldu, double* vt, const int* ldvt, double* work, const int* workLength, int* integers,
                 int* info, size_t);
  // The OpenMP runtime that the library uses, if any, keeps a thread count for each calling thread.
  void (*setOpenMpThreads)(int);
  // So does Accelerate, from macOS 15.
  int (*setAccelerateThreading)(unsigned);
  // How many more threads may be inside the library at once.
  int freePermits;
  std::mutex mutex;
  std::condition_variable permitFreed;
};

// "none", the path of a library, or "" to search.
void selectLapack(const std::string& choice);

// Opens the library on the first call, which must not come from a pool thread. Null if there is none.
LapackLibrary* lapackLibrary();

// Held during each call into the library.
class LapackPermit {
 public:
  explicit LapackPermit(LapackLibrary& library);
  ~LapackPermit();

 private:
  LapackLibrary& library;
};

}  // namespace weft
