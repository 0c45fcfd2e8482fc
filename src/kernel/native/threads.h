#pragma once
#include <functional>

#include "task.h"

namespace weft {

// Counts the calling thread.
void setThreadCount(int count);
int threadCount();

// Calls work(item, thread) for each item, dealing them in order to whichever thread is free; thread < threads.
// Denormal numbers are flushed to zero meanwhile. The first exception is thrown again once all threads have stopped.
void parallelFor(Index items, int threads, const std::function<void(Index item, int thread)>& work);

}  // namespace weft
