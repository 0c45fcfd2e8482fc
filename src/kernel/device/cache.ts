/**
 * A device's memory as a cache of the host's. Every array has its home on the host, and may have a copy on the device.
 * When the cap is reached, the copies that have gone unused longest are given up, and written home if they are newer.
 */
import { DeviceError, type Driver } from "./driver.js";

/** An array on the host. `forEachBlock` lends it in pieces, each with its place in bytes. */
export interface Home {
  readonly bytes: number;
  forEachBlock(visit: (block: ArrayBufferView, place: number) => void): void;
}

/** What has crossed the bus, in bytes, and the most that the device has held. */
export interface Traffic {
  sent: number;
  received: number;
  peakMemory: number;
}

/** An array and its copy. A new one has no contents on either side. */
export class Mirror {
  memory: unknown = undefined;
  isOnHost: boolean;
  isOnDevice = false;
  /** Whether its copy is still being written ahead of use. */
  isArriving = false;
  /** When it was last used, by the cache's clock. */
  used = 0;

  constructor(
    readonly home: Home,
    hasContents: boolean,
  ) {
    this.isOnHost = hasContents;
  }
}

export const homeOf = (array: ArrayBufferView): Home => ({
  bytes: array.byteLength,
  forEachBlock: (visit) => visit(array, 0),
});

export class DeviceCache {
  readonly traffic: Traffic = { sent: 0, received: 0, peakMemory: 0 };
  /** Those that have memory, the least recently used first. */
  private readonly held = new Set<Mirror>();
  private bytes = 0;
  private clock = 0;
  private lastPrefetch = 0;

  constructor(
    private readonly driver: Driver,
    readonly cap: number,
  ) {}

  /** Whether these can be on the device together. */
  fits(mirrors: readonly Mirror[], besides = 0): boolean {
    const sizes = [...new Set(mirrors)].map(({ home }) => home.bytes);
    return (
      sizes.every((bytes) => bytes <= this.driver.info.largestBuffer) &&
      sizes.reduce((a, b) => a + b, besides) <= this.cap
    );
  }

  /** Gives all of them memory with their present contents. They must fit. */
  load(mirrors: readonly Mirror[]): void {
    this.clock++;
    for (const mirror of mirrors) this.touch(mirror);
    for (const mirror of mirrors) {
      this.settle(mirror);
      if (mirror.memory === undefined && !this.place(mirror, this.clock))
        throw new DeviceError(
          this.driver.info.name,
          `it refused ${mirror.home.bytes} bytes beside ${this.bytes}`,
          true,
        );
      this.send(mirror, false);
    }
  }

  /** Starts to copy these, as far as there is room beside all that has been used since the last such call. */
  prefetch(mirrors: readonly Mirror[]): void {
    const since = this.lastPrefetch;
    this.lastPrefetch = ++this.clock;
    for (const mirror of mirrors) {
      this.touch(mirror);
      if (mirror.isOnHost && mirror.memory === undefined && this.fits([mirror]) && this.place(mirror, since))
        this.send(mirror, true);
    }
  }

  /** Brings its home up to date. With `willChange`, the device's copy is out of date from then on. */
  fetch(mirror: Mirror, willChange: boolean): void {
    this.settle(mirror);
    if (mirror.isOnDevice && !mirror.isOnHost) {
      mirror.home.forEachBlock((block, place) => this.driver.read(block, mirror.memory, place));
      this.traffic.received += mirror.home.bytes;
      mirror.isOnHost = true;
    }
    if (willChange) [mirror.isOnHost, mirror.isOnDevice] = [true, false];
  }

  /** Frees its copy, whatever that holds. */
  drop(mirror: Mirror): void {
    this.settle(mirror);
    if (!this.held.delete(mirror)) return;
    this.driver.release(mirror.memory);
    this.bytes -= mirror.home.bytes;
    [mirror.memory, mirror.isOnDevice] = [undefined, false];
  }

  private touch(mirror: Mirror): void {
    mirror.used = this.clock;
    if (this.held.delete(mirror)) this.held.add(mirror);
  }

  private settle(mirror: Mirror): void {
    if (!mirror.isArriving) return;
    for (const each of this.held) each.isArriving = false;
    this.driver.finishWritesAhead();
  }

  /** Finds memory for it, and gives up only copies that were last used before `since`. The device may be full below the cap. */
  private place(mirror: Mirror, since: number): boolean {
    const { bytes } = mirror.home;
    for (const oldest of [...this.held, undefined]) {
      // OpenCL has no empty buffers.
      mirror.memory = this.bytes + bytes <= this.cap ? this.driver.allocate(Math.max(8, bytes)) : undefined;
      if (mirror.memory !== undefined) break;
      if (oldest === undefined || oldest.used >= since) return false;
      this.fetch(oldest, false);
      this.drop(oldest);
    }
    this.held.add(mirror);
    this.bytes += bytes;
    this.traffic.peakMemory = Math.max(this.traffic.peakMemory, this.bytes);
    return true;
  }

  private send(mirror: Mirror, ahead: boolean): void {
    if (mirror.isOnDevice || !mirror.isOnHost || mirror.home.bytes === 0) return;
    mirror.home.forEachBlock((block, place) => this.driver.write(mirror.memory, place, block, ahead));
    this.traffic.sent += mirror.home.bytes;
    [mirror.isOnDevice, mirror.isArriving] = [true, ahead];
  }
}
