// The operations of ../vectors.ts on a device. A vector is a buffer and the place of its first element. One launch takes
// up to four vectors of a basis, so that it reads the other vector once for all of them.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define VECTOR(name) __global double *name, ulong name##At
#define EACH_ELEMENT for (ulong i = get_global_id(0); i < length; i += get_global_size(0))

// Each work-group writes its four partial sums, which the processor adds up.
__kernel __attribute__((reqd_work_group_size(ITEMS, 1, 1))) void dots(ulong length, VECTOR(partial), VECTOR(x), VECTOR(a), VECTOR(b), VECTOR(c), VECTOR(d)) {
  __local double sums[4][ITEMS];
  const uint item = get_local_id(0);
  double4 sum = 0;
  EACH_ELEMENT sum += x[xAt + i] * (double4)(a[aAt + i], b[bAt + i], c[cAt + i], d[dAt + i]);
  sums[0][item] = sum.x, sums[1][item] = sum.y, sums[2][item] = sum.z, sums[3][item] = sum.w;
  barrier(CLK_LOCAL_MEM_FENCE);
  if (item >= 4) return;
  double total = 0;
  for (uint other = 0; other < ITEMS; other++) total += sums[item][other];
  partial[partialAt + item * get_num_groups(0) + get_group_id(0)] = total;
}

// `numbers` has the count of vectors, the factor of the target, and the weights.
__kernel __attribute__((reqd_work_group_size(ITEMS, 1, 1))) void combine(ulong length, double8 numbers, VECTOR(target), VECTOR(a), VECTOR(b), VECTOR(c), VECTOR(d)) {
  EACH_ELEMENT {
    double sum = numbers.s1 == 0 ? 0 : numbers.s1 * target[targetAt + i];
    if (numbers.s0 > 0) sum += numbers.s2 * a[aAt + i];
    if (numbers.s0 > 1) sum += numbers.s3 * b[bAt + i];
    if (numbers.s0 > 2) sum += numbers.s4 * c[cAt + i];
    if (numbers.s0 > 3) sum += numbers.s5 * d[dAt + i];
    target[targetAt + i] = sum;
  }
}

// `numbers` has the shift and the least size of a denominator.
__kernel __attribute__((reqd_work_group_size(ITEMS, 1, 1))) void divide(ulong length, double8 numbers, VECTOR(target), VECTOR(x), VECTOR(diagonal)) {
  EACH_ELEMENT {
    const double difference = diagonal[diagonalAt + i] - numbers.s0;
    target[targetAt + i] = x[xAt + i] / (difference < 0 ? fmin(difference, -numbers.s1) : fmax(difference, numbers.s1));
  }
}

// `numbers` says whether the target and the source are in single precision.
__kernel __attribute__((reqd_work_group_size(ITEMS, 1, 1))) void copy(ulong length, double8 numbers, VECTOR(target), VECTOR(source)) {
  EACH_ELEMENT {
    const double value = numbers.s1 != 0 ? ((__global float*)source)[sourceAt + i] : source[sourceAt + i];
    if (numbers.s0 != 0) ((__global float*)target)[targetAt + i] = value;
    else target[targetAt + i] = value;
  }
}
