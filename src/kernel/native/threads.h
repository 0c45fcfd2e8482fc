#pragma once
#include <functional>
#include <memory>

#include "task.h"

namespace weft {

// Counts the calling thread.
void setThreadCount(int count);
int threadCount();

// Calls work(item, thread) for each item, dealing them in order to whichever thread is free; thread < threads.
// Denormal numbers are flushed to zero meanwhile. The first exception is thrown again once all threads have stopped.
void parallelFor(Index items, int threads, const std::function<void(Index item, int thread)>& work);

// Work that the other threads take up, the costliest first, while the caller is still adding to it.
class Feed {
 public:
  using Work = std::function<void(int thread)>;

  explicit Feed(int threads);
  // Drops what has not begun, and waits for the rest.
  ~Feed();
  void add(double cost, Work work);
  // Lets the other threads begin. Without this call the caller does all the work.
  void share();
  // The caller joins in as thread 0 until all is done. The first exception is thrown again.
  void finish();

 private:
  struct State;
  const std::unique_ptr<State> state;
};

}  // namespace weft
