#pragma once
#include <vector>

#include "arena.h"
#include "task.h"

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

  std::vector<arena::Array<Task>> chunks;
  std::vector<Bundle> bundles;
  size_t taskCount = 0;
  double totalCost = 0;
  // The number of elements that each slot must have.
  uint64_t extents[slotCount] = {};
  const char* defect = nullptr;
  bool finished = false;

  bool admit(const Task& task);
  bool checkBuffers(const std::vector<Buffer>& buffers) const;
};

}  // namespace weft
