#pragma once
#include <vector>

#include "arena.h"
#include "task.h"
#include "threads.h"

namespace weft {

struct Buffer {
  void* data = nullptr;
  size_t length = 0;
  bool single = false;
};

// Brings a task into the form that the vector paths expect.
void normalize(Task& task);

// A private, checked copy of a list of tasks, cut into bundles of whole groups that threads take one at a time.
class Plan {
 public:
  // Makes the plan run once while it is written: each bundle is checked and handed to the threads when it is whole.
  // The run has ended when `finish` returns. The buffers must stay until then.
  void runWhileWriting(std::vector<Buffer> buffers);
  void append(const void* tasks, size_t count);
  // Throws if any task was bad.
  void finish();
  void run(const std::vector<Buffer>& buffers) const;

 private:
  static constexpr size_t chunkTasks = 2048;

  struct Bundle {
    size_t first, end;
    double cost;
  };

  // What one thread's tasks see in each slot.
  struct Slots {
    void* addresses[slotCount] = {};
    arena::Array<char> scratch[scratchCount];
    size_t scratchBytes[scratchCount] = {};
    // A bit for each slot whose array is a file.
    uint32_t mapped = 0;

    explicit Slots(const std::vector<Buffer>& buffers);
    // Called by the thread itself.
    void reserve(const uint64_t* elements, bool single);
    void run(const Task* first, const Task* end, bool single);
  };

  struct FirstRun {
    std::vector<Buffer> buffers;
    std::vector<Slots> slotsOfThread;
    // Last, so that its threads have stopped before the rest goes.
    Feed feed;
  };

  std::vector<arena::Array<Task>> chunks;
  std::vector<Bundle> bundles;
  size_t taskCount = 0;
  double totalCost = 0;
  // The number of elements that each slot must have.
  uint64_t extents[slotCount] = {};
  const char* defect = nullptr;
  bool finished = false;
  // Last, for the same reason.
  std::unique_ptr<FirstRun> firstRun;

  void closeBundle();
  std::vector<std::pair<const Task*, const Task*>> tasksOf(const Bundle& bundle) const;
  bool admit(const Task& task);
  bool checkBuffers(const std::vector<Buffer>& buffers) const;
};

}  // namespace weft
