/** The choice of a device, and what it has done. */
import type { DeviceSummary } from "../io/result/types.js";
import {
  Accelerator,
  type DeviceInfo,
  listDevices,
  measureSpeeds,
  openClDriver,
  selectDevice,
  selectedDevice,
} from "../kernel/index.js";
import { formatBytes } from "../runtime/bytes.js";
import { InputError } from "../runtime/errors.js";
import type { Remarks } from "./input/document.js";

export interface DeviceOptions {
  /** A number from `weft doctor`, or "auto" for the first card if there is one. Default: $WEFT_DEVICE, or "cpu". */
  readonly device?: "auto" | "cpu" | number | undefined;
  /** The cap on the device's memory, in bytes. Default: most of it. */
  readonly deviceMemory?: number | undefined;
  /** The device's part of the products. Default: as the measured speeds suggest. */
  readonly deviceShare?: number | undefined;
}

/** The rest is left to the driver, to CLBlast's buffers and to a display. */
const USABLE_MEMORY = 0.85;
const SEE_DOCTOR = "`weft doctor` lists the devices. Give one of their numbers, auto or cpu.";

/** Ranks on one host take the cards in turn, from the chosen one on. `place` is this rank's among them. */
export function startDevice(
  { device, deviceMemory, deviceShare }: DeviceOptions,
  remarks: Remarks,
  place: number,
): void {
  const wanted = device ?? fromEnvironment();
  if (deviceMemory !== undefined && !(deviceMemory > 0))
    throw new InputError({ cause: `The device's memory cap is ${deviceMemory}.`, cure: "Give it in bytes." });
  if (deviceShare !== undefined && !(deviceShare > 0 && deviceShare <= 1))
    throw new InputError({
      cause: `The device's share is ${deviceShare}.`,
      cure: "Give a number above 0, and 1 at most.",
    });
  if (wanted === "cpu" && (deviceMemory ?? deviceShare) !== undefined)
    throw new InputError({
      cause: "--device-memory and --device-share need a device.",
      cure: "Add --device auto, or leave them out.",
    });
  const index = wanted === "cpu" ? undefined : chooseDevice(listDevices(), wanted, place, remarks);
  if (index === undefined) return selectDevice(undefined);

  const driver = openClDriver(index);
  const { name, kind, memory } = driver.info;
  if (deviceMemory !== undefined && deviceMemory > memory)
    remarks.warn(`--device-memory is above the ${formatBytes(memory)} that ${name} has.`);
  const cap = deviceMemory ?? USABLE_MEMORY * memory;
  const onOverflow = (): void =>
    remarks.warn(
      `Some steps do not fit the ${formatBytes(cap)} of the device, and run on the processor. Allow it more memory, or use more ranks.`,
    );
  // A device that is the host's own cores has nothing to share with.
  selectDevice(
    new Accelerator(driver, {
      cap,
      onOverflow,
      share: deviceShare ?? (kind === "processor" ? 1 : measureSpeeds(driver)),
    }),
  );
}

function fromEnvironment(): NonNullable<DeviceOptions["device"]> {
  const text = process.env["WEFT_DEVICE"]?.trim() || "cpu";
  if (text === "auto" || text === "cpu") return text;
  if (/^\d+$/.test(text)) return Number(text);
  throw new InputError({ cause: `WEFT_DEVICE is ${JSON.stringify(text)}.`, cure: SEE_DOCTOR });
}

/** Gives the device's number, or undefined for the processor. `found` is as `listDevices` gives it. */
export function chooseDevice(
  found: readonly DeviceInfo[] | string,
  wanted: "auto" | number,
  place: number,
  { note }: Remarks,
): number | undefined {
  const devices = typeof found === "string" ? [] : found;
  const first = wanted === "auto" ? devices.findIndex(({ kind, hasDoubles }) => kind === "card" && hasDoubles) : wanted;
  const chosen = Number.isInteger(first) && first >= 0 ? devices.at(first) : undefined;
  if (chosen === undefined) {
    const reason =
      typeof found === "string"
        ? found
        : `OpenCL has ${wanted === "auto" ? "no card with double precision" : `${devices.length} here`}`;
    if (wanted !== "auto")
      throw new InputError({ cause: `There is no device ${wanted}: ${reason}.`, cure: SEE_DOCTOR });
    return void note(`The job runs on the processor, since ${reason}.`);
  }
  if (!chosen.hasDoubles)
    throw new InputError({ cause: `Device ${first}, ${chosen.name}, has no double precision.`, cure: SEE_DOCTOR });
  const alike = [...devices.keys()].filter((index) => devices[index].kind === chosen.kind && devices[index].hasDoubles);
  return alike[(alike.indexOf(first) + place) % alike.length];
}

/** Since the device was started. Undefined on the processor. */
export function deviceSummary(): DeviceSummary | undefined {
  const device = selectedDevice();
  if (!(device instanceof Accelerator)) return undefined;
  const [{ deviceFlops, hostFlops }, { sent, received, peakMemory }] = [device.counts, device.cache.traffic];
  return {
    name: device.driver.info.name,
    launches: device.launches,
    flops: deviceFlops,
    host_flops: hostFlops,
    bytes_sent: sent,
    bytes_received: received,
    peak_memory: peakMemory,
  };
}
