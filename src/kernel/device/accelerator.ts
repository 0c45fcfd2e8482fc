/** Runs plans and vector operations on a device, on the host, or on both, and keeps the copies of their operands in step. */
import { backend } from "../backend.js";
import { precisionOf } from "../buffer.js";
import { bytesPerElement } from "../memory.js";
import { SCRATCH } from "../task-format.js";
import type { Device, DevicePlan, HostArray, HostBuffer, Precision } from "../types.js";
import { DeviceCache, homeOf, Mirror } from "./cache.js";
import { Division } from "./division.js";
import type { Driver } from "./driver.js";
import { type Placed, WORK_GROUPS_PER_UNIT } from "./launches.js";
import { homeOfBuffer, Residents } from "./residents.js";
import { TaskList } from "./task-list.js";
import { VectorLaunches } from "./vectors.js";

type Operand = HostArray | HostBuffer;

/** What decides how work is divided. Rates are by the second. */
export interface Speeds {
  deviceFlops: number;
  hostFlops: number;
  readonly busBytes: number;
  /** The seconds that the least plan takes on the device. */
  readonly latency: number;
}

export interface AcceleratorSettings {
  /** The most bytes on the device. */
  readonly cap: number;
  /** The device's part of each plan's flops, or else the speeds to choose it from. */
  readonly share: number | Speeds;
  /** Is told of a plan that the host runs since its operands, of so many bytes, do not fit the device. */
  readonly onOverflow?: (bytes: number) => void;
}

/** A plan that has been divided is divided anew if the best share has moved by more than this. */
const SHARE_TOLERANCE = 0.05;
/** A device that has ended first is taken to be so much faster than was thought. */
const RATE_STEP = 1.1;

export class Accelerator implements Device {
  readonly cache: DeviceCache;
  /** `deviceBytes` is what the tasks on the device would move if nothing were cached between them. */
  readonly counts = { planLaunches: 0, deviceFlops: 0, hostFlops: 0, deviceBytes: 0 };
  private readonly residents: Residents;
  private readonly vectors: VectorLaunches;

  constructor(
    readonly driver: Driver,
    readonly settings: AcceleratorSettings,
  ) {
    this.cache = new DeviceCache(driver, settings.cap);
    this.residents = new Residents(this.cache);
    this.vectors = new VectorLaunches(driver, this.cache);
  }

  get width(): number {
    return WORK_GROUPS_PER_UNIT * this.driver.info.computeUnits;
  }

  get launches(): number {
    return this.counts.planLaunches + this.vectors.count;
  }

  keep(held: Operand, hasContents: boolean): void {
    this.residents.keep(held, hasContents);
  }

  holds(held: Operand): boolean {
    return this.residents.find(held) !== undefined;
  }

  fetch(held: Operand, willChange: boolean): void {
    const placed = this.residents.find(held);
    if (placed) this.cache.fetch(placed.mirror, willChange);
  }

  prefetch(buffers: readonly HostBuffer[]): void {
    this.cache.prefetch(buffers.flatMap((buffer) => this.residents.find(buffer)?.mirror ?? []));
  }

  forget(held: Operand): void {
    this.residents.forget(held);
  }

  close(): void {
    this.residents.clear();
  }

  createPlan(): DevicePlan {
    const tasks = new TaskList();
    let [division, runs]: [Division | undefined, number] = [undefined, 0];
    const divide = (share: number): Division => {
      const isNear =
        division && (share % 1 === 0 ? share === division.share : Math.abs(share - division.share) < SHARE_TOLERANCE);
      if (division && isNear) return division;
      division?.release();
      return (division = new Division(tasks, share, this.driver, this.cache));
    };
    return {
      append: (words, count) => tasks.append(words, count),
      run: (operands, onHost) => this.run(tasks, operands, divide, onHost ? undefined : ++runs),
      release: () => division?.release(),
    };
  }

  dots(result: Float64Array, basis: readonly Float64Array[], x: Float64Array): void {
    const onDevice = ([own, ...rest]: Placed[]): void => this.vectors.dots(result, rest, own, x.length);
    this.onVectors([x, ...basis], "reads", 2 * basis.length * x.length, onDevice, () =>
      backend().dots(result, basis, x),
    );
  }

  combine(target: Float64Array, basis: readonly Float64Array[], weights: Float64Array, keep: number): void {
    const onDevice = ([own, ...rest]: Placed[]): void => this.vectors.combine(own, rest, weights, keep, target.length);
    const onHost = (): void => backend().combine(target, basis, weights, keep);
    this.onVectors(
      [target, ...basis],
      keep === 0 ? "sets" : "changes",
      2 * basis.length * target.length,
      onDevice,
      onHost,
    );
  }

  divideByShifted(target: Float64Array, x: Float64Array, diagonal: Float64Array, shift: number, floor: number): void {
    const onDevice = (all: Placed[]): void => this.vectors.launch("divide", x.length, [shift, floor], all);
    this.onVectors([target, x, diagonal], "sets", 2 * x.length, onDevice, () =>
      backend().divideByShifted(target, x, diagonal, shift, floor),
    );
  }

  copy<Held extends Operand>(target: Held, source: Held, onHost: () => void): void {
    const singles = [target, source].map((held) => Number(precisionOf(held) === "single"));
    this.onVectors(
      [target, source],
      "sets",
      0,
      (all) => this.vectors.launch("copy", target.length, singles, all),
      onHost,
    );
  }

  /** `use` is what happens to the first vector. With measured speeds, the work goes to the device only if some of the numbers are there alone. */
  private onVectors(
    all: readonly Operand[],
    use: "reads" | "changes" | "sets",
    flops: number,
    onDevice: (all: Placed[]) => void,
    onHost: () => void,
  ): void {
    const lent: Mirror[] = [];
    const placed = all.map((held, at) => this.residents.place(held, 0, held.length, at > 0 || use !== "sets", lent));
    const [mirrors, { share }] = [placed.map(({ mirror }) => mirror), this.settings];
    const prefers = typeof share === "number" || mirrors.some(({ isOnDevice, isOnHost }) => isOnDevice && !isOnHost);
    try {
      if (prefers && all[0].length > 0 && this.cache.fits(mirrors, this.vectors.bytesOfSums(all.length))) {
        this.cache.load(mirrors);
        onDevice(placed);
        if (use !== "reads") this.noteWritten(mirrors[0], lent);
        this.counts.deviceFlops += flops;
        this.counts.deviceBytes += 8 * all.length * all[0].length;
      } else {
        mirrors.forEach((mirror, at) => this.cache.fetch(mirror, at === 0 && use !== "reads"));
        onHost();
        this.counts.hostFlops += flops;
      }
    } finally {
      for (const mirror of lent) this.cache.drop(mirror);
    }
  }

  private noteWritten(mirror: Mirror, lent: readonly Mirror[]): void {
    [mirror.isOnDevice, mirror.isOnHost] = [true, false];
    if (lent.includes(mirror)) this.cache.fetch(mirror, false);
  }

  /** `run` counts from 1. Without it the host runs all of the plan. */
  private run(
    tasks: TaskList,
    operands: readonly Operand[],
    divide: (share: number) => Division,
    run: number | undefined,
  ): void {
    const used = Array.from({ length: SCRATCH }, (_, slot) => slot).filter((slot) => tasks.highs[slot] > 0);
    const precision = checkedPrecision(tasks, used, operands);
    const [lent, slots]: [Mirror[], Placed[]] = [[], []];
    for (const slot of used) {
      const same = used.filter((other) => operands[other] === operands[slot]);
      const [low, high] = [
        Math.min(...same.map((each) => tasks.lows[each])),
        Math.max(...same.map((each) => tasks.highs[each])),
      ];
      slots[slot] = slots[same[0]] ?? this.residents.place(operands[slot], low, high, true, lent);
    }
    const mirrors = [...new Set(used.map((slot) => slots[slot].mirror))];
    const written = new Set(used.filter((slot) => tasks.writtenSlots & (1 << slot)).map((slot) => slots[slot].mirror));
    try {
      let division = divide(run === undefined ? 0 : this.shareOf(tasks, mirrors, written, run));
      // What the host writes passes through a second buffer.
      const besides =
        (division.onDevice?.bytes ?? 0) +
        Math.max(0, ...division.merges.map(({ slot, launches }) => slots[slot].mirror.home.bytes + launches.bytes));
      if (division.onDevice && !this.cache.fits(mirrors, besides)) {
        this.settings.onOverflow?.(mirrors.reduce((sum, { home }) => sum + home.bytes, besides));
        division = divide(0);
      }
      const { onDevice, onHost, deviceFlops } = division;
      for (const mirror of onHost === undefined ? [] : mirrors)
        this.cache.fetch(mirror, !onDevice && written.has(mirror));
      this.counts.planLaunches += onDevice?.run(slots, precision) ?? 0;
      if (onHost !== undefined) this.runOnHost(division, tasks.flops, operands);
      for (const { slot, tasks: copies, launches } of division.merges) {
        const fromHost = partOf(operands[slot], copies.lows[1], copies.highs[1]);
        try {
          // All operands are named, so that none is given up and written over the host's results.
          this.counts.planLaunches += launches.run([slots[slot], fromHost], precision, mirrors);
        } finally {
          this.cache.drop(fromHost.mirror);
        }
      }
      for (const mirror of onDevice ? written : []) this.noteWritten(mirror, lent);
      this.counts.deviceFlops += deviceFlops;
      this.counts.hostFlops += tasks.flops - deviceFlops;
      this.counts.deviceBytes += bytesPerElement(precision) * tasks.elements * (onDevice ? division.share : 0);
    } finally {
      for (const mirror of lent) this.cache.drop(mirror);
    }
  }

  /** The device works meanwhile. How long each side takes corrects the speeds. */
  private runOnHost({ onHost, onDevice, deviceFlops }: Division, flops: number, operands: readonly Operand[]): void {
    const [started, { share: speeds }] = [performance.now(), this.settings];
    backend().runPlan(
      onHost,
      operands.map((operand) => (ArrayBuffer.isView(operand) ? operand : operand.memory)),
    );
    if (!onDevice || typeof speeds === "number") return;
    const ofHost = (performance.now() - started) / 1000;
    this.driver.flush(true);
    const ofDevice = (performance.now() - started) / 1000;
    const deviceRate =
      ofDevice > ofHost + speeds.latency
        ? deviceFlops / ofDevice
        : RATE_STEP * Math.max(speeds.deviceFlops, deviceFlops / ofDevice);
    // Plans differ, so each counts only half.
    speeds.deviceFlops = Math.sqrt(speeds.deviceFlops * deviceRate);
    speeds.hostFlops = Math.sqrt((speeds.hostFlops * Math.max(1, flops - deviceFlops)) / ofHost);
  }

  /** The quickest of the device alone, the host alone, and both. A plan that has run before will run again, and repay its copies. */
  private shareOf({ flops }: TaskList, mirrors: readonly Mirror[], written: ReadonlySet<Mirror>, run: number): number {
    const { share: speeds } = this.settings;
    if (typeof speeds === "number") return speeds;
    const { deviceFlops, hostFlops, busBytes, latency } = speeds;
    const copying = (needs: (mirror: Mirror) => boolean): number =>
      mirrors.reduce((sum, mirror) => sum + (needs(mirror) ? mirror.home.bytes : 0), 0) / busBytes;
    const toDevice = copying(({ isOnHost, isOnDevice }) => isOnHost && !isOnDevice) / run;
    const toHost = copying(({ isOnHost, isOnDevice }) => isOnDevice && !isOnHost) / run;
    const merging = copying((mirror) => written.has(mirror));
    const options = [
      { share: 1, seconds: latency + toDevice + flops / deviceFlops },
      { share: 0, seconds: toHost + flops / hostFlops },
      {
        share: deviceFlops / (deviceFlops + hostFlops),
        seconds: 2 * latency + toDevice + toHost + merging + flops / (deviceFlops + hostFlops),
      },
    ];
    return options.reduce((best, option) => (option.seconds < best.seconds ? option : best)).share;
  }
}

/** A device would not notice a task that leaves its buffer. */
function checkedPrecision({ highs }: TaskList, used: readonly number[], operands: readonly Operand[]): Precision {
  for (const slot of used) {
    const length = operands.at(slot)?.length ?? 0;
    if (length < highs[slot])
      throw new RangeError(`the plan needs ${highs[slot]} elements in buffer ${slot}, not ${length}`);
  }
  const [precision = "double", ...others] = new Set(used.map((slot) => precisionOf(operands[slot])));
  if (others.length > 0) throw new TypeError("the buffers of a run must have one precision");
  return precision;
}

/** A new copy of what the host has in these elements. */
function partOf(held: Operand, low: number, high: number): Placed {
  const home = ArrayBuffer.isView(held) ? homeOf(held.subarray(low, high)) : homeOfBuffer(held, low, high);
  return { mirror: new Mirror(home, true), start: -low };
}
