/** The driver for OpenCL 1.2, which the system provides if it has any device. CLBlast takes large products if it is there too. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Addon, packageRoot } from "../addon.js";
import { backend } from "../backend.js";
import type { Precision } from "../types.js";
import {
  DeviceError,
  type DeviceInfo,
  type Driver,
  type KernelName,
  type LargeProduct,
  VECTOR_ITEMS,
} from "./driver.js";

type Handle = object;

/** native/opencl.cpp. An error has the `status` of the call that failed. */
interface OpenCl {
  /** Undefined where there is no library. */
  devices(): Handle[] | undefined;
  deviceInfo(device: Handle, key: number): Buffer;
  createContext(device: Handle): Handle;
  createQueue(context: Handle, device: Handle): Handle;
  buildProgram(context: Handle, device: Handle, source: string, options: string): Handle;
  createKernel(program: Handle, name: string): Handle;
  createBuffer(context: Handle, bytes: number): Handle;
  releaseBuffer(buffer: Handle): void;
  write(queue: Handle, buffer: Handle, place: number, source: ArrayBufferView, waits: boolean): void;
  read(queue: Handle, buffer: Handle, place: number, target: ArrayBufferView, waits: boolean): void;
  launch(
    queue: Handle,
    kernel: Handle,
    workGroups: number,
    items: number,
    parameters: readonly (Handle | ArrayBufferView)[],
  ): void;
  flush(queue: Handle): void;
  finish(queue: Handle): void;
  hasBlas(): boolean;
  multiplyDouble(queue: Handle, product: LargeProduct<Handle>): void;
  multiplySingle(queue: Handle, product: LargeProduct<Handle>): void;
}

/** The specification's numbers for what can be asked of a device. */
const KEYS = {
  type: 0x1000,
  units: 0x1002,
  workGroup: 0x1004,
  largestBuffer: 0x1010,
  memory: 0x101f,
  name: 0x102b,
  extensions: 0x1030,
};
const PROCESSOR_TYPE = 2;
/** The statuses of a buffer that could not be given memory, of a lack of resources, and of a lack of the host's memory. */
const FULL = [-4, -5, -6];

const isFull = (error: unknown): boolean => FULL.includes((error as { status?: number }).status ?? 0);
const library = (): OpenCl | undefined => (backend() as Partial<Addon>).openCl as OpenCl | undefined;

/** The devices of all platforms, or the reason why there can be none. */
export function listDevices(): DeviceInfo[] | string {
  const openCl = library();
  if (openCl === undefined) return "the portable kernel cannot load OpenCL";
  return openCl.devices()?.map((device) => infoOf(openCl, device)) ?? "OpenCL is not installed";
}

function infoOf(openCl: OpenCl, device: Handle): DeviceInfo {
  const number = (key: number): number => {
    const bytes = openCl.deviceInfo(device, key);
    return bytes.readUIntLE(0, Math.min(bytes.length, 6));
  };
  const text = (key: number): string => openCl.deviceInfo(device, key).toString().replaceAll("\0", "").trim();
  return {
    name: text(KEYS.name),
    kind: number(KEYS.type) === PROCESSOR_TYPE ? "processor" : "card",
    memory: number(KEYS.memory),
    largestBuffer: number(KEYS.largestBuffer),
    computeUnits: number(KEYS.units),
    largestWorkGroup: number(KEYS.workGroup),
    hasDoubles: text(KEYS.extensions).includes("cl_khr_fp64"),
  };
}

/** A driver lasts as long as the process, since compiling its kernels takes seconds. */
const drivers = new Map<number, Driver>();

/** For a device that `listDevices` has at this index. */
export function openClDriver(index: number): Driver {
  const openCl = library();
  const device = openCl?.devices()?.at(index);
  if (openCl === undefined || device === undefined) throw new RangeError(`there is no device ${index}`);
  if (!drivers.has(index)) drivers.set(index, new OpenClDriver(openCl, device) as Driver);
  return drivers.get(index) as Driver;
}

class OpenClDriver implements Driver<Handle> {
  readonly info: DeviceInfo;
  readonly multiply: Driver<Handle>["multiply"];
  private readonly context: Handle;
  /** Copies that are made ahead of use have a queue of their own, so that they run beside the kernels. */
  private readonly queues: Record<"work" | "ahead", Handle>;
  private readonly programs = new Map<string, Handle>();
  private readonly kernels = new Map<string, Handle>();

  constructor(
    private readonly openCl: OpenCl,
    private readonly device: Handle,
  ) {
    this.info = infoOf(openCl, device);
    this.context = this.guarded(() => openCl.createContext(device));
    const queue = (): Handle => this.guarded(() => openCl.createQueue(this.context, device));
    this.queues = { work: queue(), ahead: queue() };
    if (!openCl.hasBlas()) return;
    this.multiply = (precision: Precision, product) =>
      this.guarded(() =>
        openCl[precision === "double" ? "multiplyDouble" : "multiplySingle"](this.queues.work, product),
      );
  }

  allocate(bytes: number): Handle | undefined {
    try {
      return this.openCl.createBuffer(this.context, bytes);
    } catch (error) {
      if (isFull(error)) return undefined;
      throw new DeviceError(this.info.name, error, false);
    }
  }

  /** Memory is also released while a failure is passed on, which a second error must not hide. */
  release(memory: Handle): void {
    try {
      this.openCl.releaseBuffer(memory);
    } catch {
      // The next call that matters reports the fault.
    }
  }

  write(memory: Handle, place: number, source: ArrayBufferView, ahead = false): void {
    this.guarded(() => {
      this.openCl.write(this.queues[ahead ? "ahead" : "work"], memory, place, source, !ahead);
      if (ahead) this.openCl.flush(this.queues.ahead);
    });
  }

  finishWritesAhead(): void {
    this.guarded(() => this.openCl.finish(this.queues.ahead));
  }

  read(target: ArrayBufferView, memory: Handle, place: number): void {
    this.guarded(() => this.openCl.read(this.queues.work, memory, place, target, true));
  }

  launch(name: KernelName, workGroups: number, parameters: readonly (Handle | ArrayBufferView)[]): void {
    const items = typeof name === "string" ? VECTOR_ITEMS : name.tile.side ** 2;
    this.guarded(() => this.openCl.launch(this.queues.work, this.kernel(name), workGroups, items, parameters));
  }

  flush(waits: boolean): void {
    this.guarded(() => this.openCl[waits ? "finish" : "flush"](this.queues.work));
  }

  /** Each is compiled when it is first launched. */
  private kernel(name: KernelName): Handle {
    const [file, entry, options] =
      typeof name === "string"
        ? ["vectors.cl", name, `-DITEMS=${VECTOR_ITEMS}`]
        : [
            "plan.cl",
            "runTasks",
            `-DReal=${name.precision === "double" ? "double" : "float"} -DSIDE=${name.tile.side} -DSPAN=${name.tile.span}`,
          ];
    const known = this.kernels.get(entry + options);
    if (known) return known;
    const source = (): string => readFileSync(join(packageRoot(), "src", "kernel", "native", file), "utf8");
    const program =
      this.programs.get(options) ?? this.openCl.buildProgram(this.context, this.device, source(), options);
    const kernel = this.openCl.createKernel(program, entry);
    this.programs.set(options, program);
    this.kernels.set(entry + options, kernel);
    return kernel;
  }

  private guarded<Value>(call: () => Value): Value {
    try {
      return call();
    } catch (error) {
      throw new DeviceError(this.info.name, error, isFull(error));
    }
  }
}
