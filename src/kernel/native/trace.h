// A record of all work that threads share, from which bench/cores.js simulates more cores than the machine has.
// While it is kept, all is decided as for the wanted number of threads, and then done by the caller alone.
#pragma once
#include <chrono>
#include <vector>

namespace weft::trace {

// Times are in seconds. An item waits until it is `ready`, and then those of highest `priority` go first.
struct Item {
  double ready, priority, seconds;
};

// The numbers of a section are its start, its end, the threads that it may use and its count of items, and then theirs.
struct Record {
  bool isOn = false;
  std::vector<double> numbers;

  void add(double start, double end, int threads, const std::vector<Item>& items) {
    numbers.insert(numbers.end(), {start, end, double(threads), double(items.size())});
    for (const Item& item : items) numbers.insert(numbers.end(), {item.ready, item.priority, item.seconds});
  }
};

inline Record& record() {
  thread_local Record own;
  return own;
}

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

template <class Work>
double secondsOf(Work work) {
  const double start = now();
  work();
  return now() - start;
}

}  // namespace weft::trace
