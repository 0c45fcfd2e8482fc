#include "threads.h"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "trace.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace weft {
namespace {

#if defined(__x86_64__)
constexpr uint64_t flushBits = 0x8040;
uint64_t readControl() { return _mm_getcsr(); }
void writeControl(uint64_t bits) { _mm_setcsr(unsigned(bits)); }
void relax() { _mm_pause(); }
#elif defined(__aarch64__)
constexpr uint64_t flushBits = 1 << 24;
uint64_t readControl() {
  uint64_t bits;
  asm volatile("mrs %0, fpcr" : "=r"(bits));
  return bits;
}
void writeControl(uint64_t bits) { asm volatile("msr fpcr, %0" : : "r"(bits)); }
void relax() { asm volatile("yield"); }
#else
constexpr uint64_t flushBits = 0;
uint64_t readControl() { return 0; }
void writeControl(uint64_t) {}
void relax() {}
#endif

// JavaScript needs its denormal numbers back afterwards.
class FlushToZero {
 public:
  FlushToZero() : saved(readControl()) { writeControl(saved | flushBits); }
  ~FlushToZero() { writeControl(saved); }

 private:
  uint64_t saved;
};

// Waking a sleeping thread takes tens of microseconds, as long as many whole jobs.
template <class Condition>
bool spinUntil(Condition holds) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  do {
    for (int turn = 0; turn < 32; turn++) {
      if (holds()) return true;
      relax();
    }
    std::this_thread::yield();
  } while (std::chrono::steady_clock::now() < deadline);
  return false;
}

struct Job {
  const std::function<void(Index, int)>& work;
  const Index items;
  const int threads;
  std::atomic<Index> nextItem{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure{};

  void takeItems(int thread) {
    const FlushToZero flushing;
    try {
      for (Index item; (item = nextItem.fetch_add(1, std::memory_order_relaxed)) < items;) work(item, thread);
    } catch (...) {
      nextItem = items;
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }
};

// The caller waits only for workers that have joined its job, never for one that is still asleep.
class Pool {
 public:
  // The pool serves one job at a time. A caller that finds it taken works alone.
  bool post(Job& job) {
    if (taken.exchange(true)) return false;
    while (started < job.threads - 1 && startWorker()) started++;
    current = &job;
    generation++;
    notify(posted);
    return true;
  }

  void withdraw() {
    current = nullptr;
    waitUntil(drained, [&] { return joined == 0; });
    taken = false;
  }

 private:
  std::atomic<bool> taken{false};
  std::mutex sleep;
  std::condition_variable posted, drained;
  std::atomic<Job*> current{nullptr};
  std::atomic<uint64_t> generation{0};
  std::atomic<int> joined{0}, numbered{0};
  int started = 0;

  template <class Condition>
  void waitUntil(std::condition_variable& signal, Condition holds) {
    if (spinUntil(holds)) return;
    std::unique_lock<std::mutex> lock(sleep);
    signal.wait(lock, holds);
  }

  void notify(std::condition_variable& signal) {
    {
      const std::lock_guard<std::mutex> sleepersHaveChecked(sleep);
    }
    signal.notify_all();
  }

  void serve() {
    const int thread = ++numbered;
    for (uint64_t seen = 0;;) {
      waitUntil(posted, [&] { return generation != seen; });
      seen = generation;
      joined++;
      if (Job* job = current; job && thread < job->threads) job->takeItems(thread);
      if (--joined == 0) notify(drained);
    }
  }

  // If the system refuses a thread, the others do its share.
  bool startWorker() {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 8 << 20);  // LAPACK needs more than the default of macOS and musl.
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    const auto entry = [](void* pool) -> void* {
      static_cast<Pool*>(pool)->serve();
      return nullptr;
    };
    pthread_t worker;
    const bool running = pthread_create(&worker, &attributes, entry, this) == 0;
    pthread_attr_destroy(&attributes);
    return running;
  }
};

std::atomic<int> wantedThreads{1};

Pool& pool() {
  static Pool& only = *new Pool;  // Never destroyed: its threads sleep until the process ends.
  return only;
}

}  // namespace

void setThreadCount(int count) { wantedThreads = std::max(1, count); }
int threadCount() { return wantedThreads; }

void parallelFor(Index items, int threads, const std::function<void(Index, int)>& work) {
  if (trace::record().isOn && threads > 1 && items > 1) {
    const double start = trace::now();
    std::vector<trace::Item> timed;
    parallelFor(items, 1, [&](Index item, int) {
      timed.push_back({start, -double(item), trace::secondsOf([&] { work(item, 0); })});
    });
    return trace::record().add(start, trace::now(), threads, timed);
  }
  Job job{work, items, int(std::min<Index>(threads, items))};
  const bool shared = job.threads > 1 && pool().post(job);
  job.takeItems(0);
  if (shared) pool().withdraw();
  if (job.failure) std::rethrow_exception(job.failure);
}

struct Feed::State {
  std::mutex guard;
  std::condition_variable changed;
  std::multimap<double, Work, std::greater<double>> waiting;
  // Set while there is work, or no more will come.
  std::atomic<bool> ready{false};
  bool closed = false, shared = false;
  const std::function<void(Index, int)> serve = [this](Index, int thread) {
    for (Work work; (work = take());) work(thread);
  };
  Job job;
  const double start = trace::record().isOn ? trace::now() : 0;
  std::vector<trace::Item> timed;
  bool isTraced = false;

  explicit State(int threads) : job{serve, threads, threads} {}

  Work take() {
    spinUntil([&] { return ready.load(); });
    std::unique_lock<std::mutex> lock(guard);
    changed.wait(lock, [&] { return ready.load(); });
    if (waiting.empty()) return nullptr;
    Work work = std::move(waiting.extract(waiting.begin()).mapped());
    ready = closed || !waiting.empty();
    return work;
  }

  void close(bool dropWork) {
    {
      const std::lock_guard<std::mutex> lock(guard);
      if (dropWork) waiting.clear();
      ready = closed = true;
    }
    changed.notify_all();
    job.takeItems(0);
    if (shared) pool().withdraw();
    shared = false;
  }
};

Feed::Feed(int threads) : state(new State(threads)) {}

Feed::~Feed() { state->close(true); }

void Feed::add(double cost, Work work) {
  if (trace::record().isOn) {
    work = [this, cost, ready = trace::now(), inner = std::move(work)](int thread) {
      state->timed.push_back({ready, cost, trace::secondsOf([&] { inner(thread); })});
    };
  }
  {
    const std::lock_guard<std::mutex> lock(state->guard);
    state->waiting.emplace(cost, std::move(work));
    state->ready = true;
  }
  state->changed.notify_one();
}

void Feed::share() {
  if (trace::record().isOn) state->isTraced = true;
  else state->shared = state->shared || (state->job.threads > 1 && pool().post(state->job));
}

void Feed::finish() {
  state->close(false);
  if (state->isTraced) trace::record().add(state->start, trace::now(), state->job.threads, state->timed);
  if (state->job.failure) std::rethrow_exception(state->job.failure);
}

}  // namespace weft
