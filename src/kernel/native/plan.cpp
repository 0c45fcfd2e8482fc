#include "plan.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>

#include "dispatch.h"
#include "paging.h"
#include "threads.h"

namespace weft {
namespace {

constexpr uint64_t largestExtent = uint64_t(1) << offsetBits;

// Costs are rough nanoseconds. Small groups are bundled, so that dealing them out costs little beside running them.
constexpr double leastBundleCost = 1e4;
constexpr double leastParallelCost = 2e4;

// Tasks on mapped files run in batches that use about so many pieces of them, so that the lock is seldom taken.
constexpr size_t piecesPerHold = 4;

double costOf(const Task& task) {
  const double rows = double(task.m) * task.count, vectors = task.n / 8 + 1;
  return 20 + 0.25 * rows * vectors * (task.k + 2.0);
}

// Saturates, so that a sum of a few of these cannot wrap around.
uint64_t span(uint32_t count, uint32_t stride) { return std::min(uint64_t(count - 1) * stride, largestExtent); }

// Gives the slot of each operand, and the stretch of elements that it lies in.
template <class Visit>
void forEachOperand(const Task& task, Visit visit) {
  const unsigned kind = task.flags & kindMask;
  visit(task.cSlot, task.cOffset, span(task.count, task.cStack) + span(task.m, task.cRow) + task.n);
  if (kind == zeroKind) return;
  const uint64_t aColumns = span(kind == addKind ? task.n : task.k, task.aColumn);
  visit(task.aSlot, task.aOffset, span(task.count, task.aStack) + span(task.m, task.aRow) + aColumns + 1);
  if (kind == addKind) return;
  const uint64_t bBlock = span(task.k, task.bRow) + span(task.n, task.bColumn);
  visit(task.bSlot, task.bOffset, span(task.count, task.bStack) + bBlock + 1);
}

// Rows, and then blocks, that follow each other without a gap become one long row.
void joinRows(Task& task) {
  const bool zeroes = (task.flags & kindMask) == zeroKind;
  const auto join = [&](uint32_t& count, uint32_t cStride, uint32_t aStride) {
    const uint64_t length = uint64_t(task.n) * count;
    if (cStride != task.n || !(zeroes || aStride == uint64_t(task.n) * task.aColumn) || length >> 32) return;
    task.n = uint32_t(length);
    count = 1;
  };
  join(task.m, task.cRow, task.aRow);
  if (task.m == 1) join(task.count, task.cStack, task.aStack);
}

}  // namespace

void normalize(Task& task) {
  if ((task.flags & kindMask) == multiplyKind) {
    task.bColumn = task.n == 1 ? 1 : task.bColumn;
  } else {
    if (task.n == 1) task.aColumn = task.cRow == 1 ? task.aRow : 1;
    joinRows(task);
  }
  const uint32_t stacked = task.count == 1 ? 0 : ~0u;
  task.cStack &= stacked, task.aStack &= stacked, task.bStack &= stacked;
}

bool Plan::admit(const Task& task) {
  const unsigned kind = task.flags & kindMask;
  const bool slotsExist = task.cSlot < slotCount && task.aSlot < slotCount && task.bSlot < slotCount;
  const bool hasSize = task.m && task.n && task.k && task.count;
  const bool bIsContiguous = (task.bColumn == 1) | (task.bRow == 1) | (task.n == 1) | (task.k == 1);
  if (kind > zeroKind || !slotsExist || !hasSize || (kind == multiplyKind && !bIsContiguous)) {
    defect = "a task is malformed";
    return false;
  }
  forEachOperand(task, [&](unsigned slot, uint64_t offset, uint64_t length) {
    extents[slot] = std::max(extents[slot], offset + length);
  });
  return true;
}

Plan::Slots::Slots(const std::vector<Buffer>& buffers) {
  for (size_t slot = 0; slot < std::min<size_t>(buffers.size(), scratchSlot); slot++) {
    addresses[slot] = buffers[slot].data;
    if (buffers[slot].length > 0 && paging::isMapped(addresses[slot])) mapped |= 1u << slot;
  }
}

void Plan::Slots::reserve(const uint64_t* elements, bool single) {
  for (int i = 0; i < scratchCount; i++) {
    const size_t bytes = elements[i] * (single ? 4 : 8);
    if (bytes > std::max(ownScratchBytes, scratchBytes[i]))
      scratch[i] = arena::makeArray<char>(scratchBytes[i] = bytes);
    addresses[scratchSlot + i] = scratch[i] ? scratch[i].get() : ownScratch(i);
  }
}

void Plan::Slots::run(const Task* first, const Task* end, bool single) {
  const TaskRunner runTasks = single ? path().runSingle : path().runDouble;
  if (mapped == 0) return runTasks(first, end, addresses, packingRoom());
  const size_t elementBytes = single ? 4 : 8;
  // Includes the pieces of a batch of tasks, and gives its end.
  const auto gather = [&](const Task* next, paging::Hold& hold) {
    while (next < end && hold.size() < piecesPerHold) {
      forEachOperand(*next++, [&](unsigned slot, uint64_t offset, uint64_t length) {
        if (mapped >> slot & 1) {
          hold.include(static_cast<char*>(addresses[slot]) + offset * elementBytes, length * elementBytes);
        }
      });
    }
    return next;
  };
  for (const Task* next; first < end; first = next) {
    paging::Hold hold, following;
    next = gather(first, hold);
    hold.take();
    gather(next, following);
    following.readAhead();
    runTasks(first, next, addresses, packingRoom());
  }
}

void Plan::runWhileWriting(std::vector<Buffer> buffers) {
  if (taskCount > 0 || finished || firstRun) throw std::logic_error("the plan has already begun");
  const int threads = threadCount();
  firstRun.reset(new FirstRun{std::move(buffers), {}, Feed(threads)});
  for (int thread = 0; thread < threads; thread++) firstRun->slotsOfThread.emplace_back(firstRun->buffers);
}

std::vector<std::pair<const Task*, const Task*>> Plan::tasksOf(const Bundle& bundle) const {
  std::vector<std::pair<const Task*, const Task*>> runs;
  for (size_t at = bundle.first, count; at < bundle.end; at += count) {
    count = std::min(bundle.end - at, chunkTasks - at % chunkTasks);
    const Task* const first = &chunks[at / chunkTasks][at % chunkTasks];
    runs.emplace_back(first, first + count);
  }
  return runs;
}

void Plan::closeBundle() {
  if (defect) throw std::range_error(defect);
  if (*std::max_element(extents, extents + slotCount) > largestExtent) {
    throw std::range_error("a task reaches beyond 2^48 elements of its buffer");
  }
  if (bundles.empty()) return;
  totalCost += bundles.back().cost;
  if (!firstRun) return;
  const bool single = checkBuffers(firstRun->buffers);
  const uint64_t scratch[scratchCount] = {extents[scratchSlot], extents[scratchSlot + 1], extents[scratchSlot + 2]};
  Slots* const slots = firstRun->slotsOfThread.data();
  firstRun->feed.add(bundles.back().cost, [=, runs = tasksOf(bundles.back())](int thread) {
    slots[thread].reserve(scratch, single);
    for (const auto& [first, end] : runs) slots[thread].run(first, end, single);
  });
  if (totalCost >= leastParallelCost) firstRun->feed.share();
}

void Plan::append(const void* tasks, size_t count) {
  if (finished) throw std::logic_error("the plan is already finished");
  for (size_t i = 0; i < count; i++) {
    if (taskCount == chunks.size() * chunkTasks) chunks.push_back(arena::makeArray<Task>(chunkTasks));
    Task& task = chunks.back()[taskCount % chunkTasks];
    __builtin_prefetch(reinterpret_cast<char*>(&task) + 32 * sizeof(Task), 1);
    __builtin_prefetch(reinterpret_cast<char*>(&task) + 32 * sizeof(Task) + sizeof(Task) / 2, 1);
    std::memcpy(&task, static_cast<const char*>(tasks) + i * sizeof(Task), sizeof(Task));
    if (bundles.empty() || (bundles.back().cost >= leastBundleCost && (task.flags & beginsGroup))) {
      closeBundle();
      bundles.push_back({taskCount, taskCount, 0});
    }
    if (!admit(task)) continue;
    const double cost = costOf(task);
    normalize(task);
    bundles.back().end = ++taskCount;
    bundles.back().cost += cost;
  }
}

void Plan::finish() {
  closeBundle();
  if (firstRun) firstRun->feed.finish();
  firstRun.reset();
  // Thousands of short plans may be kept at once, so they give the rest of their chunk back.
  if (taskCount > 0 && taskCount <= chunkTasks / 4) {
    arena::Array<Task> fitted = arena::makeArray<Task>(taskCount);
    std::copy_n(chunks[0].get(), taskCount, fitted.get());
    chunks[0] = std::move(fitted);
  }
  // By powers of two only: within a class, neighbours keep their order, and with it the operands that they share.
  const auto costlier = [](const Bundle& x, const Bundle& y) {
    return __builtin_clzll(uint64_t(std::min(x.cost, 1e18))) < __builtin_clzll(uint64_t(std::min(y.cost, 1e18)));
  };
  std::stable_sort(bundles.begin(), bundles.end(), costlier);
  finished = true;
}

// Checks the buffers of the slots in use, and returns whether they are in single precision.
bool Plan::checkBuffers(const std::vector<Buffer>& buffers) const {
  const Buffer* first = nullptr;
  for (size_t slot = 0; slot < scratchSlot; slot++) {
    if (extents[slot] == 0) continue;
    const size_t length = slot < buffers.size() ? buffers[slot].length : 0;
    if (length < extents[slot]) {
      throw std::range_error("the plan needs " + std::to_string(extents[slot]) + " elements in buffer " +
                             std::to_string(slot) + ", not " + std::to_string(length));
    }
    if (!first) first = &buffers[slot];
    if (buffers[slot].single != first->single) {
      throw std::invalid_argument("the buffers of a run must have one precision");
    }
  }
  return first && first->single;
}

void Plan::run(const std::vector<Buffer>& buffers) const {
  if (!finished) throw std::logic_error("the plan is not finished");
  const bool single = checkBuffers(buffers);
  const int threads = totalCost < leastParallelCost ? 1 : int(std::min<size_t>(threadCount(), bundles.size()));

  std::vector<Slots> slotsOfThread;
  for (int thread = 0; thread < threads; thread++) slotsOfThread.emplace_back(buffers);
  parallelFor(bundles.size(), threads, [&](Index item, int thread) {
    slotsOfThread[thread].reserve(extents + scratchSlot, single);
    for (const auto& [first, end] : tasksOf(bundles[item])) slotsOfThread[thread].run(first, end, single);
  });
}

}  // namespace weft
