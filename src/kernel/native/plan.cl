// Runs the tasks of a plan on a device. A work-group takes whole groups of tasks, and has a scratch of its own. No two
// groups write the same memory, so sums need no atomics. The compiler is given Real, and the tile: SIDE × SIDE work-items,
// each with SPAN × SPAN elements of C.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define ITEMS (SIDE * SIDE)
#define TILE (SIDE * SPAN)
#define DEPTH 16

// The record that ../task-format.ts describes.
typedef struct {
  double alpha;
  uint cLow, cHigh, aLow, aHigh, bLow, bHigh;
  uint m, n, k, count;
  uint cRow, cStack, aRow, aColumn, aStack, bRow, bColumn, bStack;
} Task;

enum { multiplyKind = 0, addKind = 1, zeroKind = 2, kindMask = 3, accumulates = 4 };
enum { scratchSlot = 16, slotCount = 19 };

// `places` has each slot's first element in its buffer, and after those the scratch that one work-group has.
#define OPERAND(low, high)                                                                                        \
  (slots[((high) >> 16) & 255] + (places[((high) >> 16) & 255] + ((ulong)((high) & 0xffff) << 32) + (low)))

// Work-group w runs the tasks from spans[2s] up to spans[2s + 1], for s from starts[w] up to starts[w + 1].
__kernel __attribute__((reqd_work_group_size(ITEMS, 1, 1))) void runTasks(
    __global const Task* tasks, __global const uint* lists, uint startsAt, uint spansAt, __global const ulong* places,
    __global Real* scratch, __global Real* s0, __global Real* s1, __global Real* s2, __global Real* s3,
    __global Real* s4, __global Real* s5, __global Real* s6, __global Real* s7, __global Real* s8, __global Real* s9,
    __global Real* s10, __global Real* s11, __global Real* s12, __global Real* s13, __global Real* s14,
    __global Real* s15) {
  // The extra column keeps the elements of one depth in different banks.
  __local Real tileOfA[DEPTH][TILE + 1], tileOfB[DEPTH][TILE + 1];
  __local ulong rowsOfA[TILE], rowsOfC[TILE], depthsOfA[DEPTH], depthsOfB[DEPTH];
  const uint item = get_local_id(0), group = get_group_id(0);
  __global Real* const own = scratch + group * places[slotCount];
  __global Real* const slots[slotCount] = {s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, own, own, own};

  for (uint span = lists[startsAt + group]; span < lists[startsAt + group + 1]; span++) {
    for (uint at = lists[spansAt + 2 * span]; at < lists[spansAt + 2 * span + 1]; at++) {
      const Task task = tasks[at];
      __global Real* const c = OPERAND(task.cLow, task.cHigh);
      __global const Real* const a = OPERAND(task.aLow, task.aHigh);
      __global const Real* const b = OPERAND(task.bLow, task.bHigh);
      const uint kind = (task.cHigh >> 24) & kindMask;
      const bool keeps = (task.cHigh >> 24) & accumulates;
      const Real alpha = task.alpha;
      // A stack is summed into one C, or is one tall matrix if it shares B, or else is so many separate products.
      const uint summed = task.cStack == 0 ? task.count : 1;
      const uint tall = task.cStack != 0 && task.bStack == 0 ? task.count : 1;
      const uint separate = task.count / (summed * tall), rows = tall * task.m;
      const ulong depth = (ulong)summed * task.k;
      // Narrow or shallow products would leave most of a tile idle, and reuse nothing that it holds.
      const bool isTiled = kind == multiplyKind && 4 * rows >= TILE && 4 * task.n >= TILE && depth >= 4;

      const ulong elements = isTiled ? 0 : (ulong)separate * rows * task.n;
      for (ulong element = item; element < elements; element += ITEMS) {
        const ulong line = element / task.n, j = element - line * task.n, w = line / task.m, i = line - w * task.m;
        Real sum = 0;
        for (ulong v = w; kind != zeroKind && v < w + summed; v++) {
          __global const Real* const row = a + v * task.aStack + i * task.aRow;
          __global const Real* const column = b + v * task.bStack + j * task.bColumn;
          if (kind == addKind) sum += row[j * task.aColumn];
          else for (ulong p = 0; p < task.k; p++) sum += row[p * task.aColumn] * column[p * task.bRow];
        }
        __global Real* const target = c + w * task.cStack + i * task.cRow + j;
        *target = keeps ? *target + alpha * sum : alpha * sum;
      }

      const uint down = (rows + TILE - 1) / TILE, across = (task.n + TILE - 1) / TILE;
      const uint tiles = isTiled ? separate * down * across : 0;
      for (uint tile = 0; tile < tiles; tile++) {
        const uint top = tile / across % down * TILE, left = tile % across * TILE, product = tile / (across * down);
        // Dividing is slow, so each row and each depth is placed once, by one work-item.
        if (item < TILE) {
          const uint w = (top + item) / task.m, i = top + item - w * task.m;
          rowsOfA[item] = (ulong)(product + w) * task.aStack + (ulong)i * task.aRow;
          rowsOfC[item] = (ulong)(product + w) * task.cStack + (ulong)i * task.cRow;
        }
        const uint height = min((uint)TILE, rows - top), width = min((uint)TILE, task.n - left);
        Real sums[SPAN][SPAN];
        for (int y = 0; y < SPAN; y++) for (int x = 0; x < SPAN; x++) sums[y][x] = 0;
        for (ulong first = 0; first < depth; first += DEPTH) {
          if (item < DEPTH) {
            const ulong w = (first + item) / task.k, p = first + item - w * task.k;
            depthsOfA[item] = w * task.aStack + p * task.aColumn;
            depthsOfB[item] = (product + w) * task.bStack + p * task.bRow + (ulong)left * task.bColumn;
          }
          barrier(CLK_LOCAL_MEM_FENCE);
          const uint deep = min((ulong)DEPTH, depth - first);
          for (uint load = item; load < TILE * DEPTH; load += ITEMS) {
            // Neighbouring work-items read neighbouring elements, whichever way an operand lies.
            const uint dA = task.aColumn == 1 ? load % DEPTH : load / TILE, y = task.aColumn == 1 ? load / DEPTH : load % TILE;
            const uint dB = task.bColumn == 1 ? load / TILE : load % DEPTH, x = task.bColumn == 1 ? load % TILE : load / DEPTH;
            tileOfA[dA][y] = y < height && dA < deep ? a[rowsOfA[y] + depthsOfA[dA]] : 0;
            tileOfB[dB][x] = x < width && dB < deep ? b[depthsOfB[dB] + (ulong)x * task.bColumn] : 0;
          }
          barrier(CLK_LOCAL_MEM_FENCE);
#pragma unroll
          for (int d = 0; d < DEPTH; d++) {
#pragma unroll
            for (int y = 0; y < SPAN; y++) {
              const Real ofA = tileOfA[d][item / SIDE + y * SIDE];
#pragma unroll
              for (int x = 0; x < SPAN; x++) sums[y][x] += ofA * tileOfB[d][item % SIDE + x * SIDE];
            }
          }
        }
        for (int y = 0; y < SPAN; y++) {
          for (int x = 0; x < SPAN; x++) {
            const uint i = item / SIDE + y * SIDE, j = item % SIDE + x * SIDE;
            __global Real* const target = c + rowsOfC[i] + left + j;
            if (i < height && j < width) *target = keeps ? *target + alpha * sums[y][x] : alpha * sums[y][x];
          }
        }
        barrier(CLK_LOCAL_MEM_FENCE);
      }
      // The next task may read or add to what other work-items have written.
      barrier(CLK_GLOBAL_MEM_FENCE);
    }
  }
}
