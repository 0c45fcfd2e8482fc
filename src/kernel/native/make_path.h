// Puts a vector path together from its single- and double-precision units.
#pragma once
#include "add.h"
#include "multiply.h"
#include "multiply_tiny.h"
#include "rows.h"

namespace weft {
namespace {

// The operand of `task` that is likely to come from main memory: not scratch, and a stack or much the larger.
template <class S, class T = typename S::Scalar>
WEFT_INLINE Stream streamOf(const Task& task, void* const* slots) {
  const bool streamsB = task.bSlot < scratchSlot &&
                        (task.aSlot >= scratchSlot || task.bStack != 0 || (task.aStack == 0 && task.n > 4 * task.m));
  const Index aSpan = Index(task.m - 1) * task.aRow + Index(task.k - 1) * task.aColumn + 1;
  const Index bSpan = Index(task.k - 1) * task.bRow + Index(task.n - 1) * task.bColumn + 1;
  const Index span = (streamsB ? bSpan : aSpan) + Index(task.count - 1) * (streamsB ? task.bStack : task.aStack);
  const T* const buffer = static_cast<const T*>(slots[streamsB ? task.bSlot : task.aSlot]);
  return {buffer + (streamsB ? task.bOffset : task.aOffset), lesser(span * Index(sizeof(T)), S::packedBytes)};
}

template <class S>
void runTasks(const Task* task, const Task* end, void* const* slots, void* packing) {
  using T = typename S::Scalar;
  const auto at = [slots](unsigned slot, uint64_t offset) { return static_cast<T*>(slots[slot]) + offset; };
  for (; task < end; task++) {
    const Task& soon = end - task > 3 ? task[3] : end[-1];
    __builtin_prefetch(reinterpret_cast<const char*>(task) + 16 * sizeof(Task));
    __builtin_prefetch(reinterpret_cast<const char*>(task) + 16 * sizeof(Task) + sizeof(Task) / 2);
    __builtin_prefetch(at(soon.aSlot, soon.aOffset));
    __builtin_prefetch(at(soon.bSlot, soon.bOffset));
    __builtin_prefetch(at(soon.cSlot, soon.cOffset));

    T* const c = at(task->cSlot, task->cOffset);
    const T *const a = at(task->aSlot, task->aOffset), *const b = at(task->bSlot, task->bOffset);
    const unsigned kind = task->flags & kindMask;
    if (kind == multiplyKind && isTiny<S>(*task)) {
      multiplyTiny<S>(*task, c, a, b, static_cast<T*>(packing));
    } else if (kind == multiplyKind) {
      const bool productFollows = task + 1 < end && (task[1].flags & kindMask) == multiplyKind;
      const Stream next = productFollows ? streamOf<S>(task[1], slots) : Stream{a, 0};
      multiply<S>(Product<T>{*task, c, a, b, static_cast<T*>(packing), next});
    } else if (kind == addKind) {
      add<S>(*task, c, a);
    } else {
      zero<S>(*task, c);
    }
  }
}

template <class Single, class Double>
constexpr VectorPath makePath(const char* name) {
  return {name,
          runTasks<Single>,
          runTasks<Double>,
          dot<Double>,
          scaleAndAdd<Double>,
          divideByShifted<Double>,
          rotatePair<Double>,
          rotateStrip<Double>,
          symmetricPass<Double>};
}

}  // namespace
}  // namespace weft
