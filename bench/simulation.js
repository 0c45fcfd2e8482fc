// Schedules the work in a trace of the kernel (src/kernel/native/trace.h) on any number of cores, as the kernel's pool would.

/**
 * @typedef {{ready: number, priority: number, seconds: number}} Item `ready` counts from the start of its section.
 * @typedef {{seconds: number, threads: number, items: Item[]}} Section
 */

/** In seconds: what it takes to hand a section to the pool and to see that all have left it, and more for each core. */
const [JOIN_SECONDS, JOIN_SECONDS_PER_CORE] = [2e-6, 2e-7];

/** @param {Float64Array} record @returns {Section[]} */
export function sectionsOf(record) {
  const sections = [];
  for (let at = 0; at + 1 < record.length;) {
    const [start, end, threads, count] = record.subarray(at, (at += 4));
    const items = Array.from({ length: count }, () => {
      const [ready, priority, seconds] = record.subarray(at, (at += 3));
      return { ready: ready - start, priority, seconds };
    });
    sections.push({ seconds: end - start, threads, items });
  }
  return sections;
}

/** @param {readonly Item[]} items @returns {number} */
const workOf = (items) => items.reduce((sum, { seconds }) => sum + seconds, 0);

/** Each free core takes the ready item of highest priority. The first core joins in once it has written the plan. @param {Section} section @param {number} cores @returns {number} */
function secondsOn({ seconds, threads, items }, cores) {
  const free = new Array(Math.min(cores, threads)).fill(0);
  if (free.length === 1) return seconds;
  free[0] = seconds - workOf(items);
  const [coming, waiting] = [items.toSorted((a, b) => b.ready - a.ready), /** @type {Item[]} */ ([])];
  while (coming.length + waiting.length > 0) {
    const core = free.indexOf(Math.min(...free));
    const now = waiting.length > 0 ? free[core] : Math.max(free[core], coming[coming.length - 1].ready);
    const before = waiting.length;
    while (coming.length > 0 && coming[coming.length - 1].ready <= now)
      waiting.push(/** @type {Item} */ (coming.pop()));
    if (waiting.length > before) waiting.sort((a, b) => a.priority - b.priority);
    const item = /** @type {Item} */ (waiting.pop());
    free[core] = Math.max(now, item.ready) + item.seconds;
  }
  return Math.max(...free) + JOIN_SECONDS + JOIN_SECONDS_PER_CORE * free.length;
}

/**
 * The seconds of work that took `traced` seconds on one core, and what they go to: shared work, the main thread's work
 * outside the sections, and waits within them, for the plan or for the last item.
 * @param {readonly Section[]} sections @param {number} traced @param {number} cores
 * @returns {{seconds: number, shared: number, serial: number, planning: number, imbalance: number}}
 */
export function simulate(sections, traced, cores) {
  const parts = { shared: 0, serial: traced, planning: 0, imbalance: 0 };
  for (const section of sections) {
    const [work, whole] = [workOf(section.items), secondsOn(section, cores)];
    const planned = { ...section, seconds: work, items: section.items.map((item) => ({ ...item, ready: 0 })) };
    const withoutPlanning = Math.min(whole, secondsOn(planned, cores));
    parts.serial -= section.seconds;
    parts.shared += work / cores;
    parts.planning += whole - withoutPlanning;
    parts.imbalance += withoutPlanning - work / cores;
  }
  return { seconds: parts.shared + parts.serial + parts.planning + parts.imbalance, ...parts };
}
